// How a structure's amounts are written: its premium in the currency chosen, and as a share of its first leg.

import { amount, fixed, placesFor } from "../text/format.js";
import { isSizedByDate } from "../text/trades.js";
import { html } from "../ui/html.js";

// From this notional or payout on, risk is shown in whole units.
const LARGE = 100_000;

/** Functions that write this reply's amounts. `cash` and `share` take a premium in Ccy2. */
export function premiumUnits({ request: { trades }, reply: { legs } }, chosen) {
  const [{ market, notional, currency: domestic }] = legs;
  const foreign = market.pair.slice(0, 3);
  const currency = chosen === foreign ? foreign : domestic;
  const into = (code, value) => (code === foreign ? value / market.spot : value);
  // The legs' size sets the decimals, so that a premium that was solved to zero reads as 0.
  const size = into(
    currency,
    Math.max(...legs.map(({ price }) => Math.abs(price)), 1e-3 * (notional?.amount ?? 0) * market.spot),
  );
  const places = size >= 1000 ? 0 : placesFor(size);

  const dates = isSizedByDate(trades[0]) ? (legs[0].fixings?.length || 1) : 1;

  function share(value) {
    const [{ payout, payout_currency: paid }] = trades;
    if (!notional) return `${fixed((100 * into(paid, value)) / (payout * dates), 3)}% of payout`;
    const perUnit = value / (notional.amount * dates);
    return `${fixed((100 * perUnit) / market.spot, 4)}% ${foreign} · ${fixed(perUnit / market.pip_size, 1)}\u00a0pips`;
  }

  const isLarge = (notional?.amount ?? trades[0].payout) >= LARGE;
  const risk = (value) => (isLarge ? fixed(value, 0) : amount(value));
  const money = (each) => html`${risk(each.amount)} <span class="unit">${each.currency}</span>`;
  return { currency, cash: (value) => fixed(into(currency, value), places), share, risk, money };
}
