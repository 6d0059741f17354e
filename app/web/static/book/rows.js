// The book's rows, a page at a time, so that the browser draws no more for 50,000 than for fifty.

import { amount, fixed } from "../text/format.js";
import { tradeInBrief, tradeInWords } from "../text/trades.js";
import { inFileWords } from "../ui/advice.js";
import { choice, Input, labelsOf } from "../ui/fields.js";
import { html, useMemo, useState } from "../ui/html.js";
import { titleOf } from "../ui/warnings.js";
import { EVENTS, STATUSES } from "../ui/wording.js";
import { worthOfCurrencies } from "./exchange.js";

const PAGE = 50;

const SHOWN = {
  all: { label: "All rows", test: () => true },
  failed: { label: "Failed", test: (row) => row.error },
  warned: { label: "With warnings", test: (row) => row.warnings?.length },
  ...Object.fromEntries(
    Object.entries(STATUSES).map(([status, label]) => [status, { label, test: (row) => row.status === status }]),
  ),
};
const perPoint = (value) => (value == null ? null : value / 100);

function statusWithEvents(status, { events }) {
  const event = ({ type, date }) => html`<p class="quiet">${EVENTS[type]}${date && ` on ${date}`}</p>`;
  return [STATUSES[status], events?.map(event)];
}

const [ccy1, ccy2] = [(row) => row.pair.slice(0, 3), (row) => row.currency];
/** A column of money names its `currency`, and is sorted by what the amounts are worth. */
const COLUMNS = {
  "No.": { of: (row) => row.number, text: String },
  Id: { of: (row) => row.id, text: String },
  Pair: { of: (row) => row.pair, text: String },
  // A failed row's terms may be anything, so they are not put into words.
  Trade: {
    of: (row) => (row.error ? null : tradeInBrief(row.terms)),
    text: (_, row) => tradeInWords(row.terms, row.pair, row.strike),
  },
  Status: { of: (row) => row.status, text: statusWithEvents },
  Price: { of: (row) => row.price, currency: ccy2 },
  Expiry: { of: (row) => row.expiry_date, text: String },
  Delta: { of: (row) => row.greeks?.delta, currency: ccy1 },
  "Vega per point": { of: (row) => perPoint(row.greeks?.vega), currency: ccy2 },
};
const MODEL_RISK = {
  "Model risk": { of: ({ model_risk: risk }) => risk && risk.high - risk.low, currency: ccy2 },
};

function notesOn({ error, warnings = [], carried = {} }) {
  const note = ({ code, message }) =>
    html`<details><summary>${titleOf(code)}</summary>${inFileWords(message)}</details>`;
  const kept = Object.entries(carried).map(([heading, text]) => html`<p class="quiet">${heading}: ${text}</p>`);
  return [
    error?.errors.map(({ message }) => html`<p class="error">${inFileWords(message)}</p>`),
    warnings.map(note),
    kept,
  ];
}

function cellText({ of, text, currency }, row) {
  const value = of(row);
  return value != null && (currency ? `${amount(value)} ${currency(row)}` : text(value, row));
}

/** EUR/USD and "eur usd" find EURUSD. */
const searchable = (text) => text.toLowerCase().replace(/\b([a-z]{3})[ /-]([a-z]{3})\b/g, "$1$2");

function chosen(rows, columns, { shown, search, sortBy, sign }, worths) {
  const sought = [search.trim().toLowerCase(), searchable(search.trim())];

  function matches(row) {
    const text = [row.id, row.pair, COLUMNS.Trade.of(row), ...Object.values(row.carried ?? {})].join(" ").toLowerCase();
    return sought.some((each) => text.includes(each));
  }

  const { of, currency } = columns[sortBy] ?? COLUMNS["No."];

  function keyed(row) {
    const value = of(row);
    const { worth, base } = (value != null && currency && worths[currency(row)]) || {};
    return { row, base: base ?? "", value: worth ? value * worth : value };
  }

  // Rows with no value go last, either way. Currencies that no spot links are kept apart.
  const order = (one, other) => (one > other) - (one < other);
  const compare = (one, other) =>
    (one.value == null) - (other.value == null) || order(one.base, other.base) || sign * order(one.value, other.value);
  const kept = rows.filter((row) => SHOWN[shown].test(row) && (!sought[0] || matches(row)));
  return kept
    .map(keyed)
    .sort(compare)
    .map(({ row }) => row);
}

export function Rows({ rows, markets }) {
  const [view, setView] = useState({ shown: "all", search: "", sortBy: "No.", sign: 1, page: 0 });
  const { shown, search, sortBy, sign } = view;
  const columns = useMemo(() => ({ ...COLUMNS, ...(rows.some((row) => row.model_risk) && MODEL_RISK) }), [rows]);
  const found = useMemo(
    () => chosen(rows, columns, view, worthOfCurrencies(markets)),
    [rows, shown, search, sortBy, sign],
  );
  const lastPage = Math.max(0, Math.ceil(found.length / PAGE) - 1);
  const page = Math.min(view.page, lastPage);
  const visible = found.slice(page * PAGE, (page + 1) * PAGE);
  const set = (changes) => setView({ ...view, page: 0, ...changes });

  const heading = (name) => html`
    <th scope="col" aria-sort=${name === sortBy ? (sign > 0 ? "ascending" : "descending") : null}>
      <button class="link" onClick=${() => set({ sortBy: name, sign: name === sortBy ? -sign : 1 })}>${name}</button>
    </th>
  `;
  const line = (row) => html`
    <tr key=${row.number}>
      ${Object.entries(columns).map(([name, column]) => html`<td data-heading=${name}>${cellText(column, row)}</td>`)}
      <td class="notes">${notesOn(row)}</td>
    </tr>
  `;
  const turn = (name, to) => html`
    <button aria-disabled=${to < 0 || to > lastPage} onClick=${() => set({ page: Math.max(0, to) })}>${name}</button>
  `;
  const finder = {
    name: "Find rows",
    hint: "An id, pair or product",
    text: search,
    set: (text) => set({ search: text }),
  };
  const range = found.length
    ? `${fixed(page * PAGE + 1, 0)} to ${fixed(page * PAGE + visible.length, 0)} of ${fixed(found.length, 0)}`
    : "No rows";
  return html`
    <div class="actions">
      ${choice("Rows to show", labelsOf(SHOWN), shown, (key) => set({ shown: key }))}
      <${Input} control=${finder} />
      <span class="quiet last" id="row-range" role="status">${range}</span>
      ${lastPage > 0 && [turn("Previous", page - 1), turn("Next", page + 1)]}
    </div>
    <div class="scrolls">
      <table class="figures" id="book-rows" aria-label="Trades">
        <thead><tr>${Object.keys(columns).map(heading)}<th scope="col" class="notes">Notes</th></tr></thead>
        <tbody>${visible.map(line)}</tbody>
      </table>
    </div>
  `;
}
