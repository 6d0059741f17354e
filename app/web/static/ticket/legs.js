// A leg's fields: each product has its own. A later leg leaves blank what it shares with the first.

import { valuationDay } from "../market/fields.js";
import { desk, editTicket } from "../state/store.js";
import { rounded } from "../text/format.js";
import { optionNamedIn, UNKNOWN } from "../text/levels.js";
import { isSchedule, scheduleTo, withYear } from "../text/times.js";
import { bind, choiceOf } from "../ui/fields.js";
import { CUTS, LAST_PAYMENTS, LEVELS, PAY_AT, PRODUCTS, SOLVABLE } from "../ui/wording.js";

export const BARRIERS = ["lower_barrier", "upper_barrier"];
const SHARED = ["notional", "payout", "expiry", "strike", ...BARRIERS, "cut"];
// These go with another field, and are shared when it is.
const GOES_WITH = { notional_currency: "notional", payout_currency: "payout" };
// How a barrier is watched. A leg that shares the first's barrier shares these, and its hit, unless it has its own.
const WATCHING = ["monitoring", "start", "end"];

const is =
  (...types) =>
  ({ type }) =>
    types.includes(type);
const isOption = is("vanilla", "digital", "knock_out", "knock_in", "kiko");
const isTargetForward = is("target_forward");
const isLeveraged = is("target_forward", "accumulator");
export const hasOwnSchedule = is("target_forward", "accumulator", "average");
/** Whether a schedule is the leg's fixings. On any other leg it makes a strip. */
export const hasFixings = (leg) => hasOwnSchedule(leg) || leg.monitoring === "fixings";
const hasPayout = is("digital", "one_touch", "no_touch");
const mayHaveRebate = is("knock_out", "knock_in", "kiko");
const mayHaveBarriers = (leg) => !is("vanilla", "forward", "target_forward", "average")(leg);
const hasOwnBarrier = (leg) => BARRIERS.some((key) => leg[key].trim());
const isWatched = (leg) =>
  mayHaveBarriers(leg) && !hasOwnSchedule(leg) && (leg.type !== "digital" || hasOwnBarrier(leg));
const hasWindow = (leg) => isWatched(leg) && !["expiry", "fixings"].includes(leg.monitoring);

/** What the option's choice is called: a product with leverage is known by what its holder does at each fixing. */
function optionsOf(type, foreign) {
  if (isLeveraged({ type })) return { call: `Holder buys ${foreign}`, put: `Holder sells ${foreign}` };
  return { call: `${foreign} call`, put: `${foreign} put`, ...(type === "average" && { "": "Forward" }) };
}

/** `rare` fields are folded away until they hold something. */
function legFields({ currencies: [foreign, domestic], market }, { type }, isFirst) {
  const tidy = (text) => withYear(text, valuationDay(market));
  const dealt = type === "forward" ? ` ${foreign}` : "";
  const first = (value) => (isFirst ? value : "");
  return {
    type: { label: "Product", options: PRODUCTS },
    side: { label: "Side", options: { buy: `Buy${dealt}`, sell: `Sell${dealt}` } },
    option: { label: "Option", options: optionsOf(type, foreign), when: (leg) => isOption(leg) || hasOwnSchedule(leg) },
    notional: { label: "Notional", value: first("1m"), when: (leg) => !hasPayout(leg) },
    notional_currency: {
      label: "Notional currency",
      options: choiceOf(foreign, domestic),
      when: (leg) => !hasPayout(leg),
    },
    payout: { label: "Payout", value: first("1m"), when: hasPayout },
    payout_currency: { label: "Payout currency", options: choiceOf(domestic, foreign), when: hasPayout },
    pay_at: { label: "Paid", options: PAY_AT, when: is("one_touch") },
    expiry: hasOwnSchedule({ type })
      ? { label: "Fixings", hint: "12x1M, or dates", value: first("12x1M"), tidy }
      : { label: "Expiry", hint: "3M, 19mar or 12x1M", value: first("3M"), tidy },
    strike: {
      label: LEVELS.strike,
      hint: "1.09, 25DC, ATMF",
      value: first("ATMF"),
      when: (leg) => !is("one_touch", "no_touch")(leg),
    },
    target: { label: SOLVABLE.target, hint: "0.25, or 4 gains", when: isTargetForward },
    last_payment: { label: "Last gain paid", options: LAST_PAYMENTS, when: isTargetForward },
    leverage: { label: SOLVABLE.leverage, hint: "1", when: isLeveraged },
    knock_in_level: { label: SOLVABLE.knock_in_level, hint: "None", when: isTargetForward },
    lower_barrier: { label: LEVELS.lower_barrier, hint: "None", when: mayHaveBarriers },
    upper_barrier: { label: LEVELS.upper_barrier, hint: "None", when: mayHaveBarriers },
    knock_in: { label: "Knocks in at", options: { lower: "Lower barrier", upper: "Upper barrier" }, when: is("kiko") },
    cut: { label: "Cut", options: { "": isFirst ? "The quotes'" : "As leg 1", ...CUTS }, rare: true },
    monitoring: {
      label: "Watched",
      options: { "": "Continuously", daily: "Daily", expiry: "At expiry", fixings: "On the fixings" },
      when: isWatched,
      rare: true,
    },
    start: { label: "Window opens", hint: "Now", when: hasWindow, tidy, rare: true },
    end: { label: "Window closes", hint: "At expiry", when: hasWindow, tidy, rare: true },
    touched: {
      label: "Already touched",
      options: { "": "No", lower: "Lower", upper: "Upper", "lower upper": "Both" },
      when: isWatched,
      rare: true,
    },
    past_fixings: { label: "Past fixings", hint: "Oldest first: 1.08; 1.09", when: hasFixings, rare: true },
    rebate: { label: "Rebate", hint: "None", when: mayHaveRebate, rare: true },
    rebate_currency: {
      label: "Rebate currency",
      options: choiceOf(domestic, foreign),
      when: (leg) => mayHaveRebate(leg) && leg.rebate,
    },
    rebate_pay_at: {
      label: "Rebate paid",
      options: PAY_AT,
      when: (leg) => mayHaveRebate(leg) && leg.type !== "knock_in" && leg.rebate,
    },
  };
}

/** An expiry of 6M becomes six monthly fixings for a product that needs them, and goes back when it does not. */
export function expiryFor(leg, changes) {
  const [had, needs] = [leg, { ...leg, ...changes }].map(hasFixings);
  if (had === needs || !leg.expiry) return null;
  if (needs) return !isSchedule(leg.expiry) && { expiry: scheduleTo(leg.expiry) ?? leg.expiry };
  const [, count, unit] = leg.expiry.match(/^(\d+)x1([DWM])$/i) ?? [];
  return count && { expiry: count + unit };
}

/** 25DC typed as a strike makes its leg a call, and a change of option takes such a strike with it. */
function edited(leg, changes) {
  const option = optionNamedIn(changes.strike ?? "");
  const follows = changes.option && optionNamedIn(leg.strike ?? "");
  const strike = follows && leg.strike.trim().replace(/(call|put|c|p)$/i, changes.option[0].toUpperCase());
  const unknown = Object.keys(SOLVABLE).find((key) => changes[key]?.trim() === UNKNOWN && leg[key]?.trim() !== UNKNOWN);
  const before = unknown && { level_before_solving: leg[unknown] ?? "" };
  return {
    ...leg,
    ...changes,
    ...before,
    ...expiryFor(leg, changes),
    ...(option && { option }),
    ...(strike && { strike }),
  };
}

/** Marks each control that takes its value from the first leg's, which is then its `source`. */
function sharing(own, first, edit) {
  const needsBarrier =
    !["digital", "accumulator"].includes(own.type.text) && BARRIERS.every((key) => !own[key].text.trim());
  const isLeftToFirst = (key) =>
    [own, first].every((leg) => leg[key].applies) && !own[key].text.trim() && Boolean(first[key].text.trim());

  function isShared(key) {
    if (key in GOES_WITH) return isShared(GOES_WITH[key]);
    // Legs on one schedule have the same past, also where a leg has its fixings through a shared barrier.
    if (key === "past_fixings") {
      const hasThem = own[key].applies || isShared("monitoring");
      return hasThem && first[key].applies && isShared("expiry") && !own[key].text.trim() && Boolean(first[key].text);
    }
    if ([...WATCHING, "touched"].includes(key)) return BARRIERS.some(isShared) && isLeftToFirst(key);
    return SHARED.includes(key) && isLeftToFirst(key) && (needsBarrier || !BARRIERS.includes(key));
  }

  // Typing over a shared field changes that term alone, so what was shared along with it is written out.
  function typedOver(key, text) {
    const along = BARRIERS.includes(key) ? WATCHING : Object.keys(GOES_WITH).filter((each) => GOES_WITH[each] === key);
    const written = along.filter(isShared).map((each) => [each, first[each].text]);
    edit({ ...Object.fromEntries(written), [key]: text }, own[key].name, own[key].id);
  }

  const marked = (control, key) => ({
    ...control,
    source: first[key],
    hint: "As leg 1",
    set: (text) => typedOver(key, text),
    options: control.options && (key in GOES_WITH ? control.options : { ...control.options, "": "As leg 1" }),
  });
  return Object.fromEntries(
    Object.entries(own).map(([key, control]) => [key, isShared(key) ? marked(control, key) : control]),
  );
}

/** Each leg's controls. */
export function legControls() {
  const { legs } = desk().ticket;
  const editor =
    (place) =>
    (changes, ...how) =>
      editTicket({ legs: legs.with(place, edited(legs[place], changes)) }, ...how);
  const all = legs.map((leg, place) => {
    const suffix = legs.length > 1 ? `, leg ${place + 1}` : "";
    return bind(`leg-${place + 1}`, legFields(desk(), leg, place === 0), leg, editor(place), suffix);
  });
  return all.map((own, place) => (place ? sharing(own, all[0], editor(place)) : own));
}

/**
 * The words for a shared strike that give the same level with no first leg. 25D needs that leg's option, and any
 * strike by delta or by name needs its expiry. With another expiry only the level that was `priced` will do.
 */
function strikeAlone({ strike: { source }, expiry, cut }, first, priced) {
  const text = source.text.trim();
  if (!/[a-zΔ]/i.test(text)) return text;
  if (!expiry.source || cut.text) return priced ? String(rounded(priced.strike, 10)) : "";
  return /^[\d.,]+\s*(delta|d|Δ)$/i.test(text) ? text + first.option.text[0].toUpperCase() : text;
}

/** The texts of all legs but the first, with what they shared written out. `priced` has the reply for each leg. */
export function withoutFirst([first, ...others], priced) {
  const texts = others.map((controls, place) => ({
    ...desk().ticket.legs[place + 1],
    ...Object.fromEntries(Object.entries(controls).map(([key, control]) => [key, (control.source ?? control).text])),
    ...(controls.strike.source && { strike: strikeAlone(controls, first, priced?.[place + 1]) }),
  }));
  // A blank cut would now mean that of the new first leg.
  const quotesCut = desk().market.cut || Object.keys(CUTS)[0];
  return texts.map((leg) => (texts[0].cut && !leg.cut ? { ...leg, cut: quotesCut } : leg));
}
