// The ticket: pair and spot, a structure, its legs, and the model.

import { deviationOf } from "../pictures/levels.js";
import { linkToTicket } from "../state/link.js";
import { desk, editTicket } from "../state/store.js";
import { Card } from "../ui/card.js";
import { Copy } from "../ui/copy.js";
import { Field, FieldFold, fieldList } from "../ui/fields.js";
import { html, useState } from "../ui/html.js";
import { LegGrid } from "./grid.js";
import { expiryFor, hasOwnSchedule } from "./legs.js";
import { pairButtons, PairField } from "./pair.js";
import { shapeOf, swapped, templates } from "./templates.js";

const [SINGLE, OWN] = ["Single trade", "Your own"];
const MOST_LEGS = 8;

/** About 1.2 standard deviations, in round half percents. */
const barrierDistance = (market) => market && `${Math.max(0.5, Math.round(240 * deviationOf(market)) / 2)}%`;

/** The choice shows what the legs are now. A new one keeps the first leg's expiry and notional. */
function structureControl(answer) {
  const { currencies, ticket } = desk();
  const all = templates(currencies[0], barrierDistance(answer.value?.reply.legs[0].market));
  const nameOf = (legs) => Object.keys(all).find((name) => shapeOf(all[name]) === shapeOf(legs));
  const otherSide = nameOf(swapped(ticket.legs))?.concat(", sides swapped");
  const text = nameOf(ticket.legs) ?? otherSide ?? (ticket.legs.length === 1 ? SINGLE : OWN);
  const names = [...new Set([SINGLE, ...Object.keys(all), text])];

  function set(name) {
    const [first] = ticket.legs;
    const shared = Object.entries(first).filter(([key]) => /^(expiry|cut|notional)/.test(key));
    const alone = { ...first, strike: first.strike === "?" ? "ATMF" : (first.strike ?? "ATMF") };
    const [head, ...others] = all[name] ?? [hasOwnSchedule(first) ? { strike: "ATMF", type: "vanilla" } : alone];
    const legs = [
      { ...Object.fromEntries(shared), ...head, ...expiryFor(first, { monitoring: "", ...head }) },
      ...others,
    ];
    editTicket({ legs, target: "" }, "changing the structure", "structure");
  }

  const options = Object.fromEntries(names.map((name) => [name, name]));
  return { id: "structure", label: "Structure", name: "Structure", text, options, set, applies: true, wide: true };
}

/** The other side of the same deal: a premium that was paid at the offer is received at the bid. */
function swapSides() {
  const { legs, target = "", target_at: at = "mid" } = desk().ticket;
  const size = target.trim().replace(/^[-+−–(]|\)$/g, "");
  const opposite = !size || /^[-−–(]/.test(target.trim()) ? size : `-${size}`;
  const otherSide = { bid: "offer", offer: "bid" }[at] ?? at;
  editTicket({ legs: swapped(legs), target: opposite, target_at: otherSide }, "swapping the sides");
}

export function TicketCard({ controls: { legs, model, terms }, spot, answer }) {
  const [showsAll, setShowsAll] = useState(false);
  const texts = desk().ticket.legs;
  const addLeg = () => editTicket({ legs: [...texts, {}] }, "adding a leg");
  const settings = [...Object.values(model), terms.barrier_shift];
  const link = html`<${Copy} label="Copy link" text=${linkToTicket} done="It holds this ticket and its market." />`;
  return html`
    <${Card} id="ticket" title="Trade" tools=${[pairButtons(), link]}>
      <div class="fields"><${PairField} />${fieldList([spot, structureControl(answer)])}</div>
      <${LegGrid} legs=${legs} answer=${answer} showsAll=${showsAll} />
      <div class="fields"><${Field} control=${terms.target} /><${Field} control=${terms.target_at} /></div>
      <div class="actions">
        <button id="add-leg" onClick=${addLeg} disabled=${texts.length >= MOST_LEGS}>Add a leg</button>
        <button onClick=${swapSides}>Swap sides</button>
        <button aria-expanded=${showsAll} onClick=${() => setShowsAll(!showsAll)}>
          ${showsAll ? "Fewer" : "More"} terms
        </button>
      </div>
      <${FieldFold} id="model" title="Model and barrier shift" controls=${settings} />
    <//>
  `;
}
