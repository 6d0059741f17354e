// The sheet of one-touch quotes, and how they are to be fitted.

import { expiryColumn, valuationDay } from "../market/fields.js";
import { desk, editTouches } from "../state/store.js";
import { day, rounded } from "../text/format.js";
import { readLevel, readPercent } from "../text/numbers.js";
import { readTime, today } from "../text/times.js";
import { bind, choiceOf } from "../ui/fields.js";
import { bindRows, filledRows } from "../ui/sheet.js";
import { ATTENUATIONS, CONSTRAINTS, MODELS, PAY_AT, RAMPS } from "../ui/wording.js";

export const MODEL_MADE = "model-made";
export const DEFAULT_MODELS = { vanna_volga: MODELS.vanna_volga, local_stochastic_vol: MODELS.local_stochastic_vol };

const MIDS = ["mid1", "mid2", "mid3"];
const PRICES = ["bid", "ask", ...MIDS];
const LABELS = { barrier: "Barrier", bid: "Bid", ask: "Ask", mid1: "Mid 1", mid2: "Mid 2", mid3: "Mid 3" };
export const COLUMNS = ["expiry", ...Object.keys(LABELS)];

/** Quotes are as old as the oldest, so only the first in an empty sheet dates them. */
export const editTouchRows = (rows, ...how) =>
  editTouches({ rows, ...(!desk().touches.rows.length && { quoted_on: today() }) }, ...how);

/** A sentence, if the one-touch quotes are not of the day on which the market is valued, nor of today. */
export function ageOfTouches({ market, touches: { rows, quoted_on: quoted } }) {
  if (!rows.length || quoted >= today() || quoted === valuationDay(market)) return null;
  return `Some or all of the one-touch quotes are from an earlier day${quoted ? `, ${day(quoted)}` : ""}.`;
}

export function touchControls() {
  const { currencies, market, touches } = desk();
  const fields = {
    payout_currency: { label: "Payout currency", options: choiceOf(...currencies.toReversed()) },
    pay_at: { label: "Paid", options: PAY_AT },
    attenuation: { label: "Attenuation", options: ATTENUATIONS },
    constraint: { label: "Constraint", options: CONSTRAINTS },
    ramp: { label: "Ramp", options: RAMPS },
    with_mixing: { label: "Fit the mixing", options: { "": "No", true: "Yes" } },
    default_model: { label: "Pair's default model", options: DEFAULT_MODELS, wide: true },
  };
  const columns = Object.fromEntries(Object.entries(LABELS).map(([key, label]) => [key, { label }]));
  return {
    fields: bind("fit", fields, touches, editTouches),
    rows: bindRows("touches", { expiry: expiryColumn(market), ...columns }, touches.rows, editTouchRows),
  };
}

/** The terms that all the quotes share. */
export const termsOf = ({ fields }) => ({ payout_currency: fields.payout_currency.text, pay_at: fields.pay_at.text });

/** What a payout of one is worth in Ccy2, the unit of the API's prices. */
export const payoutValue = (market, terms) => (market.pair.startsWith(terms.payout_currency) ? market.spot : 1);

export const oneTouch = (market, terms, expiry, barrier) => ({
  type: "one_touch",
  ...expiry,
  [barrier > market.spot ? "upper_barrier" : "lower_barrier"]: barrier,
  ...terms,
});

function readQuote(reading, market, terms, row, path) {
  const payout = payoutValue(market, terms);
  const inCash = (text) => rounded(readPercent(text) * (payout ?? 1));
  const expiry = reading.required(`${path}.trade.expiry`, row.expiry, readTime("expiry", valuationDay(desk().market)));
  const barrier = reading.required(`${path}.trade.barrier`, row.barrier, (text) => readLevel(text, market.spot));
  for (const side of ["lower", "upper"]) reading.optional(`${path}.trade.${side}_barrier`, row.barrier);
  const [bid, ask] = ["bid", "ask"].map((name) => reading.optional(`${path}.${name}`, row[name], inCash));
  const mids = MIDS.map((name, index) => reading.optional(`${path}.mids[${index}]`, row[name], inCash)).filter(
    Number.isFinite,
  );
  // The service would word these two in its own unit.
  if (bid > ask) reading.refuse(`${path}.bid`, "The bid is above the ask. Swap them.");
  const wild = [bid, ask, ...mids].findIndex((cash) => cash < 0 || cash > 2 * payout);
  if (wild >= 0)
    reading.refuse(`${path}.${["bid", "ask"][wild] ?? "mids"}`, "Write a percent of the payout, from 0 to 100.");
  const id = desk().touches.source === MODEL_MADE ? MODEL_MADE : undefined;
  return { trade: { id, ...oneTouch(market, terms, expiry, barrier) }, bid, ask, mids: mids.length ? mids : undefined };
}

/** The rest of a request to /v1/calibrations. */
export function readQuotes(reading, controls, market) {
  const rows = filledRows(controls.rows);
  const texts = rows.flatMap((row) => PRICES.map((name) => row[name].text.trim())).filter(Boolean);
  const quotes = rows.map((row, index) => readQuote(reading, market, termsOf(controls), row, `quotes[${index}]`));
  if (texts.length && texts.every((text) => /^0?[.,]\d+$/.test(text))) {
    const first = PRICES.findIndex((name) => rows[0][name].text.trim());
    const message =
      "Every price is below 1, so they could be decimals. Write 17.5 for 17.5% of the payout, or add % signs.";
    reading.refuse(`quotes[0].${["bid", "ask"][first] ?? "mids"}`, message);
  }
  const choice = (name, parse) => [name, reading.optional(name, controls.fields[name], parse)];
  const choices = ["attenuation", "constraint", "ramp", "default_model"].map((name) => choice(name));
  return { quotes, ...Object.fromEntries([...choices, choice("with_mixing", Boolean)]) };
}
