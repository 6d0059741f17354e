// Figures, in tables and under names.

import { html } from "./html.js";

/** A named value, for a `dl`. */
export const figure = (name, value, note) =>
  html`<div><dt>${name}</dt><dd>${value}</dd>${note && html`<dd class="quiet">${note}</dd>`}</div>`;

/** Each row begins with its heading. Rows that are false are left out. */
export function table(caption, rows, headings, kind = "") {
  // A narrow screen may show each figure under its own heading, from `data-heading`.
  const names = headings?.slice(1).map((heading) => (typeof heading === "string" ? heading : null));
  const cell = (content, place) => html`<td data-heading=${names?.[place]}>${content}</td>`;
  const row = ([name, ...cells]) => html`<tr><th scope="row">${name}</th>${cells.map(cell)}</tr>`;
  return html`
    <div class="scrolls ${kind}">
      <table class="figures">
        <caption>${caption}</caption>
        ${headings && html`<thead><tr>${headings.map((text) => html`<th scope="col">${text}</th>`)}</tr></thead>`}
        <tbody>${rows.filter(Boolean).map(row)}</tbody>
      </table>
    </div>
  `;
}

/** A stretch of a `.track`, between two shares of its width. */
export function stretch(kind, from, to = from) {
  const width = from === to ? "" : `${100 * Math.abs(to - from)}%`;
  return html`<span class=${kind} style=${{ left: `${100 * Math.min(from, to)}%`, width }} />`;
}

/** Gives a function that draws an amount as a bar from the middle, on the scale of these `amounts`. */
export function signedBars(amounts) {
  const reach = amounts.reduce((most, each) => Math.max(most, Math.abs(each) || 0), 0) || 1;
  return (each) => html`<div class="track">${stretch(each < 0 ? "down" : "up", 0.5, 0.5 + each / reach / 2)}</div>`;
}

/** For `steps`, each {from, to}: gives a function that draws a bar on the scale of them all, which includes zero. */
export function waterfallBars(steps) {
  const ends = [0, ...steps.flatMap(({ from, to }) => [from, to])];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const share = (value) => (value - low) / (high - low || 1);
  return (from, to, kind = to > from ? "up" : "down") =>
    html`<div class="track">${stretch(kind, share(from), share(to))}</div>`;
}
