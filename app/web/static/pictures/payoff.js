// What the structure pays at expiry, as the service works it out: a ladder of spots, with the time run down.

import { useAnswer } from "../api/answer.js";
import { ask } from "../api/calls.js";
import { level } from "../text/format.js";
import { Answer, quiet } from "../ui/card.js";
import { Chart } from "../ui/chart.js";
import { html } from "../ui/html.js";
import { inOrder, levelsOf, marksOf, spotsFor } from "./levels.js";

const MOST_PATHS = 3;

/** The ways in which a barrier may be touched before spot ends elsewhere, each with the trades as they then stand. */
function touchedPaths(trades) {
  // What was paid at the hit is gone by expiry, so such a path would show too little.
  if (trades.some(({ pay_at: paid, rebate }) => paid === "hit" || rebate?.pay_at === "hit")) return [];
  const paths = ["lower", "upper"].flatMap((side) => {
    const liveBarrier = (trade) =>
      trade.monitoring !== "expiry" && !trade.touched?.includes(side) && trade[`${side}_barrier`];
    return inOrder(trades.map(liveBarrier).filter(Boolean)).map((reached) => {
      const isHit = (barrier) => barrier && (side === "lower" ? barrier >= reached : barrier <= reached);
      // The service refuses a hit in a window that has not opened. By expiry the window no longer matters.
      const after = (trade) =>
        isHit(liveBarrier(trade)) ? { ...trade, window: undefined, touched: [...(trade.touched ?? []), side] } : trade;
      const when = trades.some((trade) => trade.window && isHit(liveBarrier(trade))) ? " in the window" : "";
      return { name: `Once ${level(reached)} trades${when}`, trades: trades.map(after) };
    });
  });
  return paths.slice(0, MOST_PATHS);
}

async function payoffs(priced, job) {
  const { request, reply } = priced;
  const { strikes, barriers } = levelsOf(priced);
  const years = Math.max(...reply.legs.map(({ market }) => market.expiry_years));
  const axes = [
    { type: "spot", levels: spotsFor(priced, 41, [...strikes, ...barriers]) },
    { type: "time", years: [years] },
  ];
  const line = async ({ name, trades }, place) => {
    const options = { trades, axes, model: { type: "black_scholes" }, with_greeks: false, with_explain: false };
    const { cells } = await ask("v1/scenarios", { market: request.market, ...options }, job);
    return {
      name,
      kind: place ? `touched path-${place}` : "model",
      points: cells.map(({ spot, price }) => [spot, price]),
    };
  };
  const own = { name: `Payoff, ${reply.total.currency}`, trades: request.trades };
  const lines = [];
  for (const path of [own, ...touchedPaths(request.trades)]) lines.push(await line(path, lines.length));
  return { lines, marks: marksOf(priced), expiries: new Set(reply.legs.map(({ market }) => market.expiry_years)).size };
}

export function Payoff({ question, priced }) {
  const answer = useAnswer(question, (_, job) => payoffs(priced, job));
  const picture = ({ lines, marks, expiries }) => html`
    <${Chart} title="Payoff against spot at expiry" xName="Spot" lines=${lines} marks=${marks} />
    ${expiries > 1 && quiet("The legs expire on different days. Each is shown ending at the same spot.")}
  `;
  return html`
    <div id="payoff" class="picture">
      <header><h3>At expiry, before the premium</h3></header>
      <${Answer} answer=${answer}>${picture}<//>
    </div>
  `;
}
