// A fit, with each quote's spread and where the models fall in it.

import { fixed, signed, typedLevel } from "../text/format.js";
import { expiryText } from "../text/times.js";
import { html } from "../ui/html.js";
import { figure, stretch, table } from "../ui/table.js";
import { warningList } from "../ui/warnings.js";
import { ATTENUATIONS, CONSTRAINTS, MODELS } from "../ui/wording.js";

const HYBRID = MODELS.local_stochastic_vol;

const orNone = (value, places) => (value === null ? "–" : fixed(value, places));
const countInside = (residuals) => `${residuals.filter((each) => each.inside_spread).length} of ${residuals.length}`;

/** The quoted range, the fitted price and Black-Scholes, all about the quote's mid. */
function spreadBar(quote, residual, reach) {
  const quoted = quote.mids?.length > 1 || quote.bid === undefined ? quote.mids : [quote.bid, quote.ask];
  const place = (price) => 0.5 + (0.48 * (price - residual.mid)) / reach;
  return html`
    <div class="track">
      ${stretch("band", place(Math.min(...quoted)), place(Math.max(...quoted)))}
      ${stretch("point hollow", place(residual.black_scholes))}
      ${stretch(`point ${residual.inside_spread ? "model" : "barrier"}`, place(residual.price))}
    </div>
  `;
}

function residualTable(quotes, { residuals, mixing_fit: hybrid }, payout) {
  const reach = Math.max(
    ...residuals.flatMap((each) => [each.spread, Math.abs(each.residual), Math.abs(each.black_scholes - each.mid)]),
  );
  const share = (cash) => fixed((100 * cash) / payout, 2);
  const rows = residuals.map((residual, index) => {
    const { trade } = quotes[index];
    return [
      `${expiryText(trade)} ${typedLevel(trade.upper_barrier ?? trade.lower_barrier)}`,
      share(residual.black_scholes),
      share(residual.mid),
      share(residual.price),
      spreadBar(quotes[index], residual, reach),
      signed(residual.weighted_residual, 2),
      residual.inside_spread ? "inside" : html`<strong class="error">outside</strong>`,
      ...(hybrid ? [share(hybrid.residuals[index].price)] : []),
    ];
  });
  const keys = html`
    <span class="key band">Quoted</span>
    <span class="key point model">Fit</span>
    <span class="key point hollow">Black-Scholes</span>
  `;
  const headings = [
    "One-touch",
    "Black-Scholes",
    "Mid",
    "Fit",
    keys,
    "Miss, in spreads",
    "Spread",
    ...(hybrid ? [HYBRID] : []),
  ];
  return table("Against the quotes, in percent of payout", rows, headings, "residuals");
}

function mixingTable({ error, expiries, residuals }) {
  const rows = expiries.map(({ expiry_years: years, mixing, low, high }) => [
    `${fixed(years, 2)} years`,
    fixed(mixing, 2),
    `${fixed(low, 2)} to ${fixed(high, 2)}`,
  ]);
  const caption = `${HYBRID}: ${countInside(residuals)} inside their spreads, error ε ${fixed(error, 3)}`;
  return table(caption, rows, ["Expiry", "Mixing", "Fits about as well"], "mixing");
}

function configurationTable(configurations) {
  const rows = configurations.map(({ configuration, attenuation, constraint, a, b, c, error }) => [
    `${configuration}. ${ATTENUATIONS[attenuation]}; ${CONSTRAINTS[constraint]}`,
    ...[a, b, c, error].map((value) => orNone(value, 3)),
  ]);
  const headings = ["Configuration", "a", "b", "c", "Error ε"];
  return table("The same quotes under the paper's four configurations", rows, headings, "configurations");
}

export function fitReport({ request, fit, payout }) {
  const parameter = (name) => {
    const error = fit.standard_errors[name];
    return figure(name, fixed(fit.model[name], 3) + (error ? ` ± ${fixed(error, 3)}` : ""));
  };
  return html`
    <dl class="key-figures">
      ${figure(`${fit.pair} quotes inside their spreads`, countInside(fit.residuals))}
      ${["a", "b", "c"].map(parameter)} ${figure("Error ε", fixed(fit.error, 3))}
    </dl>
    ${warningList(fit.warnings)} ${residualTable(request.quotes, fit, payout)}
    ${fit.mixing_fit && mixingTable(fit.mixing_fit)} ${configurationTable(fit.configurations)}
  `;
}
