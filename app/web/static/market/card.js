// The market card, and the hook that gives a view its market.

import { useAnswer } from "../api/answer.js";
import { understoodColumns } from "../book/understood.js";
import { SAMPLES, withSample } from "../state/samples.js";
import { shelved } from "../state/saved.js";
import { session } from "../state/session.js";
import { desk, editMarket, replaceMarket, state } from "../state/store.js";
import { counted, day } from "../text/format.js";
import { today } from "../text/times.js";
import { Card, Fold, quiet } from "../ui/card.js";
import { FieldFold, fieldGrid } from "../ui/fields.js";
import { html } from "../ui/html.js";
import { Sheet } from "../ui/sheet.js";
import { CALENDAR, CONVENTIONS, marketControls, VALUATION, valuationDay } from "./fields.js";
import { conventionsOf } from "./pairs.js";
import { pasteAt } from "./paste.js";
import { readMarket } from "./read.js";

/** Gives the market's controls, and the API's market as `reading` reads them. */
export function useMarket(reading) {
  const usual = useAnswer({ pair: state.pair }, ({ pair }, job) => conventionsOf(pair, job));
  const controls = marketControls(desk(), usual.state === "current" ? usual.value : undefined);
  return [controls, readMarket(reading, desk(), controls)];
}

/** A sentence, if the market's quotes or its valuation are from before today. */
export function ageOf({ pair, market }) {
  const [valued, quoted] = [valuationDay(market), market.quoted_on];
  if (!market.rows.length) return null;
  if (valued < today()) return `The ${pair} market is from an earlier day: it is valued on ${day(valued)}.`;
  return quoted < today() ? `Some or all ${pair} quotes are from an earlier day, ${day(quoted)}.` : null;
}

export function OldMarket() {
  const age = ageOf(desk());
  const renew = () => editMarket({ valuation_date: today(), quoted_on: today() }, "moving the market to today");
  const button = html`<button onClick=${renew}>Use these quotes for today</button>`;
  return age && html`<p class="notice" id="old-market" role="status">${age} ${button}</p>`;
}

function shelfEntry({ pair, market, ticket, label, at }) {
  const bringBack = () => {
    const [markets, tickets] = [
      { ...state.markets, [pair]: market },
      { ...state.tickets, [pair]: ticket },
    ];
    replaceMarket({ ...state, markets, tickets }, "bringing back a market");
  };
  const when = new Date(at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  return html`
    <p class="actions">
      <span>Spot ${market.spot} and ${counted(market.rows.length, "row")}, until ${label} on ${when}</span>
      <button onClick=${bringBack}>Bring back</button>
    </p>
  `;
}

export function MarketCard({ controls: { fields, rows } }) {
  const { pair, market } = desk();
  const group = (some) => Object.keys(some).map((key) => fields[key]);
  const sample = (each) => html`
    <button onClick=${() => replaceMarket(withSample(state, each), "loading a sample")}>${each.name}</button>
  `;
  const cleared = { ...state.markets, [pair]: { ...market, rows: [], source: "" } };
  const clear = () => replaceMarket({ ...state, markets: cleared }, "clearing the quotes");
  const replaced = shelved().filter((each) => each.pair === pair);
  const columnsRead = session.paste?.tables?.map(understoodColumns);
  const tools = html`<button onClick=${clear} disabled=${!market.rows.length}>Clear</button>`;
  const hint = quiet("In percent: a mid, or bid/offer. Paste a vendor's grid into any cell.");
  return html`
    <${Card} id="market" title="${pair} market" tools=${tools}>
      ${market.source && html`<p class="quiet" id="sample-note">${market.source}</p>`}
      ${fieldGrid(group(VALUATION))}
      <div id="quote-sheet"><${Sheet} title="Quote sheet" rows=${rows} onPaste=${pasteAt} /></div>
      ${hint}
      ${columnsRead && html`<${Fold} id="paste-columns" title="How the columns were read">${columnsRead}<//>`}
      <${FieldFold} id="conventions" title="Conventions and pip size" controls=${group(CONVENTIONS)} />
      <${FieldFold} id="calendar" title="Day weights and holidays" controls=${group(CALENDAR)} />
      <${Fold} id="samples" title="Samples"><div class="actions">${SAMPLES.map(sample)}</div><//>
      ${replaced.length > 0 && html`<${Fold} id="replaced" title="Replaced markets">${replaced.map(shelfEntry)}<//>`}
    <//>
  `;
}
