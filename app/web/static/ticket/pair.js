// The choice of pair. Each pair has its own market and ticket.

import { isPair } from "../state/shape.js";
import { change, desk, state } from "../state/store.js";
import { isRelative } from "../text/levels.js";
import { TYPING } from "../ui/fields.js";
import { html, useState } from "../ui/html.js";

/** A pair's first ticket is the one on screen, less what only made sense for the old pair. */
function carried({ ticket: { legs, model, ...rest }, currencies: [, domestic] }) {
  const onNewSpot = (leg) => {
    const level = (key, instead) => leg[key]?.trim() && !isRelative(leg[key]) && { [key]: instead };
    return {
      // Cash stays in its currency, even where that was only the default.
      ...(/touch|digital/.test(leg.type) && { payout_currency: domestic }),
      ...(leg.rebate && { rebate_currency: domestic }),
      ...leg,
      ...level("strike", "ATMF"),
      ...level("lower_barrier", "-5%"),
      ...level("upper_barrier", "+5%"),
      ...level("knock_in_level", leg.option === "put" ? "+5%" : "-5%"),
      ...level("target", ""),
      past_fixings: "",
      touched: "",
      level_before_solving: "",
    };
  };
  const source = model.source === "version" && { source: "" };
  return { ...rest, target: "", legs: legs.map(onNewSpot), model: { ...model, ...source } };
}

/** The state with this pair on screen. */
export const onPair = (pair) => ({
  ...state,
  pair,
  tickets: { [pair]: carried(desk()), ...state.tickets },
});

const showPair = (pair) => pair === state.pair || change(onPair(pair), "changing the pair");

export const quotedPairs = () =>
  Object.keys(state.markets)
    .filter((pair) => state.markets[pair].rows.length)
    .sort();

export function PairField() {
  // Half a pair changes nothing, and goes when the focus does.
  const [half, setHalf] = useState(null);

  function type({ target }) {
    const pair = target.value.toUpperCase().replace(/[\s/-]/g, "");
    setHalf(isPair(pair) ? null : target.value);
    if (isPair(pair)) showPair(pair);
  }

  const handlers = { onInput: type, onBlur: () => setHalf(null), onFocus: ({ target }) => target.select() };
  return html`
    <div class="field">
      <label for="pair">Pair</label>
      <input ...${TYPING} id="pair" value=${half ?? state.pair} placeholder="EURUSD" ...${handlers} />
    </div>
  `;
}

/** A button for each pair that has a market, once there is a choice. */
export function pairButtons() {
  const button = (pair) => html`
    <button key=${pair} aria-pressed=${pair === state.pair} onClick=${() => showPair(pair)}>${pair}</button>
  `;
  return (
    quotedPairs().some((pair) => pair !== state.pair) &&
    html`<div class="actions" role="group" aria-label="Your markets">${quotedPairs().map(button)}</div>`
  );
}
