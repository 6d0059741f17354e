// A trade in a trader's words, with every term that moves its price. The trade is as the API takes it.

import { CUTS, inSentence, PRODUCTS } from "../ui/wording.js";
import { capital, level, percent, rounded, spoken, words } from "./format.js";

// Figures for an amount that is a term of the trade, and so must not be rounded.
const IN_FULL = 12;
const WATCHED = { daily: "watched daily", expiry: "watched at expiry" };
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

function barriersInWords({ type, lower_barrier: lower, upper_barrier: upper, knock_in: knockIn }) {
  if (!lower || !upper) return (lower && `down ${shown(lower)}`) || (upper && `up ${shown(upper)}`);
  if (type !== "kiko") return `${shown(lower)} / ${shown(upper)}`;
  const [into, out] = knockIn === "upper" ? [upper, lower] : [lower, upper];
  return `in ${shown(into)}, out ${shown(out)}`;
}

function furtherTerms({ monitoring, window, touched, rebate, cut }, domestic) {
  const [opens, closes] = ["start", "end"].map((edge) => window && timeIn(window, edge));
  return [
    WATCHED[monitoring],
    window && `window from ${opens || "now"} to ${closes || "expiry"}`,
    touched?.length && `${touched.join(" and ")} barrier already touched`,
    rebate && `rebate ${cash(rebate.currency ?? domestic, rebate.amount)} at ${rebate.pay_at ?? "expiry"}`,
    cut && `${CUTS[cut] ?? capital(words(cut))} cut`,
  ];
}

const productOf = ({ type }) => inSentence(PRODUCTS[type] ?? words(type));

/** "sell put knock-in": enough to tell the legs of a structure apart. */
export const tradeInBrief = (trade) =>
  [trade.side ?? "buy", trade.option, trade.type !== "vanilla" && productOf(trade)].filter(Boolean).join(" ");

/** "Buy 6M 1.0900 EUR call knock-out up 1.1800 on EUR 10m, watched daily". `strike` is the level that was priced. */
export function tradeInWords(trade, pair, strike = trade.strike) {
  const [foreign, domestic] = [pair.slice(0, 3), pair.slice(3)];
  const [side, expiry] = [capital(trade.side ?? "buy"), timeIn(trade, "expiry")];
  const struck = strike ? shown(strike) : (NAMED_STRIKES[trade.strike_at] ?? `${percent(trade.strike_delta, 0)} Δ`);
  const size = /touch|digital/.test(trade.type)
    ? `paying ${cash(trade.payout_currency ?? domestic, trade.payout ?? 1)}${trade.pay_at === "hit" ? " at hit" : ""}`
    : `on ${cash(trade.notional_currency ?? foreign, trade.notional ?? 1)}`;
  const product =
    trade.type === "forward"
      ? [foreign, expiry, `forward at ${struck}`]
      : [expiry, trade.option && `${struck} ${foreign} ${trade.option}`, trade.type !== "vanilla" && productOf(trade)];
  const main = [side, ...product, barriersInWords(trade), size].filter(Boolean).join(" ");
  return [main, ...furtherTerms(trade, domestic)].filter(Boolean).join(", ");
}
