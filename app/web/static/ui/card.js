// The frames of the page: cards, folds, and the body that shows an answer.

import { STILL_WAITING } from "../api/calls.js";
import { useRemembered } from "../state/saved.js";
import { ErrorList } from "./errors.js";
import { html, useLayoutEffect, useRef } from "./html.js";

export function Card({ id, title, tools, children }) {
  return html`
    <section class="card" id=${id} aria-labelledby="${id}-title">
      <header><h2 id="${id}-title">${title}</h2>${tools}</header>
      ${children}
    </section>
  `;
}

/** Its children exist, and so ask their questions, only while it is open. It opens by itself when `needed`. */
export function Fold({ id, title, note, needed = false, startsOpen = false, class: kind, children }) {
  const [isOpen, setOpen] = useRemembered(`fold/${id}`, startsOpen);
  useLayoutEffect(() => void (needed && setOpen(true)), [needed]);

  function toggle(event) {
    event.preventDefault();
    setOpen(!isOpen);
  }

  return html`
    <details id=${id} class=${kind} open=${isOpen}>
      <summary onClick=${toggle}><span>${title}</span>${note && html`<span class="quiet">${note}</span>`}</summary>
      ${isOpen && html`<div class="folded">${children}</div>`}
    </details>
  `;
}

/**
 * Shows an answer's value through `children(value)`, or its errors, and never both. What no longer answers the
 * question is greyed. `instead` is content to show when there is nothing to ask.
 */
export function Answer({ answer, instead, reword, children }) {
  const { value, errors, status, askAgain } = answer;
  const retry = status === STILL_WAITING && html`${" "}<button class="link" onClick=${askAgain}>Ask again</button>`;
  const state = instead ? "idle" : answer.state;
  const body = useRef();
  // An error keeps the height of what it replaces, so that the page does not jump while someone types.
  const minHeight = errors && !instead ? body.current?.offsetHeight : "";
  return html`
    <div class="answer" data-state=${state}>
      <p class="status" role="status">${!instead && [status, retry]}</p>
      <div class="content" ref=${body} style=${{ minHeight }} aria-busy=${state === "pending"}>
        ${instead || (errors ? html`<${ErrorList} errors=${errors} reword=${reword} />` : value && children(value))}
      </div>
    </div>
  `;
}

export const quiet = (text) => html`<p class="quiet">${text}</p>`;
