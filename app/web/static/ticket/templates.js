// Structures to start from. Levels are in shorthand, so they suit any pair.

import { UNKNOWN } from "../text/levels.js";

const leg = (side, option, strike = "", more = {}) => ({ type: "vanilla", side, option, strike, ...more });

/** The same structure for a seller of Ccy1. */
function mirrored({ option, lower_barrier: lower = "", upper_barrier: upper = "", ...rest }) {
  const barriers = { lower_barrier: upper.replace("+", "-"), upper_barrier: lower.replace("-", "+") };
  return { ...rest, ...barriers, option: option === "call" ? "put" : "call" };
}

/** By name. `away` is a barrier's distance from spot, such as "5%". */
export function templates(foreign, away = "5%") {
  const bothWays = (name, ...legs) => ({
    [`${name}, to buy ${foreign}`]: legs,
    [`${name}, to sell ${foreign}`]: legs.map(mirrored),
  });
  const spread = [leg("buy", "call", "ATMF"), leg("sell", "call", "25D")];
  return {
    Straddle: [leg("buy", "call", "ATM"), leg("buy", "put")],
    Strangle: [leg("buy", "call", "25D"), leg("buy", "put", "25D")],
    "Risk reversal": [leg("buy", "call", "25D"), leg("sell", "put", "25D")],
    "Call spread": spread,
    "Put spread": spread.map(mirrored),
    ...bothWays("Seagull", ...spread, leg("sell", "put", UNKNOWN)),
    ...bothWays(
      "Forward extra",
      leg("buy", "call", UNKNOWN),
      leg("sell", "put", "", { type: "knock_in", lower_barrier: `-${away}` }),
    ),
    ...bothWays(
      "Knock-out forward",
      leg("buy", "call", UNKNOWN, { type: "knock_out", upper_barrier: `+${away}` }),
      leg("sell", "put", "", { type: "knock_out" }),
    ),
    ...bothWays(
      "Target forward",
      leg("buy", "call", UNKNOWN, { type: "target_forward", target: "4 gains", last_payment: "full", leverage: "2" }),
    ),
    ...bothWays(
      "Accumulator",
      leg("buy", "call", UNKNOWN, { type: "accumulator", leverage: "2", upper_barrier: `+${away}` }),
    ),
  };
}

/** The same for legs that differ only in their levels and amounts. */
export function shapeOf(legs) {
  const shape = (each) => [each.type ?? "vanilla", each.option ?? "call", each.side ?? "buy"];
  return JSON.stringify([legs.map(shape), legs.slice(1).map(({ strike }) => !strike?.trim())]);
}

export const swapped = (legs) => legs.map((each) => ({ ...each, side: each.side === "sell" ? "buy" : "sell" }));
