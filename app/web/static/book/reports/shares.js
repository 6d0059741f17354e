// Each trade's share in a figure of the morning's risk, from the book's own rows.

import { currenciesOf } from "../../state/shape.js";
import { scheduleOf } from "../../text/trades.js";

const inverseOf = (pair) => currenciesOf(pair).reverse().join("");
const pricedRows = ({ rows }) => rows.filter((row) => !row.error);
const rowsOn = (priced, pair) => pricedRows(priced).filter((row) => [pair, inverseOf(pair)].includes(row.pair));

function spotOf({ book: { run } }, pair) {
  return run.markets[pair]?.spot ?? 1 / run.markets[inverseOf(pair)].spot;
}

/** A trade is long delta of Ccy1, and price − delta × spot of Ccy2. */
function held(priced, { pair, price, greeks: { delta } }, currency) {
  const [foreign, domestic] = currenciesOf(pair);
  if (currency === foreign) return delta;
  return currency === domestic ? price - delta * spotOf(priced, pair) : 0;
}

export function behindDelta(priced, currency) {
  const shares = pricedRows(priced).map((row) => ({ row, amount: held(priced, row, currency) }));
  return { heading: `Long, ${currency}`, shares };
}

export function behindLadder(priced, pair) {
  const [foreign] = currenciesOf(pair);
  const shares = rowsOn(priced, pair).map((row) => ({ row, amount: held(priced, row, foreign) }));
  return { heading: `Delta, ${foreign}`, note: "At today's spot.", shares };
}

/** An amount in a row's own currency, in the Ccy2 of `pair`. */
const inDomestic = (priced, pair, row, amount) => (row.pair === pair ? amount : amount * spotOf(priced, pair));

/** A quote moves the trades that expire after the quote before it, and before the quote after it. */
export function behindVega(priced, pair, expiry) {
  const { totals, run } = priced.book;
  const quotes = (totals[pair] ?? totals[inverseOf(pair)]).by_expiry;
  const place = quotes.findIndex((each) => each.expiry === expiry);
  const [after, before] = [quotes[place - 1]?.expiry_years ?? -1, quotes[place + 1]?.expiry_years ?? Infinity];

  function isMoved({ expiry_date: date, terms }) {
    const years = date
      ? (Date.parse(date) - Date.parse(run.markets[pair].valuation_date)) / 864e5 / 365
      : terms.expiry_years;
    return !(years <= after) && (years < before || Boolean(scheduleOf(terms)));
  }

  const share = (row) => ({ row, amount: inDomestic(priced, pair, row, row.greeks.vega / 100) });
  return {
    heading: `Vega per point, ${currenciesOf(pair)[1]}`,
    note: "Each shows its whole vega, which the quotes on either side of its expiry share.",
    shares: rowsOn(priced, pair).filter(isMoved).map(share),
  };
}

export function behindBarrier(priced, { pair, level, side }) {
  function hasIt(row) {
    const isAsQuoted = row.pair === pair;
    const own = isAsQuoted ? side : { lower: "upper", upper: "lower" }[side];
    const barrier = row.terms[`${own}_barrier`] ** (isAsQuoted ? 1 : -1);
    const isHit = row.events?.some(({ type }) => type === `hit_${own}`);
    return row.status === "live" && !isHit && Math.abs(barrier / level - 1) < 1e-9;
  }

  const share = (row) => ({ row, amount: inDomestic(priced, pair, row, row.price) });
  return { heading: `Price, ${currenciesOf(pair)[1]}`, shares: rowsOn(priced, pair).filter(hasIt).map(share) };
}
