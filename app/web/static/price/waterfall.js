// From the Black-Scholes value, through each adjustment, to the price.

import { capital, fixed, placesFor, signed, sum, words } from "../text/format.js";
import { table, waterfallBars } from "../ui/table.js";

const NAMES = { gap: "Smile gap", smile: "Vanilla smile", model: "Model's smile" };

export function waterfall({ legs, total: { black_scholes: flat, price, currency } }) {
  const adjustments = legs.flatMap(({ explain }) => Object.entries(explain.adjustments));
  const scale = sum(legs.map(({ black_scholes: each }) => Math.abs(each)));
  let reached = flat;
  const steps = [...Map.groupBy(adjustments, ([name]) => name)]
    .map(([name, entries]) => [name, sum(entries.map(([, size]) => size))])
    .filter(([, size]) => Math.abs(size) > 1e-12 * scale)
    .map(([name, size]) => ({ name: NAMES[name] ?? capital(words(name)), from: reached, to: (reached += size) }));
  const ends = [0, flat, price, ...steps.map(({ to }) => to)];
  const span = Math.max(...ends) - Math.min(...ends);
  const places = span >= 1000 ? 0 : placesFor(span);
  const bar = waterfallBars([{ from: flat, to: price }, ...steps]);
  const rows = [
    ["Black-Scholes", bar(0, flat, "flat"), fixed(flat, places)],
    ...steps.map(({ name, from, to }) => [name, bar(from, to), signed(to - from, places)]),
    ["Price", bar(0, price, "total"), fixed(price, places)],
  ];
  return table(`From Black-Scholes, ${currency}`, rows, null, "waterfall with-total");
}
