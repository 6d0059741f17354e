// What the reports on a book share: their request, and what they say of the trades that they leave out.

import { useAnswer } from "../../api/answer.js";
import { ask, formOf } from "../../api/calls.js";
import { currenciesOf } from "../../state/shape.js";
import { counted } from "../../text/format.js";
import { inFileWords } from "../../ui/advice.js";
import { Answer, quiet } from "../../ui/card.js";
import { html } from "../../ui/html.js";
import { warningList } from "../../ui/warnings.js";
import { useTradesBehind } from "./behind.js";

/** The currency that was asked for, or else USD if the book has it, or else that of its first pair. */
function reportCurrency({ fields, book }) {
  const currencies = Object.keys(book.run.markets).flatMap((pair) => currenciesOf(pair).reverse());
  return fields.report_currency.trim() || (currencies.includes("USD") ? "USD" : currencies[0]);
}

/** The fields of a report on the book as it was `priced`, on the same calibrations. */
export function reportFields(priced) {
  const { by_expiry: _, ...fields } = priced.fields;
  return { ...fields, report_currency: reportCurrency(priced), calibrations_as_of: priced.book.run.calibrations_as_of };
}

export const askForReport = (name, fields, job) => ask(`v1/portfolio/${name}/csv`, formOf(fields), job);

/** A report's own warnings. Those of a kind that the book or its rows already show are folded away. */
function warningsOf({ warnings }, { book, rows }) {
  const known = new Set([book, ...rows].flatMap((each) => each.warnings?.map(({ code }) => code) ?? []));
  known.delete("partial_total"); // A report that lacks trades must say so in plain sight.
  const { true: repeated, false: own = [] } = Object.groupBy(warnings, ({ code }) => known.has(code));
  const folded = () => html`
    <details>
      <summary>${counted(repeated.length, "warning")} of kinds that the book or its trades have too</summary>
      ${warningList(repeated, inFileWords)}
    </details>
  `;
  return [warningList(own, inFileWords), repeated && folded()];
}

/**
 * Asks `work(priced, job)` once the book is priced, and shows the report through `children(report, priced, opens)`.
 * `opens` is that of `useTradesBehind`. `options` is whatever else the report depends on.
 */
export function Report({ reports: { priced, question }, options, work, children }) {
  async function report(_, job) {
    job.say("Working it out…");
    return { priced, report: await work(priced, job) };
  }

  const answer = useAnswer(question && { ...question, options }, report);
  const [opens, dialog] = useTradesBehind(answer.state === "current" ? answer.value : null);
  const content = (value) => [children(value.report, value.priced, opens), warningsOf(value.report, value.priced)];
  const instead = !priced && quiet("The book has no price yet.");
  return html`<${Answer} answer=${answer} reword=${inFileWords} instead=${instead}>${content}<//>${dialog}`;
}
