// The morning's risk: delta by currency, the nearest barriers, and one pair's ladder, barriers and vega.

import { currenciesOf } from "../../state/shape.js";
import { fixed, money, percent, typedLevel } from "../../text/format.js";
import { quiet } from "../../ui/card.js";
import { Chart } from "../../ui/chart.js";
import { choice, choiceOf } from "../../ui/fields.js";
import { html, useState } from "../../ui/html.js";
import { signedBars, table } from "../../ui/table.js";
import { WINGS } from "../../ui/wording.js";
import { worthOfCurrencies } from "../exchange.js";
import { askForReport, Report, reportFields } from "./asking.js";
import { FirstFew } from "./behind.js";
import { behindBarrier, behindDelta, behindLadder, behindVega } from "./shares.js";

const LADDER_PERCENTS = [-5, -4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 5];
const MEASURES = { pnl: "P&L", delta: "Delta", gamma: "Gamma per 1%" };
// Where a barrier is watched all the time, value hardly jumps at it, so delta's jump is shown first.
const JUMPS = { delta: "Jump in delta", value: "Jump in value" };
const NEAREST = 6;

function deltaTable({ delta_by_currency: deltas, currency: reported }, priced, opens) {
  const worths = worthOfCurrencies(priced.book.run.markets);
  const worthOf = (currency) => (deltas[currency] * worths[currency]?.worth) / worths[reported]?.worth;
  const currencies = Object.keys(deltas).sort((one, other) => Math.abs(worthOf(other)) - Math.abs(worthOf(one)));
  const bar = signedBars(currencies.map(worthOf));
  const row = (currency) => [
    currency,
    bar(worthOf(currency)),
    opens(money(deltas[currency]), `Delta in ${currency}`, () => behindDelta(priced, currency)),
    money(worthOf(currency)),
  ];
  return table(
    "Delta by currency",
    currencies.map(row),
    ["Currency", "", "Long", `In ${reported}`],
    "with-bars deltas",
  );
}

/** A level that is not yet watched has no jump today, so the one that it will have is shown. */
const jumpOf = (barrier, of) => barrier[`${barrier.later_trades < barrier.trades ? "" : "later_"}${of}_jump`];

function barrierTable({ barriers, currency }, priced, opens) {
  if (!barriers.length) return quiet("The book has no live barriers.");
  const row = (barrier) => {
    const { pair, level, pips, trades, later_trades: later } = barrier;
    const name = `${pair} ${typedLevel(Number(level.toPrecision(9)))}`;
    const trading = opens(name, `Barriers at ${name}`, () => behindBarrier(priced, barrier));
    return [
      [trading, later > 0 && quiet(later < trades ? `${later} of ${trades} watched later` : "Watched later")],
      fixed(pips, 0),
      percent(barrier.touch_probability, 0),
      money(jumpOf(barrier, "value")),
      html`${money(jumpOf(barrier, "delta"))} <span class="unit">${currenciesOf(pair)[0]}</span>`,
    ];
  };
  const headings = ["Level", "Pips", "Touch", `Value's jump, ${currency}`, "Delta's jump"];
  const draw = (some) => table("Barriers, nearest first", some.map(row), headings, "barriers");
  return html`<div class="stack"><${FirstFew} items=${barriers} count=${NEAREST} draw=${draw} /></div>`;
}

function vegaTable({ vega: all, currency }, pair, priced, opens) {
  const risks = all.filter((each) => each.pair === pair && (each.vega || each.rr25 || each.bf25));
  const bar = signedBars(risks.map(({ vega }) => vega));
  const row = ({ expiry, vega, rr25, bf25 }) => [
    expiry,
    bar(vega),
    opens(money(vega), `${pair} vega at ${expiry}`, () => behindVega(priced, pair, expiry)),
    money(rr25),
    money(bf25),
  ];
  const headings = ["Expiry", "", "Vega", WINGS.rr25, WINGS.bf25];
  return (
    risks.length > 0 &&
    table(`Vega by expiry, ${currency} per point`, risks.map(row), headings, "with-bars vegas whole")
  );
}

const spotMark = (priced, pair) => ({ at: priced.book.run.markets[pair].spot, label: "Spot", kind: "spot" });

function ladderChart({ ladder, barriers, currency }, pair, priced, measure) {
  const points = ladder.filter((rung) => rung.pair === pair).map((rung) => [rung.spot, rung[measure]]);
  const name = `${MEASURES[measure]}, ${measure === "pnl" ? currency : currenciesOf(pair)[0]}`;
  // The line joins the rungs, so it hides a jump between two of them. The nearest barriers show where one may lie.
  const own = barriers.filter((each) => each.pair === pair);
  const nearest = ["lower", "upper"].flatMap((side) => own.find((each) => each.side === side) ?? []);
  const marks = nearest.map(({ level }) => ({ at: level, label: "Next barrier", kind: "barrier" }));
  const chart = { lines: [{ name, kind: "model", points }], marks: [spotMark(priced, pair), ...marks] };
  return html`<${Chart} title="${name} against ${pair}" xName="Spot" ...${chart} />`;
}

/** A stem at each barrier's level, as high as the jump in delta or value when it is hit. */
function barrierMap({ barriers, currency }, pair, priced, jump) {
  const own = barriers.filter((each) => each.pair === pair).sort((one, other) => one.level - other.level);
  if (!own.length) return quiet(`${pair} has no live barriers.`);
  const points = own.map((each) => [each.level, jumpOf(each, jump)]);
  const name = `${JUMPS[jump]}, ${jump === "value" ? currency : currenciesOf(pair)[0]}`;
  const lines = [{ name, kind: "barrier", points }];
  const chart = { lines, marks: [spotMark(priced, pair)], asStems: true };
  return html`<${Chart} title="${pair} barriers and their jumps" xName="Barrier" ...${chart} />`;
}

export function Risk({ reports }) {
  const [chosen, choose] = useState();
  const [measure, setMeasure] = useState("pnl");
  const [jump, setJump] = useState("delta");
  const shifts = LADDER_PERCENTS.map((each) => each / 100).join(",");
  const work = (priced, job) => askForReport("risk", { ...reportFields(priced), ladder_shifts: shifts }, job);

  function content(risk, priced, opens) {
    const pairs = [...new Set(risk.ladder.map((rung) => rung.pair))];
    const pair = pairs.includes(chosen) ? chosen : pairs[0];
    if (!pair) return quiet("No trade has a price.");
    return html`
      <div class="report">
        ${deltaTable(risk, priced, opens)} ${barrierTable(risk, priced, opens)}
        <h3 class="whole">One pair ${choice("Pair to show", choiceOf(...pairs), pair, choose)}</h3>
        <div class="picture" id="book-ladder">
          <header>
            <h3>${opens("Spot ladder", `${pair} trades`, () => behindLadder(priced, pair))}</h3>
            ${choice("What the ladder shows", MEASURES, measure, setMeasure)}
          </header>
          ${ladderChart(risk, pair, priced, measure)}
        </div>
        <div class="picture" id="barrier-map">
          <header><h3>Barriers round spot</h3>${choice("What the map shows", JUMPS, jump, setJump)}</header>
          ${barrierMap(risk, pair, priced, jump)}
        </div>
        ${vegaTable(risk, pair, priced, opens)}
      </div>
    `;
  }

  return html`<${Report} reports=${reports} work=${work}>${content}<//>`;
}
