// A book's results as a file. The service prices the book again for it, on the calibrations of the run on screen.

import { ask, formOf, Refusal, refused } from "../api/calls.js";
import { update } from "../state/session.js";
import { today } from "../text/times.js";
import { dayOf } from "./roles.js";
import { PRICING } from "./steps.js";

export const DOWNLOADS = { xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", csv: "text/csv" };

export async function download({ fields, book: { run } }, kind) {
  update({ news: "Writing the file…" });
  const form = formOf({ ...fields, calibrations_as_of: run.calibrations_as_of, sheet: kind === "csv" && "results" });
  const job = { say: (news) => update({ news }) };
  const file = await ask(PRICING, form, job, { Accept: DOWNLOADS[kind] }).catch(refused);
  if (file instanceof Refusal) return update({ news: `Nothing was downloaded. ${file.message}` });
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(file),
    download: `results-${dayOf(Object.values(run.markets)) ?? today()}.${kind}`,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return update({ news: `Downloaded as ${link.download}.` });
}
