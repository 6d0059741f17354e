// A figure that opens to the trades behind it.

import { useAnswer } from "../../api/answer.js";
import { counted, money } from "../../text/format.js";
import { tradeInWords } from "../../text/trades.js";
import { inFileWords } from "../../ui/advice.js";
import { Answer, quiet } from "../../ui/card.js";
import { html, useLayoutEffect, useRef, useState } from "../../ui/html.js";
import { table } from "../../ui/table.js";

const AT_A_TIME = 50;

/** A table of which only the first rows are drawn, with a button for more. `draw(items)` gives the table. */
export function FirstFew({ items, count, draw }) {
  const [shown, setShown] = useState(count);
  const left = items.length - shown;
  const more = html`
    <p><button aria-disabled=${left <= 0} onClick=${() => setShown(shown + AT_A_TIME)}>
      ${left > 0 ? `Show more (${left} left)` : "All are shown"}
    </button></p>
  `;
  return [draw(items.slice(0, shown)), items.length > count && more];
}

function tradeTable({ heading, note, shares }) {
  const largestFirst = shares.filter(({ amount }) => amount !== 0);
  largestFirst.sort((one, other) => Math.abs(other.amount) - Math.abs(one.amount));
  const line = ({ row: { id, number, pair, terms, strike, deal }, amount }) => [
    id ?? (number ? `No. ${number}` : "None"),
    [pair, terms && tradeInWords(terms, pair, strike), deal === "removed" && "No longer in the book"]
      .filter(Boolean)
      .join(" · "),
    money(amount),
  ];
  const draw = (some) => table("Trades", some.map(line), ["Id", "Trade", heading]);
  return html`
    ${quiet(`${counted(largestFirst.length, "trade")}, largest first. ${note ?? ""}`)}
    <${FirstFew} items=${largestFirst} count=${AT_A_TIME} draw=${draw} />
  `;
}

function Trades({ title, find, onClose }) {
  const dialog = useRef();
  useLayoutEffect(() => dialog.current.showModal(), []);
  const answer = useAnswer({ title }, (_, job) => find(job));
  return html`
    <dialog class="behind" id="behind" ref=${dialog} aria-label=${title} onClose=${onClose}>
      <header><h3>${title}</h3><button onClick=${() => dialog.current.close()}>Close</button></header>
      <${Answer} answer=${answer} reword=${inFileWords}>${tradeTable}<//>
    </dialog>
  `;
}

/**
 * Gives `opens(text, title, find)`, which makes a figure's button, and the dialog that those buttons open.
 * `find(job)` gives {heading, note?, shares: [{row, amount}]}. `report` is null while the figures are stale: they then
 * do not open, and an open dialog closes.
 */
export function useTradesBehind(report) {
  const [opened, setOpened] = useState(null);

  function opens(text, title, find) {
    const open = () => report && setOpened({ report, title, find });
    return html`
      <button class="link opens" title="Show the trades" aria-disabled=${!report} onClick=${open}>${text}</button>
    `;
  }

  const isOpen = opened?.report === report;
  return [opens, isOpen && html`<${Trades} key=${opened.title} ...${opened} onClose=${() => setOpened(null)} />`];
}
