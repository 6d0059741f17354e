// The bar at the top: the views, undo, the key, and the latest news.

import { session, update } from "../state/session.js";
import { isPasteOutstanding, redo, steps, undo } from "../state/store.js";
import { html, useLayoutEffect, useRef } from "./html.js";

const VIEWS = { price: "Price", book: "Book", calibrate: "Calibrate" };

function KeyForm() {
  const box = useRef();
  useLayoutEffect(() => {
    const { form } = box.current;
    if (!session.key) box.current.focus();
    // The form goes once a key is accepted, and the focus must not go with it.
    return () => form.contains(document.activeElement) && document.querySelector("[aria-current]").focus();
  }, []);

  function submit(event) {
    event.preventDefault();
    update({ key: box.current.value.trim() });
  }

  return html`
    <form id="key-form" onSubmit=${submit}>
      <label for="key">Key</label>
      <input id="key" type="password" autocomplete="off" ref=${box} />
      <button>Use key</button>
    </form>
  `;
}

/** `brief` is the price in a few figures, for when its card is out of sight. Any children are pinned under it. */
export function TopBar({ view, brief, children }) {
  const link = ([name, label]) => html`<a href="#${name}" aria-current=${name === view ? "page" : null}>${label}</a>`;
  // Not `disabled`, which would drop the focus after the last step.
  const button = (name, action, next) => html`
    <button onClick=${action} aria-disabled=${!next} title=${next ? `${name}: ${next.label}` : ""}>${name}</button>
  `;
  const lastStep = isPasteOutstanding() ? { label: "the paste" } : steps.undo.at(-1);
  const bar = html`
    <header class="top">
      <h1>vv-pricer</h1>
      <nav aria-label="Views">${Object.entries(VIEWS).map(link)}</nav>
      <span id="news" role="status">${session.news}</span>
      ${brief !== undefined && html`<span id="price-in-brief" role="status">${brief}</span>`}
      ${session.needsKey && html`<${KeyForm} />`}
      <div class="actions">
        ${button("Undo", undo, lastStep)} ${button("Redo", redo, steps.redo.at(-1))}
      </div>
      <a href="docs" class="api">API</a>
    </header>
  `;
  return html`<div class="pinned">${bar}${children}</div>`;
}
