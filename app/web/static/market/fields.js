// The market's controls: spot, the valuation, conventions and the quote sheet.

import { desk, editMarket } from "../state/store.js";
import { day } from "../text/format.js";
import { isNow, monthsBefore, readDate, today, withYear } from "../text/times.js";
import { bind } from "../ui/fields.js";
import { bindRows } from "../ui/sheet.js";
import { CUTS, SMILES, WINGS } from "../ui/wording.js";

const DEFAULT = { "": "Pair's default" };

/** A day typed with no year is the nearest one. */
export const nearestFrom = () => monthsBefore(today(), 6);

/** The day on which the market is valued, or today if that cannot be read. */
export function valuationDay({ valuation_date: date = "", valuation_time: time }) {
  try {
    return isNow(time) ? today() : readDate(date.trim(), nearestFrom());
  } catch {
    return today();
  }
}

/**
 * What new ATM quotes with no date of their own do to a market that is valued on an earlier day: they move it to
 * today, unless that day was typed today. Gives the `fields` that change, and `notes` that say so.
 */
export function movedToToday(market) {
  const valued = valuationDay(market);
  if (valued >= today() || market.date_typed_on === today()) return { fields: {}, notes: [] };
  return {
    fields: { valuation_date: today(), valuation_time: "" },
    notes: [`The valuation date has moved from ${day(valued)} to today.`],
  };
}

export const VALUATION = {
  valuation_date: {
    label: "Valuation date",
    hint: "YYYY-MM-DD",
    when: ({ valuation_time: time }) => !isNow(time),
    tidy: (text) => withYear(text, nearestFrom()),
  },
  valuation_time: { label: "Valuation time", hint: "None, 14:30 or now" },
  cut: { label: "Quotes' cut", options: CUTS },
  rates: { label: "Rates", options: { continuous: "Continuous", money_market: "Money market" } },
};

export const CONVENTIONS = {
  delta: { label: "Delta", options: { ...DEFAULT, spot: "Spot", forward: "Forward" } },
  premium_adjusted: { label: "Premium in delta", options: { ...DEFAULT, true: "Included", false: "Excluded" } },
  atm: {
    label: "ATM strike",
    options: { ...DEFAULT, delta_neutral: "Delta-neutral", forward: "Forward", spot: "Spot" },
  },
  butterfly: { label: "Butterfly", options: { "": "Broker (1-vol)", smile: "Smile (2-vol)" } },
  smile: { label: "Smile", options: { "": "Automatic", ...SMILES } },
  pip_size: { label: "Pip size" },
};

export const CALENDAR = {
  weekend: { label: "Weekend weight", hint: "1" },
  holiday: { label: "Holiday weight", hint: "1" },
  events: { label: "Weights of dates", hint: "18mar27 2.5; 2027-05-06 2", wide: true },
  calendar: { label: "Calendar", options: { "": "Built in", weekends_only: "Weekends only" } },
  holidays: { label: "More holidays", hint: "USD 2027-01-11, EUR 2027-05-06", wide: true },
};

export const VOLATILITIES = ["atm", ...Object.keys(WINGS)];

export const expiryColumn = (market) => ({ label: "Expiry", tidy: (text) => withYear(text, valuationDay(market)) });

const pipOf = (usual) => usual?.usual_pip_size ?? usual?.default_pip_size;

/** `usual` is the pair's conventions, once they are known. */
export function quoteColumns({ currencies, market }, usual) {
  const rate = (side, code) => {
    const unit = market.rates === "money_market" ? `simple/${usual?.[side].day_count.slice(-3) ?? "…"}` : "cont./365";
    return { label: `${code} rate`, percent: true, unit };
  };
  const pip = market.pip_size?.trim() || pipOf(usual);
  const ifUsed = (key, column) => market.rows.some((row) => key in row) && { [key]: column };
  return {
    expiry: expiryColumn(market),
    atm: { label: "ATM", percent: true },
    ...Object.fromEntries(Object.entries(WINGS).map(([key, label]) => [key, { label, percent: true }])),
    foreign_rate: rate("foreign", currencies[0]),
    domestic_rate: rate("domestic", currencies[1]),
    forward_points: { label: "Fwd pts", unit: pip && `× ${pip}` },
    ...ifUsed("forward", { label: "Outright" }),
    ...ifUsed("delta", { label: "Delta" }),
    // A grid may give each date its tenor. The date is priced, and the tenor matches the row to the next day's.
    ...ifUsed("tenor", { label: "Tenor" }),
  };
}

/** Quotes are as old as the oldest, so only the first in an empty sheet dates them. */
export const editQuotes = (rows, ...how) =>
  editMarket({ rows, ...(!desk().market.rows.length && { quoted_on: today() }) }, ...how);

const editFields = (changes, ...how) =>
  editMarket({ ...changes, ...("valuation_date" in changes && { date_typed_on: today() }) }, ...how);

export function marketControls(desk, usual) {
  const { market } = desk;
  const pipSize = { ...CONVENTIONS.pip_size, hint: String(pipOf(usual) ?? "") };
  const fields = { spot: { label: "Spot" }, ...VALUATION, ...CONVENTIONS, pip_size: pipSize, ...CALENDAR };
  return {
    fields: bind("market", fields, market, editFields),
    rows: bindRows("quotes", quoteColumns(desk, usual), market.rows, editQuotes),
  };
}
