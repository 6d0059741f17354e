// The calls behind a price: strikes that legs share, the unknown level, the mid, and then risk, bid and offer.

import { ask, Refusal, refused } from "../api/calls.js";
import { withUsualPip } from "../market/pairs.js";
import { isDiffusion } from "../ticket/model.js";

export const STRUCTURE = "v1/structure";
const MOST_ROUNDS = 8;
const FLAT = { model: { type: "black_scholes" }, with_greeks: false };
// In percent.
const NO_DELTA = 1e-7;

/** The API names only the market's own ATM strike. If that is not delta-neutral, secant steps go on from it. */
async function deltaNeutralStrike(market, vanilla, job) {
  async function straddleAt(level) {
    const trades = ["call", "put"].map((option) => ({ ...vanilla, ...level, option }));
    const [call, put] = (await ask(STRUCTURE, { market, trades, ...FLAT }, job)).legs;
    return { strike: call.strike, delta: call.delta_percent + put.delta_percent };
  }

  let [before, last] = [null, await straddleAt({})];
  for (let round = 0; round < MOST_ROUNDS; round++) {
    if (Math.abs(last.delta) < NO_DELTA) return last.strike;
    const slope = before && (last.delta - before.delta) / (last.strike - before.strike);
    const step = slope ? -last.delta / slope : last.strike / 1e4;
    [before, last] = [last, await straddleAt({ strike_at: undefined, strike: last.strike + step })];
  }
  throw new Refusal([{ field: "trade.strike", message: "No delta-neutral strike was found. Write ATM, or a level." }]);
}

async function lentStrike(market, { vanilla, isDeltaNeutral }, job) {
  if (isDeltaNeutral) return deltaNeutralStrike(market, vanilla, job);
  return (await ask("v1/price", { market, trade: vanilla, ...FLAT }, job)).strike;
}

async function withLentStrike(market, trade, lender, leg, job) {
  if (!lender) return trade;
  const strike = await lentStrike(market, lender, job).catch(refused);
  if (!(strike instanceof Refusal)) return { ...trade, strike_delta: undefined, strike_at: undefined, strike };
  const atLeg = (error) => ({ ...error, field: error.field.replace(/^trade(s\[\d\]|\b)/, `trades[${leg}]`) });
  throw new Refusal(strike.errors.map(atLeg));
}

function atLevel(request, { type, legs }, level) {
  return {
    ...request,
    trades: request.trades.map((trade, leg) => (legs.includes(leg) ? { ...trade, [type]: level } : trade)),
  };
}

async function solve(request, { solve: { solve_for, target, at: wanted }, two_way }, job) {
  // With no spreads quoted, the bid and the offer are the mid.
  const at = two_way ? wanted : "mid";
  const aim = { solve_for, target: { ...target, at }, ...(at !== "mid" && { two_way }) };
  return { ...(await ask("v1/solve", { ...request, ...aim, with_greeks: false }, job)), target, at };
}

/** Gives {request, reply, solved, two_way}. The request is the final one's market, trades and model. */
export async function quote(draft, job) {
  const { model, two_way, lenders } = draft;
  const market = await withUsualPip(draft.market, job);
  const trades = await Promise.all(
    draft.trades.map((trade, leg) => withLentStrike(market, trade, lenders[leg], leg, job)),
  );
  if (isDiffusion(model)) job.say(draft.solve ? "Solving…" : "Pricing…");
  const solved = draft.solve && (await solve({ market, trades, model }, draft, job));
  const request = solved
    ? atLevel({ market, trades, model }, solved.solve_for, solved.level)
    : { market, trades, model };
  const mid = await ask(STRUCTURE, { ...request, with_greeks: false }, job);
  const known = { request, solved, two_way };
  // A diffusion model's risk can take seconds, so its mid does not wait for that.
  if (isDiffusion(mid.legs[0].model)) {
    job.show({ ...known, reply: mid });
    job.say(two_way ? "Working out the Greeks, bid and offer…" : "Working out the Greeks…");
  }
  const reply = await ask(STRUCTURE, { ...request, two_way }, job).catch(refused);
  if (!(reply instanceof Refusal)) return { ...known, reply };
  // The mid stands if only its risk is too much work, but not beside a field that is wrong.
  if (reply.errors[0].field.startsWith("two_way.")) throw reply;
  return { ...known, reply: mid, whyNoRisk: reply.message };
}
