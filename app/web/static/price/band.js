// The model-risk band: how far the price moves with the choice of model. One press takes another.

import { useAnswer } from "../api/answer.js";
import { ask } from "../api/calls.js";
import { barriersOf } from "../pictures/levels.js";
import { fixed } from "../text/format.js";
import { editModel, hasVannaVolgaPrice } from "../ticket/model.js";
import { Answer, quiet } from "../ui/card.js";
import { html } from "../ui/html.js";
import { stretch } from "../ui/table.js";
import { warningList } from "../ui/warnings.js";
import { MODELS } from "../ui/wording.js";
import { STRUCTURE } from "./quote.js";
import { premiumUnits } from "./units.js";

const SETTLE = 150;

async function modelRisk({ request }, job) {
  return { request, reply: await ask(STRUCTURE, { ...request, with_greeks: false, with_model_risk: true }, job) };
}

function band(priced, currency) {
  const { model_risk: risk, price } = priced.reply.total;
  if (!risk) return warningList(priced.reply.warnings.filter(({ code }) => code === "model_risk_unmeasured"));
  const { cash } = premiumUnits(priced, currency);
  const [{ model }] = priced.reply.legs;
  const closedForm = hasVannaVolgaPrice(priced.request) && { vanna_volga: risk.vanna_volga };
  const prices = { ...closedForm, local_vol: risk.local_vol, local_stochastic_vol: risk.hybrid };
  const all = [risk.low, risk.high, price, ...Object.values(prices)];
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const place = (value) => (high > low ? 0.03 + (0.94 * (value - low)) / (high - low) : 0.5);
  const name = (type) =>
    MODELS[type] + (type === "local_stochastic_vol" && risk.mixing != null ? ` ${fixed(risk.mixing, 2)}` : "");
  const choice = ([type, value]) => {
    const attributes = {
      class: `key point ${type}`,
      "aria-pressed": type === model.type,
      onClick: () => editModel({ type }),
    };
    return html`<button ...${attributes}>${name(type)} <b>${cash(value)}</b></button>`;
  };
  const isRough = model.type in prices && cash(prices[model.type]) !== cash(price);
  const isSmooth = model.ramp === "smooth";
  const toggleRamp = () => editModel({ type: "vanna_volga", formula: "", ramp: isSmooth ? "linear" : "smooth" });
  return html`
    <div class="band-line">
      <span>Model risk <b id="band">${cash(risk.low)} to ${cash(risk.high)}</b></span>
      <div class="track" aria-hidden="true">
        ${stretch("band", place(risk.low), place(risk.high))}
        ${Object.entries(prices).map(([type, value]) => stretch(`point ${type}`, place(value)))}
      </div>
    </div>
    <div class="actions" role="group" aria-label="Price under">
      ${Object.entries(prices).map(choice)}
      ${closedForm && html`<button aria-pressed=${isSmooth} onClick=${toggleRamp}>Smooth ramp</button>`}
    </div>
    ${isRough && quiet("The band is worked out on a coarser grid, so it differs a little from the mid.")}
  `;
}

export function Band({ question, priced, currency }) {
  const dependsOnPath = priced.request.trades.some((trade) => barriersOf(trade).length > 0 || trade.schedule);
  const answer = useAnswer(dependsOnPath ? question : null, modelRisk, SETTLE);
  const status = answer.status || (answer.value || answer.errors ? "" : "Working out the model risk…");
  const instead = !dependsOnPath && quiet("No barriers, so no model risk: the smile fixes this price.");
  return html`
    <div id="model-risk">
      <${Answer} answer=${{ ...answer, status }} instead=${instead}>${(value) => band(value, currency)}<//>
    </div>
  `;
}
