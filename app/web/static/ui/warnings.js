// The service's warnings.

import { capital, words } from "../text/format.js";
import { inPageWords } from "./advice.js";
import { html } from "./html.js";

// For the codes that do not read well as they stand.
const TITLES = {
  extrapolated: "Outside the quotes",
  pair_order: "Pair reversed",
  no_calendar: "No holiday calendar",
  beyond_calendar: "Beyond the holiday calendar",
  unusual_level: "Unusual strike or barrier",
  implausible_atm: "Implausible ATM",
  non_business_expiry: "Expiry on a closed day",
};

export const titleOf = (code) => TITLES[code] ?? capital(words(code).replace(/(knock|no) (out|touch)/, "$1-$2"));

/** `reword` is for messages about the user's own files, which the page's labels do not fit. */
export function warningList(warnings, reword = inPageWords) {
  const once = new Map(warnings.map((warning) => [warning.message, warning]));
  const item = ({ code, message }) =>
    html`<li class="notice"><strong>${titleOf(code)}.</strong> ${reword(message)}</li>`;
  return once.size > 0 && html`<ul class="warnings" aria-label="Warnings">${[...once.values()].map(item)}</ul>`;
}
