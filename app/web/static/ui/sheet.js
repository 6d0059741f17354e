// An editable grid, which always ends in one blank row.

import { sum } from "../text/format.js";
import { faultNote, useFaults } from "./errors.js";
import { bind, Input } from "./fields.js";
import { html, useState } from "./html.js";

const MOST_ROWS = 1000;

export const isBlank = (row) => Object.values(row).every((text) => !text.trim());

function withoutBlankEnd(rows) {
  return rows.slice(0, rows.findLastIndex((row) => !isBlank(row)) + 1);
}

/** `columns` are fields by key, each with a `unit` if it has one. Gives each row's controls. */
export function bindRows(id, columns, rows, edit) {
  return [...rows, {}].map((row, place) => {
    const editRow = (changes, ...how) =>
      edit(withoutBlankEnd([...rows, {}].with(place, { ...row, ...changes })), ...how);
    return bind(`${id}-${place + 1}`, columns, row, editRow, `, row ${place + 1}`);
  });
}

/** The rows of `bindRows` that have something in them. */
export const filledRows = (rows) => rows.filter((row) => Object.values(row).some(({ text }) => text.trim()));

/** Clipboard text as rows of cells. Blank lines within are kept: they are the blank cells of a column. */
export const cellsIn = (text) =>
  text
    .replace(/[\r\n]+$/, "")
    .split(/\r\n|\r|\n/)
    .map((line) => line.split("\t").map((cell) => cell.trim()));

/** The rows with a block of cells laid over them from [top, left], as a spreadsheet pastes. Null if it does not fit. */
export function laidOver(rows, keys, block, [top, left]) {
  if (top + block.length > MOST_ROWS || block.some((cells) => cells.slice(keys.length - left).some(Boolean)))
    return null;
  const rowAt = (_, place) => {
    const cells = block[place - top]?.slice(0, keys.length - left) ?? [];
    return { ...rows[place], ...Object.fromEntries(cells.map((text, across) => [keys[left + across], text])) };
  };
  return withoutBlankEnd(Array.from({ length: Math.max(rows.length, top + block.length) }, rowAt));
}

function stepFor({ target, key, shiftKey }) {
  if (key === "Enter") return [shiftKey ? -1 : 1, 0];
  if (key === "ArrowDown" || key === "ArrowUp") return [key === "ArrowUp" ? -1 : 1, 0];
  if (key === "ArrowLeft" && !shiftKey && target.selectionStart === 0) return [0, -1];
  if (key === "ArrowRight" && !shiftKey && target.selectionEnd === target.value.length) return [0, 1];
  return null;
}

function Row({ controls, isActive }) {
  const faults = useFaults(controls);
  const cell = (control) => html`<td><${Input} control=${control} tabindex=${isActive ? 0 : -1} /></td>`;
  return html`
    <tr>${controls.map(cell)}</tr>
    ${faults.length > 0 && html`<tr><td colspan=${controls.length}>${faults.map(faultNote)}</td></tr>`}
  `;
}

/** `rows` come from `bindRows`. `onPaste(text, [row, column])` takes a paste of more than one cell. */
export function Sheet({ title, rows, onPaste }) {
  // Tab runs along the row that has the focus, then leaves the sheet.
  const [active, setActive] = useState(0);
  const grid = rows.map(Object.values);
  const activeRow = Math.min(active, grid.length - 1);

  function placeOf({ target }) {
    const row = grid.findIndex((controls) => controls.some(({ id }) => id === target.id));
    return [row, grid[row].findIndex(({ id }) => id === target.id)];
  }

  function move(event) {
    const [[row, column], step] = [placeOf(event), stepFor(event)];
    const next = step && document.getElementById(grid[row + step[0]]?.[column + step[1]]?.id);
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.select();
  }

  function paste(event) {
    // A paste goes to where the caret last was, which in Firefox may be a cell that has since lost the focus.
    if (event.target !== document.activeElement) return;
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\r\n]/.test(text.replace(/[\r\n]+$/, ""))) return;
    event.preventDefault();
    onPaste(text, placeOf(event));
  }

  const heading = ({ label, unit }) => html`<th scope="col">${label}${unit && html`<small>${unit}</small>`}</th>`;
  // Each column has room for its longest cell, such as a bid and an offer.
  const widths = grid[0].map(
    (_, column) => 1 + Math.min(16, Math.max(7, ...grid.map((controls) => controls[column].text.length))),
  );
  const column = (width) => html`<col style=${{ width: `${(100 * width) / sum(widths)}%` }} />`;
  return html`
    <div class="scrolls">
      <table class="sheet" aria-label=${title} style=${{ "--letters": sum(widths) }}>
        <colgroup>${widths.map(column)}</colgroup>
        <thead><tr>${grid[0].map(heading)}</tr></thead>
        <tbody onKeyDown=${move} onPaste=${paste} onFocusIn=${(event) => setActive(placeOf(event)[0])}>
          ${grid.map((controls, row) => html`<${Row} controls=${controls} isActive=${row === activeRow} />`)}
        </tbody>
      </table>
    </div>
  `;
}
