// Errors: listed where the answer would be, and each marked at the control that it names.

import { rounded } from "../text/format.js";
import { inPageWords } from "./advice.js";
import { createContext, html, useContext } from "./html.js";

const MOST_SHOWN = 6;

/** The errors of the view's request, from `located`. */
export const Faults = createContext([]);

/** The service states its limits in decimals. */
function inPercent(message) {
  const limit = /^(Must be [a-z ]+) (\S+), but is (\S+)\./;
  return message.replace(
    limit,
    (_, rule, bound, value) => `${rule} ${rounded(100 * bound)}%, but is ${rounded(100 * value)}%.`,
  );
}

/** Adds to each of an answer's errors the control that `reading` took its field from. */
export function located({ errors = [] }, reading) {
  const faults = errors.map(({ field, message }) => {
    const control = reading.controlFor(field);
    const isPercent = control?.percent || field.endsWith("_delta");
    const text = control ? (isPercent ? inPercent(message) : message) : field ? `${field}: ${message}` : message;
    return { control, message: text };
  });
  // Legs that share a control would each repeat its error.
  const once = new Map(faults.map((fault) => [`${fault.control?.id} ${fault.message}`, fault]));
  return [...once.values()].map((fault, place) => ({ ...fault, isSpelledOut: place < MOST_SHOWN }));
}

/** The faults at any of these controls. */
export function useFaults(controls) {
  return useContext(Faults).filter(({ control }) => controls.some(({ id }) => control && id === control.id));
}

export function faultNote({ control, message, isSpelledOut }) {
  const text = `${control.name}: ${inPageWords(message)}`;
  return isSpelledOut && html`<p class="error field-error" id="${control.id}-error">${text}</p>`;
}

/** `reword` is for messages about the user's own files, which the page's labels do not fit. */
export function ErrorList({ errors, reword = inPageWords }) {
  const line = ({ control, field, message }) => {
    // A message about a file says where it is by itself.
    const place = field && !/^(markets|trades|rates)/.test(field) && `${field}: `;
    const lead = () => document.getElementById(control.id)?.focus();
    return html`
      <p class="error">
        ${control ? [html`<button class="link" onClick=${lead}>${control.name}</button>`, ": "] : place}
        ${reword(message)}
      </p>
    `;
  };
  const more = errors.length - MOST_SHOWN;
  return html`
    <div class="problems" role="alert">
      ${errors.slice(0, MOST_SHOWN).map(line)}
      ${more > 0 && html`<details><summary>${more} more</summary>${errors.slice(MOST_SHOWN).map(line)}</details>`}
    </div>
  `;
}
