// From the ticket's controls to a draft of the request. `quote` in price/quote.js finishes it.

import { valuationDay } from "../market/fields.js";
import { desk, editTicket } from "../state/store.js";
import { optionNamedIn, readBarrier, readStrike, UNKNOWN } from "../text/levels.js";
import { readAmount, readLevel, readNumber, readPercent, Unreadable } from "../text/numbers.js";
import { ifAny } from "../text/reading.js";
import { isSchedule, readSchedule, readTime } from "../text/times.js";
import { scheduleOf } from "../text/trades.js";
import { bind, choiceOf } from "../ui/fields.js";
import { SOLVABLE } from "../ui/wording.js";
import { hasFixings, legControls } from "./legs.js";
import { modelControls, readModel } from "./model.js";

const textOf = (control) => (control.applies ? (control.source ?? control).text.trim() : "");

/** Each level that is to be solved for, as {leg, key}. */
export const unknownsIn = (legs) =>
  legs.flatMap((controls, leg) =>
    Object.keys(SOLVABLE).flatMap((key) => (textOf(controls[key]) === UNKNOWN ? { leg, key } : [])),
  );

export function ticketControls() {
  const [{ ticket, currencies }, legs] = [desk(), legControls()];
  const when = () => unknownsIn(legs).length > 0;
  const premiumCurrency = { label: "Premium in", options: choiceOf(...currencies.toReversed()) };
  const currency = currencies.includes(ticket.premium_currency) ? ticket.premium_currency : currencies[1];
  const terms = {
    target: { label: `Target premium, ${currency}`, hint: "Zero cost", when },
    target_at: { label: "Solve at", options: { mid: "Mid", offer: "The offer", bid: "The bid" }, when },
    premium_currency: premiumCurrency,
    barrier_shift: { label: "Barrier shift, %", hint: "None", percent: true },
  };
  return { legs, model: modelControls(), terms: bind("ticket", terms, ticket, editTicket) };
}

/** A target is a sum of gains in the pair's own units, or a number of gains. */
function readTarget(text) {
  const [, count] = text.match(/^(\d+) *(gains?|fixings?|times|x)$/i) ?? [];
  if (count) return { target_count: Number(count) };
  if (/[a-z%]/i.test(text))
    throw new Unreadable("Write the gains' sum as a rate, such as 0.25, or their number: 4 gains.");
  return { target: readNumber(text) };
}

/** The leg's expiry, or the schedule in its place. */
function readWhen(required, controls, from) {
  const isFixed = hasFixings({ type: textOf(controls.type), monitoring: textOf(controls.monitoring) });
  if (!isFixed && !isSchedule(textOf(controls.expiry))) return required("expiry", readTime("expiry", from));
  const field = isFixed ? "schedule" : "strip";
  return { [field]: required("expiry", readSchedule(from), field) };
}

function readTrade(reading, controls, path, spot) {
  const from = valuationDay(desk().market);
  const control = (name) => controls[name].source ?? controls[name];
  const required = (name, parse, field = name) => reading.required(`${path}.${field}`, control(name), parse);
  const optional = (name, parse, field = name) => reading.optional(`${path}.${field}`, control(name), parse);
  const unlessUnknown = (parse) => (text) => (text === UNKNOWN ? undefined : parse(text));
  const readKnockInLevel = (text) => readBarrier(text, spot, textOf(controls.option) === "call" ? "lower" : "upper");
  const barrier = (side) =>
    optional(
      `${side}_barrier`,
      unlessUnknown((text) => readBarrier(text, spot, side)),
    );
  return {
    type: required("type"),
    side: required("side"),
    option: optional("option"),
    ...readWhen(required, controls, from),
    cut: optional("cut"),
    ...required(
      "strike",
      unlessUnknown((text) => readStrike(text, spot)),
    ),
    ...required("target", unlessUnknown(readTarget)),
    last_payment: required("last_payment"),
    leverage: optional("leverage", unlessUnknown(readNumber)),
    knock_in_level: optional("knock_in_level", unlessUnknown(readKnockInLevel)),
    past_fixings: optional("past_fixings", (text) => text.split(/[;\s]+|, /).map((each) => readLevel(each, spot))),
    notional: required("notional", readAmount),
    notional_currency: required("notional_currency"),
    payout: required("payout", readAmount),
    payout_currency: required("payout_currency"),
    pay_at: required("pay_at"),
    lower_barrier: barrier("lower"),
    upper_barrier: barrier("upper"),
    knock_in: required("knock_in"),
    monitoring: optional("monitoring"),
    window: ifAny({
      ...optional("start", readTime("start", from), "window.start"),
      ...optional("end", readTime("end", from), "window.end"),
    }),
    touched: optional("touched", (text) => text.split(" ")),
    rebate: ifAny({
      amount: optional("rebate", readAmount, "rebate.amount"),
      currency: optional("rebate_currency", undefined, "rebate.currency"),
      pay_at: optional("rebate_pay_at", undefined, "rebate.pay_at"),
    }),
  };
}

/** The expiry of a trade, or the last of its schedule. Undefined where only the service's calendar could tell it. */
function lastExpiryOf(trade) {
  const { expiry_tenor, expiry_date, expiry_years } = trade;
  const { dates, every, count, first_date: first } = scheduleOf(trade) ?? {};
  if (!scheduleOf(trade)) return { expiry_tenor, expiry_date, expiry_years };
  if (dates) return { expiry_date: dates.at(-1) };
  return first || every.endsWith("D") ? undefined : { expiry_tenor: count * parseInt(every) + every.at(-1) };
}

/**
 * The vanilla whose strike this leg takes, where the API would find another level for the same words. A leg on a
 * schedule has one strike for all its dates, that of the last.
 */
function lenderOf(reading, legs, trades, leg) {
  const [{ strike: control }, trade] = [legs[leg], trades[leg]];
  if (!trade.strike_delta && !trade.strike_at) return null;
  const owner = control.source ? trades[0] : trade;
  const option = optionNamedIn(textOf(control)) ?? owner.option;
  const isDeltaNeutral = textOf(control).toLowerCase() === "dns";
  if (!control.source && option === trade.option && option && !isDeltaNeutral && !scheduleOf(trade)) return null;
  if (!option && trade.strike_delta) reading.refuse(`trades[${leg}].strike`, "Say whose delta it is: 25DC or 25DP.");
  const [{ cut, strike_delta, strike_at }, expiry] = [owner, lastExpiryOf(owner)];
  if (!expiry) reading.refuse(`trades[${leg}].strike`, "On this schedule, give a level or a distance such as -2%.");
  const terms = { ...expiry, cut, strike_delta, strike_at };
  return { vanilla: { type: "vanilla", option: option ?? "call", ...terms }, isDeltaNeutral };
}

function readSolve(reading, { legs, terms }) {
  const unknowns = unknownsIn(legs);
  if (!unknowns.length) return undefined;
  const [{ leg, key }] = unknowns;
  const other = unknowns.find((each) => each.key !== key);
  if (other) reading.refuse(`trades[${other.leg}].${other.key}`, "Only one level can be solved for. Give this one.");
  reading.optional("solve_for", legs[leg][key]);
  const value = reading.optional("target.value", terms.target, readAmount) ?? 0;
  reading.optional("target", terms.target);
  return {
    solve_for: { type: key, legs: unknowns.map((each) => each.leg) },
    target: { type: "premium", value, currency: terms.premium_currency.text },
    at: terms.target_at.text,
  };
}

export function readTicket(reading, controls, market) {
  const { legs, terms } = controls;
  const trades = legs.map((leg, place) => readTrade(reading, leg, `trades[${place}]`, market.spot));
  const shift = reading.optional("two_way.barrier_shift", terms.barrier_shift, readPercent);
  const hasSpreads = market.quotes.some((quote) =>
    Object.entries(quote).some(([key, value]) => key.endsWith("_spread") && value),
  );
  return {
    market,
    trades,
    model: readModel(reading, controls.model),
    two_way: hasSpreads || shift ? { barrier_shift: shift } : undefined,
    lenders: legs.map((_, leg) => lenderOf(reading, legs, trades, leg)),
    solve: readSolve(reading, controls),
  };
}
