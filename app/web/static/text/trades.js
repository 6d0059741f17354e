// A trade in a trader's words, with every term that moves its price. The trade is as the API takes it.

import { CUTS, inSentence, PRODUCTS } from "../ui/wording.js";
import { capital, counted, level, percent, rounded, spoken, words } from "./format.js";

// Figures for an amount that is a term of the trade, and so must not be rounded.
const IN_FULL = 12;
const WATCHED = { daily: "watched daily", expiry: "watched at expiry", fixings: "watched on the fixings" };
const LAST_GAINS = { capped: "last gain capped", full: "last gain in full", none: "last gain unpaid" };
const NAMED_STRIKES = { atm: "ATM", forward: "ATMF", spot: "ATMS" };

/** A typed level keeps its digits, and one that was worked out is cut to six figures. */
function shown(value) {
  const kept = rounded(value, 9) === value ? value : rounded(value, 6);
  return rounded(kept, 5) === kept ? level(kept) : kept.toLocaleString("en-US", { maximumSignificantDigits: 9 });
}

const cash = (currency, size) => `${currency} ${spoken(size, IN_FULL)}`;

function timeIn(terms, name) {
  const years = terms[`${name}_years`];
  return terms[`${name}_tenor`]?.toUpperCase() ?? terms[`${name}_date`] ?? (years != null && `${years}-year`);
}

export const scheduleOf = (trade) => trade.schedule ?? trade.strip;

/** Whether the amount is that of each date of a schedule, and not of the whole trade. */
export const isSizedByDate = ({ type, strip }) => Boolean(strip) || type === "target_forward" || type === "accumulator";

function scheduleInWords({ every, count, first_date: first, dates, years }) {
  if (every) return `${count}×${every}${first ? ` from ${first}` : ""}`;
  return dates ? `${dates.length} dates to ${dates.at(-1)}` : `${years.length} times to ${years.at(-1)} years`;
}

function termsOfFixings({
  target,
  target_count: count,
  last_payment: last,
  leverage,
  knock_in_level: knockIn,
  ...rest
}) {
  return [
    target && `target ${rounded(target, 6)}`,
    count && `target ${counted(count, "gain")}`,
    LAST_GAINS[last],
    leverage != null && `leverage ${rounded(leverage, 6)}`,
    knockIn && `losses from ${shown(knockIn)}`,
    rest.past_fixings?.length && counted(rest.past_fixings.length, "past fixing"),
  ];
}

function barriersInWords({ type, lower_barrier: lower, upper_barrier: upper, knock_in: knockIn }) {
  if (!lower || !upper) return (lower && `down ${shown(lower)}`) || (upper && `up ${shown(upper)}`);
  if (type !== "kiko") return `${shown(lower)} / ${shown(upper)}`;
  const [into, out] = knockIn === "upper" ? [upper, lower] : [lower, upper];
  return `in ${shown(into)}, out ${shown(out)}`;
}

function furtherTerms({ monitoring, window, touched, rebate, cut, exercise, settlement }, domestic) {
  const [opens, closes] = ["start", "end"].map((edge) => window && timeIn(window, edge));
  return [
    exercise === "american" && "American",
    settlement === "cash" && "cash-settled",
    WATCHED[monitoring],
    window && `window from ${opens || "now"} to ${closes || "expiry"}`,
    touched?.length && `${touched.join(" and ")} barrier already touched`,
    rebate && `rebate ${cash(rebate.currency ?? domestic, rebate.amount)} at ${rebate.pay_at ?? "expiry"}`,
    cut && `${CUTS[cut] ?? capital(words(cut))} cut`,
  ];
}

const productOf = ({ type, option }) =>
  type === "average" && !option ? "average forward" : inSentence(PRODUCTS[type] ?? words(type));

/** "sell put knock-in": enough to tell the legs of a structure apart. */
export const tradeInBrief = (trade) =>
  [trade.side ?? "buy", trade.option, trade.type !== "vanilla" && productOf(trade), trade.strip && "strip"]
    .filter(Boolean)
    .join(" ");

/** "Buy 6M 1.0900 EUR call knock-out up 1.1800 on EUR 10m, watched daily". `strike` is the level that was priced. */
export function tradeInWords(trade, pair, strike = trade.strike) {
  const [foreign, domestic] = [pair.slice(0, 3), pair.slice(3)];
  const [side, schedule] = [capital(trade.side ?? "buy"), scheduleOf(trade)];
  if (trade.type === "cash") return `Balance of ${cash(trade.currency, (side === "Sell" ? -1 : 1) * trade.amount)}`;
  const expiry = schedule ? scheduleInWords(schedule) : timeIn(trade, "expiry") || trade.delivery_date;
  const struck = strike ? shown(strike) : (NAMED_STRIKES[trade.strike_at] ?? `${percent(trade.strike_delta, 0)} Δ`);
  const size = /touch|digital/.test(trade.type)
    ? `paying ${cash(trade.payout_currency ?? domestic, trade.payout ?? 1)}${trade.pay_at === "hit" ? " at hit" : ""}`
    : `on ${cash(trade.notional_currency ?? foreign, trade.notional ?? 1)}`;
  const option = trade.option && `${foreign} ${trade.option}`;
  const product =
    trade.type === "forward"
      ? [foreign, expiry, `forward at ${struck}`]
      : [expiry, !/touch/.test(trade.type) && struck, option, trade.type !== "vanilla" && productOf(trade)];
  const each = isSizedByDate(trade) && "each";
  const main = [side, ...product, trade.strip && "strip", barriersInWords(trade), size, each].filter(Boolean).join(" ");
  return [main, ...termsOfFixings(trade), ...furtherTerms(trade, domestic)].filter(Boolean).join(", ");
}
