// The legs, side by side. Under a field stands what the service made of it.

import { update } from "../state/session.js";
import { desk, editTicket } from "../state/store.js";
import { counted, day, fixed, level, percent, quotedLevel, signed, spoken, typedLevel } from "../text/format.js";
import { isRelative, UNKNOWN } from "../text/levels.js";
import { faultNote, useFaults } from "../ui/errors.js";
import { Input } from "../ui/fields.js";
import { html } from "../ui/html.js";
import { inSentence, SOLVABLE } from "../ui/wording.js";
import { withoutFirst } from "./legs.js";
import { unknownsIn } from "./read.js";

// These stand beside another field, on its row.
const BESIDE = { side: "option", notional: "notional_currency", payout: "payout_currency", rebate: "rebate_currency" };
const ECHOED = ["notional", "expiry", ...Object.keys(SOLVABLE)];

/** `trade` is the leg as it was sent, and `priced` the reply for it. */
function echoOf(key, control, trade, priced) {
  const { text } = control.source ?? control;
  const { market, strike, strike_vol: vol, delta_percent: delta } = priced;
  const shown = (value) => (text.trim() === UNKNOWN ? quotedLevel(value) : level(value));
  if (key === "expiry" && priced.fixings) {
    const last = priced.fixings.at(-1);
    return last ? `${counted(priced.fixings.length, "date")}, to ${day(last.date)}` : "No dates to come";
  }
  if (key === "expiry") return market.expiry_date ? day(market.expiry_date) : `${trade.expiry_years} years`;
  if (key === "notional") {
    const other = [priced.notional, priced.counter_notional].find((each) => each?.currency !== trade.notional_currency);
    return other && `${other.currency} ${spoken(other.amount)}`;
  }
  if (key === "strike") {
    const parts = [
      isRelative(text) && strike && shown(strike),
      vol && `vol ${percent(vol)}`,
      delta != null && `Δ\u00a0${fixed(delta, 1)}`,
    ];
    return parts.filter(Boolean).join(" · ");
  }
  if (!(key in SOLVABLE) || !trade[key]) return null;
  if (key === "target") return `${fixed(trade.target / market.pip_size, 0)} pips`;
  if (key === "leverage") return text.trim() === UNKNOWN && quotedLevel(trade.leverage);
  const distance = `${signed(100 * (trade[key] / market.spot - 1), 2)}%`;
  if (text.includes("%")) return typedLevel(trade[key]);
  return isRelative(text) ? `${shown(trade[key])} · ${distance}` : distance;
}

/** Makes a level the unknown, or fixes the unknown at what was found. There is one unknown at a time. */
function SolveButton({ legs, leg, name, answer: { state, value } }) {
  const control = legs[leg][name];
  const isUnknown = control.text.trim() === UNKNOWN;
  const solved = state === "current" && value.solved;
  // Until the unknown is found there is no level to fix it at.
  const waits = state === "pending" && unknownsIn(legs).length > 0;

  function press() {
    if (waits) return;
    const texts = desk().ticket.legs.map((each) => ({ ...each }));
    const unknowns = unknownsIn(legs).filter(({ leg: place, key }) => !legs[place][key].source);
    for (const { leg: place, key } of unknowns) {
      // Where no level was found, the one from before the solving comes back.
      texts[place][key] = solved ? quotedLevel(solved.level) : texts[place].level_before_solving;
      if (texts[place][key]) continue;
      update({ news: `No level was found to fix. Type the ${inSentence(legs[place][key].name)}.` });
      return document.getElementById(legs[place][key].id).focus();
    }
    if (!isUnknown) Object.assign(texts[leg], { [name]: UNKNOWN, level_before_solving: control.text });
    editTicket({ legs: texts }, isUnknown ? "fixing a level" : "solving for a level");
    if (unknowns.length && !solved) update({ news: "No level was found, so the earlier one is back." });
  }

  const action = isUnknown ? "Fix" : "Solve";
  return html`
    <button aria-label="${action} ${control.name}" aria-disabled=${waits} onClick=${press}>${action}</button>
  `;
}

function removeLeg(legs, place, { state, value }) {
  const priced = state === "current" ? value.reply.legs : null;
  const texts = place === 0 ? withoutFirst(legs, priced) : desk().ticket.legs.toSpliced(place, 1);
  editTicket({ legs: texts }, `removing leg ${place + 1}`);
  document.getElementById("add-leg").focus();
}

/** `answer` is the price's. `showsAll` unfolds the rare fields. */
export function LegGrid({ legs, answer, showsAll }) {
  const faults = useFaults(legs.flatMap(Object.values));
  const isWanted = ({ applies, rare, text, id }) =>
    applies && (showsAll || !rare || text || document.activeElement?.id === id);
  const rows = Object.keys(legs[0]).filter(
    (key) => !Object.values(BESIDE).includes(key) && legs.some((leg) => isWanted(leg[key])),
  );
  const { request, reply } = (answer.value?.reply.legs.length === legs.length && answer.value) || {};
  const isSeveral = legs.length > 1;

  function cell(key, leg) {
    const [control, beside] = [legs[leg][key], legs[leg][BESIDE[key]]];
    if (!control.applies) return html`<div key=${key} />`;
    const echo = reply && echoOf(key, control, request.trades[leg], reply.legs[leg]);
    const mayBeSolved = key in SOLVABLE && !control.source;
    return html`
      <div key=${key} class="cell" data-label=${control.label}>
        <div class="entry">
          <${Input} control=${control} />
          ${beside?.applies && !beside.source && html`<${Input} control=${beside} />`}
          ${mayBeSolved && html`<${SolveButton} legs=${legs} leg=${leg} name=${key} answer=${answer} />`}
        </div>
        ${ECHOED.includes(key) && html`<span class="echo" id="${control.id}-echo">${echo}</span>`}
      </div>
    `;
  }

  const title = (leg) => html`
    <div class="leg-title">
      <span>Leg ${leg + 1}</span>
      <button class="link" aria-label="Remove leg ${leg + 1}" onClick=${() => removeLeg(legs, leg, answer)}>
        Remove
      </button>
    </div>
  `;
  const size = { "--rows": rows.length + isSeveral, "--legs": legs.length };
  const column = (_, leg) =>
    html`<div class="leg">${isSeveral && title(leg)}${rows.map((key) => cell(key, leg))}</div>`;
  return html`
    <div class="scrolls">
      <div class="legs ${isSeveral ? "several" : ""}" data-state=${answer.state} style=${size}>
        <div class="leg names" aria-hidden="true">
          ${isSeveral && html`<span />`}${rows.map((key) => html`<span>${legs[0][key].label}</span>`)}
        </div>
        ${legs.map(column)}
      </div>
    </div>
    ${faults.map(faultNote)}
  `;
}
