// Lays a market that the service has read from a paste over the one on the page, expiry by expiry.

import { list, rounded, sum } from "../text/format.js";
import { expiryText, readTime, today } from "../text/times.js";
import { isBlank } from "../ui/sheet.js";
import { WINGS } from "../ui/wording.js";
import { movedToToday, valuationDay, VOLATILITIES } from "./fields.js";
import { LEAST } from "./read.js";

const DAYS_IN = { D: 1, W: 7, M: 365 / 12, Y: 365 };
// In days. It keeps a date from being taken for a tenor that it only roughly equals.
const DATE_OFFSET = 0.01;
const CARRY = ["forward_points", "forward", "domestic_rate", "foreign_rate"];

/** The quotes whose meaning depends on each of the market's fields. */
const READ_BY = {
  butterfly: Object.keys(WINGS),
  rates: ["domestic_rate", "foreign_rate"],
  pip_size: ["forward_points"],
};

/** For matching and ordering only: the same for 12m and 1Y. NaN if the text cannot be placed. */
function roughDays(text = "", from) {
  try {
    const { expiry_tenor: tenor, expiry_date: date, expiry_years: years } = readTime("expiry", from)(text.trim());
    if (!tenor)
      return date ? (Date.parse(date) - Date.parse(from)) / 864e5 + DATE_OFFSET : 365 * years + 2 * DATE_OFFSET;
    const tidy = tenor.toUpperCase().replace(/[\s/]/g, "");
    const parts = [...({ ON: "1D", TN: "2D", SN: "3D", SW: "1W" }[tidy] ?? tidy).matchAll(/(\d+)([DWMY])/g)];
    return rounded(sum(parts.map(([, count, unit]) => count * DAYS_IN[unit])), 10) || NaN;
  } catch {
    return NaN;
  }
}

function percentText(mid, spread, least) {
  const sides = (spread ? [mid - spread / 2, mid + spread / 2] : [mid]).map((side) => Number((100 * side).toFixed(9)));
  const text = sides.map((side) => side.toFixed(9).replace(/(\.\d\d\d*?)0+$/, "$1")).join("/");
  return sides.some((side) => side && Math.abs(side) < least) ? `${text}%` : text;
}

/** A small number gets its % sign, and so passes unquestioned, only if its unit is sure. */
function rowOf(quote, isUnitSure) {
  const textOf = (key) => {
    const least = key.endsWith("_rate") ? LEAST.rate : VOLATILITIES.includes(key) && (LEAST[key] ?? LEAST.wing);
    return least ? percentText(quote[key], quote[`${key}_spread`], isUnitSure ? least : 0) : String(quote[key]);
  };
  const keys = [...VOLATILITIES, ...CARRY, "delta"].filter((key) => quote[key] != null);
  const tenor = quote.tenor && { tenor: quote.tenor };
  return { expiry: expiryText(quote), ...tenor, ...Object.fromEntries(keys.map((key) => [key, textOf(key)])) };
}

/** The market's fields that the paste gives, as text. */
function fieldsOf({ spot, valuation_date, valuation_time, cut, smile, calendar, pip_size, ...read }) {
  const { holidays, day_weights: weights } = read;
  const given = {
    ...{ spot, valuation_date, cut, smile, calendar, pip_size, ...read.conventions },
    // The page's time of day belongs to its own date.
    ...(valuation_date && valuation_date !== today() && { valuation_time: "" }),
    ...(valuation_time && {
      valuation_date: valuation_time.slice(0, 10),
      valuation_time: `${valuation_time.slice(11, 16)} ${valuation_time.match(/Z$|[+-]\d\d:\d\d$/i)}`,
    }),
    holidays:
      holidays &&
      Object.entries(holidays)
        .flatMap(([code, days]) => days.map((day) => `${code} ${day}`))
        .join(", "),
    weekend: weights?.weekend,
    holiday: weights?.holiday,
    events:
      weights?.dates &&
      Object.entries(weights.dates)
        .map((entry) => entry.join(" "))
        .join("; "),
  };
  const texts = Object.entries(given).flatMap(([key, value]) => (value == null ? [] : [[key, String(value)]]));
  return Object.fromEntries(texts.map(([key, text]) => [key, text === "broker" ? "" : text]));
}

/** Which of an old row's quotes stay beside a pasted row for the same expiry. */
function staying(old, pasted, pair) {
  const isLeft = (key) => old[key]?.trim() && !pasted[key];
  // Old 10-delta quotes beside new 25-delta ones make a smile that nobody quoted.
  const wings = pasted.rr25 || pasted.bf25 ? [] : ["rr10", "bf10"];
  // Any two of these fix the rest. Points are traded, and a desk implies the other rate from the dollar's.
  const forwards = pasted.forward || pasted.forward_points ? [] : CARRY.slice(0, 2);
  const rates = pair.startsWith("USD") ? CARRY.slice(2).reverse() : CARRY.slice(2);
  const room = Math.max(0, 2 - CARRY.filter((key) => pasted[key]).length);
  const carry = [...forwards, ...rates].filter(isLeft).slice(0, room);
  return [...["atm", "rr25", "bf25", ...wings, "delta"].filter(isLeft), ...carry];
}

const isQuote = (key) => key !== "expiry" && key !== "tenor";
const only = (row, keys) => Object.fromEntries(keys.map((key) => [key, row[key]]));

/** Gives the new `market`, the expiries `pasted`, whether those `keepsOldCells`, and `notes` on what changed. */
export function merge(old, read, columns, isUnitSure) {
  const [given, rows] = [fieldsOf(read), read.quotes.map((quote) => rowOf(quote, isUnitSure))];
  const moved = !given.valuation_date && rows.some((row) => row.atm) ? movedToToday(old) : { notes: [] };
  const fields = { ...moved.fields, ...given };
  // A grid by delta set the kind of butterfly, so the next grid of butterflies sets it back.
  if (rows.some((row) => row.bf25)) {
    if (old.butterfly_from === "paste") fields.butterfly ??= "";
    fields.butterfly_from = fields.butterfly ? "paste" : "";
  }
  const differs = (key) => key in fields && fields[key] !== (old[key] ?? (key === "rates" ? "continuous" : ""));
  const outdated = Object.keys(READ_BY)
    .filter(differs)
    .flatMap((key) => READ_BY[key]);
  const from = valuationDay({ ...old, ...fields });
  const daysTo = (row) => roughDays(row.expiry, from);
  const tenorDays = (row) => roughDays(row.tenor || row.expiry, from);
  const isAt = (row) => (each) => daysTo(each) === daysTo(row) || tenorDays(each) === tenorDays(row);
  const [kept, cleared] = [new Set(), new Set()];

  function renewed(before, pasted) {
    const filled = Object.keys(before).filter((key) => isQuote(key) && before[key].trim() && !pasted?.[key]);
    const stays = (pasted ? staying(before, pasted, read.pair) : filled).filter((key) => !outdated.includes(key));
    for (const key of filled) {
      if (!stays.includes(key)) cleared.add(key);
      else if (pasted) kept.add(key);
    }
    const names = Object.keys(before).filter((key) => !pasted && !isQuote(key));
    return { ...only(before, [...names, ...stays]), ...pasted };
  }

  const fresh = rows.map((row) => renewed(old.rows.find(isAt(row)) ?? {}, row));
  const left = old.rows.filter((each) => !isBlank(each) && !rows.some(isAt(each)));
  const { true: expired = [], false: others = [] } = Object.groupBy(left, (row) => daysTo(row) <= DATE_OFFSET);
  const [whole, withoutAtm] = [fresh.filter((row) => row.atm), fresh.filter((row) => !row.atm)];
  const all = [...whole, ...others.map((row) => renewed(row))].sort((one, other) => daysTo(one) - daysTo(other) || 0);
  const keepsOldQuotes = kept.size > 0 || others.length > 0;
  const tell = (lead, names) => (names.length ? `${lead}: ${list(names)}.` : []);
  const labels = (keys) => Object.keys(columns).flatMap((key) => (keys.has(key) ? columns[key].label : []));
  const expiries = (some) => some.map(({ expiry }) => expiry ?? "");
  return {
    market: {
      ...old,
      ...fields,
      rows: all,
      quoted_on: keepsOldQuotes ? old.quoted_on : today(),
      source: keepsOldQuotes ? (old.source ?? "") : "",
    },
    pasted: expiries(whole),
    keepsOldCells: kept.size > 0,
    notes: [
      moved.notes,
      from !== valuationDay(old) && old.spot && !given.spot ? `Spot is still ${old.spot}.` : [],
      tell("Not pasted, so kept", labels(kept)),
      tell("Cleared", labels(cleared)),
      tell("Other expiries stay", expiries(others)),
      tell("Expired, so dropped", expiries(expired)),
      tell("Left out, with no ATM", expiries(withoutAtm)),
      differs("butterfly") ? `Butterflies are now ${fields.butterfly ? "the smile's" : "the broker's"}.` : [],
    ].flat(),
  };
}
