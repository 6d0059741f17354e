// The sheet of one-touch quotes, and how they are to be fitted.

import { expiryColumn, valuationDay } from "../market/fields.js";
import { update } from "../state/session.js";
import { desk, editTouches } from "../state/store.js";
import { rounded } from "../text/format.js";
import { readLevel, readPercent } from "../text/numbers.js";
import { readTime } from "../text/times.js";
import { bind, choiceOf } from "../ui/fields.js";
import { bindRows, cellsIn, filledRows, laidOver } from "../ui/sheet.js";
import { ATTENUATIONS, CONSTRAINTS, MODELS, PAY_AT, RAMPS } from "../ui/wording.js";

export const MODEL_MADE = "model-made";
export const DEFAULT_MODELS = { vanna_volga: MODELS.vanna_volga, local_stochastic_vol: MODELS.local_stochastic_vol };

const MIDS = ["mid1", "mid2", "mid3"];
const PRICES = ["bid", "ask", ...MIDS];
const LABELS = { barrier: "Barrier", bid: "Bid", ask: "Ask", mid1: "Mid 1", mid2: "Mid 2", mid3: "Mid 3" };
// The names that each column goes by in a pasted header. The service reads no such sheets.
const HEADINGS = {
  expiry: /^(tenor|term|maturity|exp|years|date|expiry(tenor|date|years)?)$/,
  barrier: /^(barrier|level|trigger|barrierlevel)$/,
  bid: /^bid$/,
  ask: /^(ask|offer)$/,
  mid1: /^(mid|mid1|price)$/,
  mid2: /^mid2$/,
  mid3: /^mid3$/,
};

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
  const editRows = (rows, ...how) => editTouches({ rows }, ...how);
  return {
    fields: bind("fit", fields, touches, editTouches),
    rows: bindRows("touches", { expiry: expiryColumn(market), ...columns }, touches.rows, editRows),
  };
}

/** A comma parts cells only under a header that it parts too. */
const separatorOf = (text) => text.match(/\t/)?.[0] ?? text.match(/;/)?.[0] ?? (/^.*[a-z],/i.test(text) ? "," : "\t");

/** A table with a header, or one pasted into the first cell, replaces the sheet. */
export function pasteTouches(text, place) {
  const [block, keys] = [cellsIn(text.replaceAll(separatorOf(text), "\t")), Object.keys(HEADINGS)];
  const named = block[0].map((cell) =>
    keys.find((key) => HEADINGS[key].test(cell.toLowerCase().replace(/[^a-z0-9]/g, ""))),
  );
  const hasHeader = named.some(Boolean);
  // A spreadsheet's corner cell is often blank above the expiries.
  if (hasHeader && !block[0][0] && !named.includes("expiry")) named[0] = "expiry";
  const isWhole = hasHeader ? named.includes("expiry") : String(place) === "0,0" && block[0].length > 1;
  const old = isWhole ? [] : desk().touches.rows;
  const used = (cells) => cells.filter((_, column) => named[column]);
  const body = block.slice(1).filter((cells) => cells.some(Boolean));
  const rows = hasHeader ? laidOver(old, used(named), body.map(used), [0, 0]) : laidOver(old, keys, block, place);
  if (new Set(used(named)).size < used(named).length)
    return update({ news: "Nothing was pasted. Two columns have one meaning: keep one." });
  if (!rows) return update({ news: "Nothing was pasted. The cells do not fit from this one." });
  editTouches(isWhole ? { rows, source: "" } : { rows }, "the paste");
  const unused = hasHeader ? block[0].filter((cell, column) => cell && !named[column]) : [];
  return update({ news: unused.length ? `Not used: ${unused.join(", ")}.` : "" });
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
