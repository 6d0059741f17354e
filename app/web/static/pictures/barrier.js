// Smile value (price less Black-Scholes) against a barrier's level, under each model.

import { useAnswer, useDemand } from "../api/answer.js";
import { ask, Refusal, refused } from "../api/calls.js";
import { level } from "../text/format.js";
import { Reading } from "../text/reading.js";
import { BARRIERS } from "../ticket/legs.js";
import { DIFFUSIONS, readModelAs } from "../ticket/model.js";
import { Answer, quiet } from "../ui/card.js";
import { Chart } from "../ui/chart.js";
import { choice } from "../ui/fields.js";
import { html, useState } from "../ui/html.js";
import { warningList } from "../ui/warnings.js";
import { LEVELS, MODELS } from "../ui/wording.js";
import { caveats } from "./caveats.js";
import { deviationOf, evenly, inOrder } from "./levels.js";

const POINTS = { alone: 48, compared: 20 };

/** The structure's barriers, as {type, at, legs}. Legs that share one move together. */
const barriersIn = (trades) =>
  BARRIERS.flatMap((type) =>
    inOrder(trades.map((trade) => trade[type]).filter(Boolean)).map((at) => {
      return { type, at, legs: trades.flatMap((trade, leg) => (trade[type] === at ? leg : [])) };
    }),
  );

/** From near spot, out to three standard deviations or past the barrier. */
function levelsFor({ type, at }, market, count) {
  const [deviation, sign] = [deviationOf(market), type === "upper_barrier" ? 1 : -1];
  const distance = (sign * Math.log(at / market.spot)) / deviation;
  const away = (deviations) => market.spot * Math.exp(sign * deviations * deviation);
  const own = distance > 0 && distance < 8;
  return inOrder([...evenly(away(0.05), away(Math.max(3, own ? distance + 0.3 : 0)), count), ...(own ? [at] : [])]);
}

/** One model at a time, each shown as it comes: the service has few places for long requests. */
async function curves({ request, barrier, models }, priced, job) {
  const { market } = priced.reply.legs[barrier.legs[0]];
  const levels = levelsFor(barrier, market, models.length > 1 ? POINTS.compared : POINTS.alone);
  const options = {
    axes: [{ type: barrier.type, legs: barrier.legs, levels }],
    with_greeks: false,
    with_explain: false,
  };
  const drawn = { lines: [], warnings: [], marks: [{ at: barrier.at, label: "Barrier", kind: "barrier" }] };
  for (const model of models) {
    const name = MODELS[model.type];
    job.say(`Pricing under ${name}…`);
    const grid = await ask("v1/scenarios", { ...request, ...options, model }, job).catch(refused);
    const doubts = grid instanceof Refusal ? [{ code: "no_curve", message: grid.message }] : caveats(grid, priced);
    drawn.warnings.push(...doubts.map(({ code, message }) => ({ code, message: `${name}: ${message}` })));
    if (grid.cells)
      drawn.lines.push({ name, kind: model.type, points: grid.cells.map((cell) => [cell.at[0], cell.smile_value]) });
    job.show(drawn);
  }
  return drawn;
}

export function Barrier({ question, priced }) {
  const barriers = barriersIn(priced.request.trades);
  const [chosen, choose] = useState(0);
  const barrier = barriers[chosen] ?? barriers[0];
  const [isCompared, compare] = useDemand(question && { ...question, barrier });
  // Vanna-Volga does not price fixings, so they are drawn under the slower models alone, on demand.
  const quick = priced.request.trades.some((trade) => trade.schedule) ? [] : ["vanna_volga"];
  const models = [...quick, ...(isCompared ? DIFFUSIONS : [])].map((type) => readModelAs(new Reading(), { type }));
  const answer = useAnswer(barrier && question && { ...question, barrier, models }, (asked, job) =>
    curves(asked, priced, job),
  );
  if (!barrier) return quiet("There is no barrier to move.");
  const names = barriers.map(({ type, at }) => `${LEVELS[type]} ${level(at)}`);
  const title = `Price less Black-Scholes, ${priced.reply.total.currency}`;
  const instead = !models.length && quiet("Fixings are slower, so they are drawn on demand.");
  const picture = ({ lines, marks, warnings }) => html`
    ${lines.length > 0 && html`<${Chart} title=${title} xName="Barrier" lines=${lines} marks=${marks} />`}
    ${warningList(warnings)}
  `;
  return html`
    <div class="picture">
      <header>
        <h3>${title}</h3>
        ${choice("Barrier to move", names, barriers.indexOf(barrier), choose)}
        <button onClick=${() => compare(true)} disabled=${!question}>Compare models</button>
      </header>
      <${Answer} answer=${answer} instead=${instead}>${picture}<//>
    </div>
  `;
}
