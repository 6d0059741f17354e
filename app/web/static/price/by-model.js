// The ticket's price under each model.

import { useAnswer } from "../api/answer.js";
import { ask, Refusal, refused } from "../api/calls.js";
import { fixed } from "../text/format.js";
import { Reading } from "../text/reading.js";
import { DIFFUSIONS, editModel, hasVannaVolgaPrice, readModelAs } from "../ticket/model.js";
import { inPageWords } from "../ui/advice.js";
import { Answer } from "../ui/card.js";
import { html } from "../ui/html.js";
import { table } from "../ui/table.js";
import { warningList } from "../ui/warnings.js";
import { MODELS } from "../ui/wording.js";
import { STRUCTURE } from "./quote.js";
import { premiumUnits } from "./units.js";

const SETTLE = 300;
const CHOICES = [
  { type: "black_scholes" },
  ...["linear", "smooth"].map((ramp) => ({ type: "vanna_volga", formula: "", ramp })),
  ...DIFFUSIONS.map((type) => ({ type })),
];

const choicesFor = (request) => CHOICES.filter(({ type }) => type !== "vanna_volga" || hasVannaVolgaPrice(request));

function nameOf({ type, ramp }, used) {
  const detail = ramp ? `${ramp} ramp` : used?.mixing != null && `mixing ${fixed(used.mixing, 2)}`;
  return MODELS[type] + (detail ? `, ${detail}` : "");
}

/** One at a time, each shown as it comes: the service has few places for long requests. */
async function compare({ request, models }, job) {
  const choices = choicesFor(request);
  let replies = [];
  for (const model of models) {
    job.say(`Pricing under ${MODELS[model.type]}…`);
    replies = [...replies, await ask(STRUCTURE, { ...request, model, with_greeks: false }, job).catch(refused)];
    job.show({ choices, replies });
  }
  return { choices, replies };
}

function comparison({ choices, replies }, priced, currency) {
  const { cash, share, currency: code } = premiumUnits(priced, currency);
  const { total, legs, warnings: known } = priced.reply;
  const row = (reply, place) => {
    const choice = choices[place];
    if (reply instanceof Refusal) return [nameOf(choice), "no price"];
    const [name, { price }] = [nameOf(choice, reply.legs[0].model), reply.total];
    const action = choice.type === legs[0].model.type && price === total.price ? "In use" : "Use";
    const use = html`
      <button class="link" aria-label="${action}: ${name}" onClick=${() => editModel(choice)}>${action}</button>
    `;
    return [name, cash(price), share(price), cash(price - total.price), use];
  };
  const doubts = replies.flatMap((reply, place) => {
    const own = reply instanceof Refusal ? [{ code: "no_price", message: inPageWords(reply.message) }] : reply.warnings;
    const fresh = own.filter(({ code }) => !known.some((each) => each.code === code));
    return fresh.map(({ code, message }) => ({ code, message: `${MODELS[choices[place].type]}: ${message}` }));
  });
  return [
    table("Mid, at the ticket's levels", replies.map(row), [
      "Model",
      code,
      "Of the first leg",
      "Less the ticket's",
      "",
    ]),
    warningList(doubts),
  ];
}

export function ByModel({ question, priced, currency }) {
  const models = choicesFor(priced.request).map((choice) => readModelAs(new Reading(), choice));
  const answer = useAnswer(question && { ...question, models }, compare, SETTLE);
  return html`<${Answer} answer=${answer}>${(value) => comparison(value, priced, currency)}<//>`;
}
