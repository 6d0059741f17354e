// A book's totals by pair, with their model risk.

import { amount, day, deal, fixed, list } from "../text/format.js";
import { today } from "../text/times.js";
import { quiet } from "../ui/card.js";
import { html } from "../ui/html.js";
import { figure, table } from "../ui/table.js";
import { MODELS, STATUSES } from "../ui/wording.js";

export function bookHeadline({ priced, failed, results, grand_total: grand }) {
  const inStatus = (status) => results.filter((row) => row.status === status).length;
  const warned = results.filter((row) => row.warnings?.length).length;
  const ended = ["awaiting_settlement", "closed"].filter(inStatus);
  const failures = html`<span class=${failed ? "error" : ""}>${fixed(failed, 0)}</span>`;
  return html`
    <dl class="key-figures" id="book-counts">
      ${figure("Priced", fixed(priced, 0))} ${figure("Failed", failures)}
      ${warned > 0 && figure("With warnings", fixed(warned, 0))}
      ${ended.map((status) => figure(STATUSES[status], fixed(inStatus(status), 0)))}
      ${grand && figure(failed ? "Total, without the failed" : "Total", `${amount(grand.price)} ${grand.currency}`)}
    </dl>
  `;
}

export function oldMarkets({ totals }) {
  const dated = Object.entries(totals).map(([pair, { market }]) => [pair, market?.valuation_date]);
  const old = dated.filter(([, date]) => date && date < today()).map(([pair, date]) => `${pair} on ${day(date)}`);
  return old.length > 0 && html`<p class="notice">Valued on an earlier day: ${list(old)}.</p>`;
}

/** The hybrid prices fixings and Americans in Vanna-Volga's place. Only then do the rows name their own models. */
function modelsOf(pair, model, results) {
  const own = new Set(results.flatMap((row) => (row.pair === pair && row.model?.type) || []));
  return list([...(own.size ? own : [model?.type])].map((type) => MODELS[type] ?? ""));
}

export function totalsTable({ totals, results }) {
  const row = ([pair, { priced, failed, price, currency, greeks, model, market }]) => [
    pair,
    priced ? `${amount(price)} ${currency}` : "no price",
    greeks && deal({ amount: -greeks.delta, currency: pair.slice(0, 3) }),
    greeks && `${amount(greeks.vega / 100)} ${currency}`,
    fixed(priced, 0),
    fixed(failed, 0),
    market?.valuation_date,
    modelsOf(pair, model, results),
  ];
  const headings = ["Pair", "Price", "Spot hedge", "Vega per point", "Priced", "Failed", "Valued on", "Model"];
  return table("Totals", Object.entries(totals).map(row), headings, "totals wraps");
}

export function modelRiskTable({ totals, results }) {
  const row = ([pair, { currency, model_risk: risk }]) => {
    const prices = ["vanna_volga", "local_vol", "hybrid", "low", "high"].map((key) =>
      risk?.[key] == null ? "–" : amount(risk[key]),
    );
    return [`${pair}, in ${currency}`, ...prices];
  };
  const headings = ["Pair", MODELS.vanna_volga, MODELS.local_vol, MODELS.local_stochastic_vol, "Low", "High"];
  const hasStandIns = results.some(({ model }) => model);
  return [
    table("Model risk", Object.entries(totals).map(row), headings, "book-model-risk wraps"),
    hasStandIns && quiet("Under Vanna-Volga, trades on fixings and Americans count at their Local-stochastic prices."),
  ];
}
