// The rest of a price: each style of premium, every Greek, where the price came from, and what was assumed.

import { barriersOf } from "../pictures/levels.js";
import { amount, deal, fixed, level, percent, signed, sum, words } from "../text/format.js";
import { isSizedByDate } from "../text/trades.js";
import { html } from "../ui/html.js";
import { table } from "../ui/table.js";
import { CUTS, HESTON, MODELS, SMILES, WINGS } from "../ui/wording.js";
import { waterfall } from "./waterfall.js";

const SOURCES = { default: "default parameters", request: "as chosen here" };
const SPREADS = { atm: "ATM", ...WINGS, barrier_shift: "Barrier shift", bounds: "No-arbitrage bounds" };

/** The service's percent and pips are of one date's amount, where the headline's are of all the dates'. */
function premiumTable({ premium, price, black_scholes: flat }, [foreign, domestic], firstTrade) {
  const style = (name, value, places) => value !== null && [name, fixed(value, places)];
  return table(isSizedByDate(firstTrade) ? "Premium, as a share of one date's amount" : "Premium", [
    [`${domestic} cash`, amount(premium.domestic_cash)],
    [`${foreign} cash`, amount(premium.foreign_cash)],
    style(`% ${domestic}`, premium.domestic_percent, 4),
    style(`% ${foreign}`, premium.foreign_percent, 4),
    style(`${domestic} pips`, premium.domestic_pips, 2),
    style(`${foreign} pips`, premium.foreign_pips, 2),
    style("% of payout", premium.percent_of_payout, 3),
    [`Smile value, ${domestic}`, amount(price - flat)],
  ]);
}

function riskTables(risk, [foreign, domestic], { money }) {
  const row = (name, key) => risk[key] && [name, money(risk[key])];
  return [
    table("Hedges and time", [
      [`Spot, premium in ${domestic}`, deal(risk.spot_hedge)],
      [`Spot, premium in ${foreign}`, deal(risk.spot_hedge_with_premium)],
      ["Or forward", deal({ ...risk.forward_delta, amount: -risk.forward_delta.amount })],
      row("Delta for delivery", "forward_delta"),
      row("Theta overnight", "theta_overnight"),
      row(`${foreign} rho per 1%`, "rho_foreign_per_point"),
      row(`${domestic} rho per 1%`, "rho_domestic_per_point"),
    ]),
    table("Per volatility point", [
      row("Vega", "vega_per_point"),
      row("Vanna", "vanna_per_point"),
      row("Volga", "volga_per_point"),
      ...Object.entries(WINGS).map(([key, name]) => row(name, `${key}_per_point`)),
    ]),
  ];
}

function spreadTable({ parts }, currency) {
  const row = ([source, some]) => [
    SPREADS[source] ?? words(source),
    ...["bid", "offer"].map((side) => amount(sum(some.map((part) => part[side])))),
  ];
  const rows = [...Map.groupBy(parts, ({ source }) => source)].map(row);
  return rows.length > 0 && table(`From mid, ${currency}`, rows, ["Spread of", "To bid", "To offer"]);
}

function modelInWords({ model }) {
  const source = model.source === "calibration" ? `stored version ${model.calibration_version}` : SOURCES[model.source];
  const { a, b, c, parameters, mixing, tolerance, ramp, fit_error: miss } = model;
  const figures = (values) =>
    Object.entries(values).map(([name, value]) => value != null && `${HESTON[name] ?? name} ${fixed(value, 4)}`);
  return [
    `${MODELS[model.type]}, ${source}`,
    model.formula === "attenuated"
      ? [words(model.attenuation), ramp && `${ramp} ramp`, figures({ a, b, c })]
      : model.formula,
    mixing != null && `mixing ${fixed(mixing, 2)}`,
    parameters && figures(parameters),
    miss != null && `fit error ${fixed(100 * miss, 3)} vol points`,
    tolerance != null && `tolerance ${tolerance}`,
  ];
}

function marketInWords({ market }, [foreign, domestic]) {
  const { delta, premium_adjusted: adjusted, atm, butterfly } = market.conventions;
  return [
    `forward ${level(market.forward)} (${signed((market.forward - market.spot) / market.pip_size, 1)} pts)`,
    `ATM ${percent(market.atm, 3)}`,
    `${foreign} ${percent(market.foreign_rate, 3)} and ${domestic} ${percent(market.domestic_rate, 3)}, continuous`,
    `${delta} delta, premium ${adjusted ? "included" : "excluded"}`,
    `${words(atm)} ATM`,
    `${butterfly} butterfly`,
    `${SMILES[market.smile]} smile`,
  ];
}

function datesInWords({ market }) {
  const date = (name) => market[`${name}_date`] && `${name} ${market[`${name}_date`]}`;
  const cut = market.cut && `${CUTS[market.cut] ?? words(market.cut)} cut`;
  return [["valuation", "spot", "expiry", "delivery"].map(date), cut, `${fixed(market.expiry_years, 4)} years`];
}

function barriersInWords({ explain: { touch_probability: touch, gamma } }, trade) {
  return barriersOf(trade).length
    ? [`flat touch probability ${percent(touch, 1)}`, gamma != null && `γ ${fixed(gamma, 4)}`]
    : [];
}

/** One line where the legs agree, and otherwise one for each. */
function assumption(name, partsByLeg) {
  const each = partsByLeg.map((parts) => parts.flat(Infinity).filter(Boolean));
  const isShared = each.every((parts) => String(parts) === String(each[0]));
  const line = (parts, leg) => html`
    <dt>${name}${!isShared && `, leg ${leg + 1}`}</dt>
    <dd>${parts.map((part) => html`<span>${part}</span>`)}</dd>
  `;
  return (isShared ? each.slice(0, 1) : each).map((parts, leg) => parts.length > 0 && line(parts, leg));
}

function assumptions({ request: { trades }, reply: { legs } }, currencies) {
  const lines = {
    Dates: legs.map(datesInWords),
    Market: legs.map((leg) => marketInWords(leg, currencies)),
    Model: legs.map(modelInWords),
    Barriers: legs.map((leg, place) => barriersInWords(leg, trades[place])),
  };
  return html`<dl class="assumptions">${Object.entries(lines).map((line) => assumption(...line))}</dl>`;
}

export function details(priced, units) {
  const { total, legs } = priced.reply;
  const currencies = [legs[0].market.pair.slice(0, 3), total.currency];
  return html`
    <div class="tables">
      ${premiumTable(total, currencies, priced.request.trades[0])}
      ${total.risk && riskTables(total.risk, currencies, units)}
      ${waterfall(priced.reply)} ${total.two_way && spreadTable(total.two_way, total.currency)}
    </div>
    ${assumptions(priced, currencies)}
  `;
}
