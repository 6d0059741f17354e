// What the last paste of quotes did. It is pinned under the top bar, since a paste may be made anywhere.

import { session, update } from "../state/session.js";
import { desk, editMarket } from "../state/store.js";
import { today } from "../text/times.js";
import { inPasteWords } from "../ui/advice.js";
import { html } from "../ui/html.js";
import { warningList } from "../ui/warnings.js";

const MOST_ERRORS = 6;

const closeButton = (label) => html`<button onClick=${() => update({ paste: null })}>${label}</button>`;

function refusedPaste({ errors, again }) {
  return html`
    <p class="error"><strong>Nothing was pasted.</strong></p>
    ${errors.slice(0, MOST_ERRORS).map(({ message }) => html`<p class="error">${inPasteWords(message)}</p>`)}
    <p class="actions">
      ${again && html`<button onClick=${again}>Try again</button>`} ${closeButton("Keep the old quotes")}
    </p>
  `;
}

function takenPaste({ pasted, keepsOldCells, notes, tables = [], warnings = [] }) {
  const { rows } = desk().market;
  const fresh = rows.filter(({ expiry }) => pasted?.includes(expiry) ?? true);
  const drop = () =>
    editMarket({ rows: fresh, ...(!keepsOldCells && { quoted_on: today() }) }, "dropping the other expiries");
  const unused = tables.flatMap(({ columns }) => columns.filter(({ field }) => !field).map(({ heading }) => heading));
  return html`
    <p class="actions">
      <span>${[...notes, unused.length ? `Not used: ${unused.join(", ")}.` : ""].join(" ")}</span>
      ${fresh.length < rows.length && html`<button onClick=${drop}>Drop the other expiries</button>`}
      ${closeButton("Close")}
    </p>
    ${warningList(warnings, inPasteWords)}
  `;
}

function report(paste) {
  if (!paste.isReading) return paste.errors ? refusedPaste(paste) : takenPaste(paste);
  return html`<p class="actions">Reading the paste… ${paste.status} ${closeButton("Cancel")}</p>`;
}

export const PasteReport = () =>
  html`<div id="paste-report" class="stack" role="status">${session.paste && report(session.paste)}</div>`;
