// From the market's controls to the API's market.

import { session } from "../state/session.js";
import { percentAbove, readLevel, readNumber, readPoints, twoWay, Unreadable } from "../text/numbers.js";
import { ifAny } from "../text/reading.js";
import { readDate, readMoment, readTime } from "../text/times.js";
import { filledRows } from "../ui/sheet.js";
import { nearestFrom, valuationDay, VOLATILITIES } from "./fields.js";

/** In percent. A bare number below this is more likely a decimal, so it needs its % sign. */
export const LEAST = { atm: 1, wing: 0.02, rate: 0.2 };

// Pairs that trade in thousands, so that a spot of 3,000 has one reading.
const IN_THOUSANDS = /^(XAU|XPT|XPD|BTC|ETH)|(KRW|IDR|COP|CLP|VND|ARS|NGN|PYG)$/;

const entriesIn = (text, separator) => text.split(separator).flatMap((entry) => entry.trim() || []);

function readHolidays(text, from) {
  const holidays = {};
  for (const entry of entriesIn(text, /[,;]/)) {
    const [, currency, day] = entry.match(/^([a-z]{3}) +(.+)$/i) ?? [];
    if (!currency)
      throw new Unreadable("Write a currency and a date for each, such as USD 2027-01-11, EUR 2027-05-06.");
    (holidays[currency.toUpperCase()] ??= []).push(readDate(day, from));
  }
  return holidays;
}

function readWeights(text, from) {
  const weighted = (entry) => {
    const [, day, weight] = entry.match(/^(.+?):? +([\d.,]+)$/) ?? [];
    if (!day) throw new Unreadable("Write a date and a weight for each, such as 18mar27 2.5; 2027-05-06 2.");
    return [readDate(day, from), readNumber(weight)];
  };
  return Object.fromEntries(entriesIn(text, /;|, /).map(weighted));
}

function readQuote(reading, row, path, { from, spot }) {
  const optional = (name, parse) => row[name] && reading.optional(`${path}.${name}`, row[name], parse);
  const volatility = (name) => {
    const quoted =
      name === "atm"
        ? reading.required(`${path}.atm`, row.atm, twoWay(percentAbove(LEAST.atm)))
        : optional(name, twoWay(percentAbove(LEAST.wing)));
    return { [name]: quoted?.mid, [`${name}_spread`]: quoted?.spread };
  };
  return {
    ...reading.required(`${path}.expiry`, row.expiry, readTime("expiry", from)),
    ...Object.assign({}, ...VOLATILITIES.map(volatility)),
    foreign_rate: optional("foreign_rate", twoWay(percentAbove(LEAST.rate)))?.mid,
    domestic_rate: optional("domestic_rate", twoWay(percentAbove(LEAST.rate)))?.mid,
    forward_points: optional("forward_points", readPoints),
    forward: optional("forward", (text) => readLevel(text, spot)),
    delta: optional("delta"),
  };
}

export function readMarket(reading, { pair, market }, { fields, rows }) {
  const optional = (name, parse, path = name) => reading.optional(`market.${path}`, fields[name], parse);
  const convention = (name, parse) => optional(name, parse, `conventions.${name}`);
  const [from, quoted] = [valuationDay(market), filledRows(rows)];
  const spot = reading.required("market.spot", fields.spot, (text) => readLevel(text, IN_THOUSANDS.test(pair) && 1000));
  const date = optional("valuation_date", (text) => readDate(text, nearestFrom()));
  const time = optional("valuation_time", (text) => readMoment(text, from));
  if (!quoted.length) reading.refuse("", `There are no ${pair} quotes yet. Paste a grid, or type in the quote sheet.`);
  return {
    pair,
    spot,
    ...(time ? { valuation_time: time } : { valuation_date: date }),
    cut: optional("cut"),
    smile: optional("smile"),
    conventions: {
      delta: convention("delta"),
      premium_adjusted: convention("premium_adjusted", (text) => text === "true"),
      atm: convention("atm"),
      butterfly: convention("butterfly"),
      rates: convention("rates"),
    },
    calendar: optional("calendar"),
    pip_size: optional("pip_size", readNumber),
    holidays: optional("holidays", (text) => readHolidays(text, from)),
    day_weights: ifAny({
      weekend: optional("weekend", readNumber, "day_weights.weekend"),
      holiday: optional("holiday", readNumber, "day_weights.holiday"),
      dates: optional("events", (text) => readWeights(text, from), "day_weights.dates"),
    }),
    quotes: quoted.map((row, index) => readQuote(reading, row, `market.quotes[${index}]`, { from, spot })),
  };
}

/** The question, unless a paste stands in its way: until that is read, the quotes on screen are not the ones meant. */
export function afterPaste(question) {
  if (session.paste?.isReading) return null;
  if (!session.paste?.errors) return question;
  const message = "The pasted quotes were not read. Paste them again, or press “Keep the old quotes”.";
  return { errors: [{ field: "", message }] };
}
