// The Book view's options. Those that describe the desk are remembered. Those that describe a file go with it.

import { useRemembered } from "../state/saved.js";
import { update } from "../state/session.js";
import { list } from "../text/format.js";
import { DIFFUSIONS } from "../ticket/model.js";
import { bind, valuesOf } from "../ui/fields.js";
import { useLayoutEffect, useRef, useState } from "../ui/html.js";
import { MODELS } from "../ui/wording.js";

const UNITS = { "": "As the sheet shows", percent: "Percent", decimal: "Decimal" };

const PRICING_FIELDS = {
  model: { label: "Model", options: { "": "Each pair's default", ...MODELS } },
  tolerance: { label: "Tolerance", hint: "About 0.0003", when: ({ model }) => DIFFUSIONS.includes(model) },
  report_currency: { label: "Report in", hint: "Such as USD" },
};
const COLUMN_FIELDS = {
  mapping: { label: "Mapping", hint: "Deal Size=notional; side:Achat=buy", wide: true },
  ignore_columns: { label: "Ignore columns", hint: "Names, by commas" },
  carry: { label: "Carry columns", hint: "Names, or all" },
};
const FILE_FIELDS = {
  date_order: {
    label: "Date order",
    options: { "": "As the sheet shows", dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  },
  decimal: { label: "Decimal", options: { "": "As the sheet shows", point: "Point", comma: "Comma" } },
  vol_unit: { label: "Vol unit", options: UNITS },
  rate_unit: { label: "Rate unit", options: UNITS },
  encoding: { label: "Encoding", hint: "Such as cp1250" },
  markets_sheet: { label: "Markets sheet", hint: "Found by content" },
  trades_sheet: { label: "Trades sheet", hint: "Found by content" },
  history_sheet: { label: "History sheet", hint: "Found by content" },
  trade_fields: { label: "Trade fields", hint: "expiry=3M; side=sell", wide: true },
};
export const GRID_FIELDS = {
  pair: { label: "Pair" },
  spot: { label: "Spot" },
  valuation_date: { label: "Valuation date", hint: "YYYY-MM-DD" },
  foreign_rate: { label: "Foreign rate", hint: "Ccy1's, as 2.15%" },
  domestic_rate: { label: "Domestic rate", hint: "Ccy2's, as 3.9%" },
  market_fields: { label: "Market fields", hint: "cut=tokyo; conventions.rates=money_market", wide: true },
};

/** The form takes a model as its type, or as JSON. A tolerance that is no number is the service's to refuse. */
function pricingOf({ model, tolerance, report_currency }) {
  if (!DIFFUSIONS.includes(model) || !tolerance.trim()) return { model, report_currency };
  return { model: JSON.stringify({ type: model, tolerance: Number(tolerance) || tolerance }), report_currency };
}

/** A group of fields: their `values`, and their `controls`. */
function group(fields, [texts, setTexts]) {
  const controls = Object.values(bind("book", fields, texts, (changes) => setTexts({ ...texts, ...changes })));

  function forget() {
    const labels = controls.filter(({ text }) => text.trim()).map(({ label }) => label);
    setTexts({});
    if (labels.length) update({ news: `Cleared, as the files have changed: ${list(labels)}.` });
  }

  return { values: valuesOf(fields, texts), controls, forget };
}

export function useOptions() {
  const remembered = useRemembered("book", {});
  const [pricing, columns] = [PRICING_FIELDS, COLUMN_FIELDS].map((fields) => group(fields, remembered));
  const [file, grid] = [group(FILE_FIELDS, useState({})), group(GRID_FIELDS, useState({}))];
  const reading = { ...columns.values, ...file.values, ...grid.values };
  return { pricing: pricingOf(pricing.values), reading, groups: { pricing, columns, file, grid } };
}

/** Calls `forget` when a file is seen that comes after the first ones. `ids` are those of the files now in use. */
export function useForgetting(ids, forget) {
  const newest = useRef(0);
  const latest = Math.max(0, ...ids);
  useLayoutEffect(() => {
    // `forget` draws the page, which must not happen in the middle of this drawing.
    if (newest.current && latest > newest.current) queueMicrotask(forget);
    newest.current = Math.max(newest.current, latest);
  }, [latest]);
}
