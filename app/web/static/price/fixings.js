// A trade's fixings, or a strip's dates: each one's forward, the chance of surviving to it, and its share of the price.

import { day, fixed, level, percent } from "../text/format.js";
import { html } from "../ui/html.js";
import { figure, stretch, table } from "../ui/table.js";

function legFixings({ fixings, expected_life: life, ...leg }, name, units) {
  const mayEnd = fixings.some(({ probability_alive: alive }) => alive != null && alive < 1 - 1e-9);
  const chance = (alive) => [html`<div class="track">${stretch("total", 0, alive)}</div>`, percent(alive, 1)];
  const row = ({ date, years, forward, probability_alive: alive, price }) => [
    date ? day(date) : `${fixed(years, 3)} years`,
    ...(mayEnd ? chance(alive) : []),
    level(forward),
    units.cash(price),
  ];
  const headings = ["Date", ...(mayEnd ? ["", "Still alive"] : []), "Forward", `Mid, ${units.currency}`];
  const figures = [
    mayEnd && life != null && figure("Expected life", `${fixed(12 * life, 1)} months`),
    leg.gain_so_far > 0 && figure("Gain so far", level(leg.gain_so_far)),
    leg.count_so_far > 0 && figure("Gains so far", fixed(leg.count_so_far, 0)),
    leg.average_so_far && figure("Average so far", level(leg.average_so_far)),
  ].filter(Boolean);
  return html`
    ${figures.length > 0 && html`<dl class="key-figures">${figures}</dl>`}
    ${table(name, fixings.length ? fixings.map(row) : [["None"]], headings, mayEnd ? "fixings with-bars" : "fixings")}
  `;
}

export function fixingTables({ reply: { legs } }, units) {
  const name = (place) => (legs.length > 1 ? `Leg ${place + 1}, still to come` : "Still to come");
  return legs.map((leg, place) => leg.fixings && legFixings(leg, name(place), units));
}
