// What a desk reads first: bid, mid and offer, the legs, and the hedge.

import { desk, editTicket } from "../state/store.js";
import { amount, capital, deal, fixed, percent, quotedLevel } from "../text/format.js";
import { UNKNOWN } from "../text/levels.js";
import { tradeInBrief, tradeInWords } from "../text/trades.js";
import { html } from "../ui/html.js";
import { figure, table } from "../ui/table.js";
import { MODELS, SOLVABLE } from "../ui/wording.js";

const legInWords = (trade, { strike, market }) => tradeInWords(trade, market.pair, strike);

function solvedLine({ level: found, other_levels: others, solve_for: { type }, target, at }) {
  const fix = (other) => {
    const legs = desk().ticket.legs.map((leg) =>
      leg[type]?.trim() === UNKNOWN ? { ...leg, [type]: quotedLevel(other) } : leg,
    );
    editTicket({ legs }, "fixing a level");
  };
  const choice = (other) => [
    " ",
    html`<button class="link" onClick=${() => fix(other)}>${quotedLevel(other)}</button>`,
  ];
  const side = at === "mid" ? at : `the ${at}`;
  const aim = target.value ? `${amount(target.value)} ${target.currency}` : "zero cost";
  return html`
    <p class="solved">
      ${SOLVABLE[type]} <output id="solved">${quotedLevel(found)}</output> for ${aim} at ${side}
      ${others.length > 0 && html`<span class="quiet">${" "}Also:${others.slice(0, 4).map(choice)}</span>`}
    </p>
  `;
}

export function headline({ request, reply: { legs, total }, solved, two_way: asked }, units) {
  const currency = html`<span class="unit">${units.currency}</span>`;
  const side = (name, id, value) => html`
    <div class=${id}>
      <dt>${name}</dt>
      <dd><output id=${id}>${value === undefined ? "–" : [units.cash(value), " ", currency]}</output></dd>
      <dd class="quiet">${value === undefined ? !asked && "No spreads quoted" : units.share(value)}</dd>
    </div>
  `;
  const models = [...new Set(legs.map(({ model }) => MODELS[model.type]))];
  const what =
    legs.length === 1 ? legInWords(request.trades[0], legs[0]) : capital(request.trades.map(tradeInBrief).join(", "));
  return html`
    <p class="quiet" id="priced">${legs[0].market.pair} · ${what} · ${models.join(" and ")}</p>
    ${solved && solvedLine(solved)}
    <dl class="two-way">
      ${side("Bid", "bid", total.two_way?.bid)}
      ${side("Mid", "premium", total.price)}
      ${side("Offer", "offer", total.two_way?.offer)}
    </dl>
  `;
}

const hedgeOf = ({ risk }, { currency }) =>
  risk && (currency === risk.spot_hedge.currency ? risk.spot_hedge_with_premium : risk.spot_hedge);

export function legTable({ request, reply: { legs, total } }, units) {
  const figures = (each) => [
    units.cash(each.price),
    each.strike_vol ? percent(each.strike_vol) : "",
    each.delta_percent == null ? "" : fixed(each.delta_percent, 1),
    each.risk ? deal(hedgeOf(each, units)) : "",
    each.risk ? units.risk(each.risk.vega_per_point.amount) : "",
  ];
  const rows = [
    ...legs.map((leg, place) => [legInWords(request.trades[place], leg), ...figures(leg)]),
    ["Total", ...figures(total)],
  ];
  return table(
    "Legs",
    rows,
    ["Leg", `Mid, ${units.currency}`, "Vol", "Strike Δ", "Spot hedge", `Vega, ${total.currency}`],
    "with-total leg-table wraps",
  );
}

export function keyRisk({ reply: { total } }, units) {
  const { risk } = total;
  return (
    risk &&
    html`
      <dl class="key-figures">
        ${figure("Spot hedge", html`<span id="hedge">${deal(hedgeOf(total, units))}</span>`)}
        ${figure("Vega per point", units.money(risk.vega_per_point))}
        ${figure("Gamma per 1%", units.money(risk.gamma_per_percent))}
        ${figure("Theta per day", units.money(risk.theta_per_day))}
      </dl>
    `
  );
}
