// The pair's stored calibration: what it is, and replacing or retiring it.

import { ask, call, Refusal } from "../api.js";
import { byId } from "../dom.js";
import { fixed } from "../format.js";
import { currentKey } from "../key.js";
import { ATTENUATIONS } from "../price/model.js";
import { inPageWords } from "../wording.js";

const [line, store, retire, writeKey, outcome] = [
  "current-version",
  "store",
  "retire",
  "write-key",
  "store-outcome",
].map(byId);

byId("write-form").addEventListener("submit", (event) => event.preventDefault());

const sorted = (pair) => [pair.slice(0, 3), pair.slice(3)].sort().join("");

function say(text, isError = false) {
  outcome.textContent = text;
  outcome.className = isError ? "error" : "";
}

async function write(pair, request, describe) {
  store.disabled = retire.disabled = true;
  writeKey.removeAttribute("aria-invalid");
  say("Sending…");
  const key = writeKey.value.trim() || currentKey();
  try {
    say(describe(await call(`v1/calibrations/${pair}`, { ...request, key, tries: 5, waiting: say })));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const reasons = {
      401: key ? "The service does not know this key. Enter a write key." : "This needs a write key. Enter one.",
      412: "The stored calibration has changed since it was shown. Look at it above, then try again.",
    };
    say(reasons[error.status] ?? inPageWords(error.message), true);
    if (error.status === 401 || error.status === 403) {
      writeKey.setAttribute("aria-invalid", "true");
      writeKey.focus();
    }
  }
  window.dispatchEvent(new Event("calibrationchange"));
}

/** Nothing can be written until the page has shown what would be written, and over what. */
export function withdrawOffers() {
  store.disabled = retire.disabled = true;
  line.textContent = "";
}

export const forgetOutcome = () => say("");

/** Shows the current version, and gives the headers that let a write replace that one only. */
export async function showStored(pair, job) {
  const { calibrations, unreadable } = await ask("v1/calibrations", undefined, job);
  const ofPair = (each) => sorted(each.pair) === sorted(pair);
  const [current, broken] = [calibrations.find(ofPair), unreadable.find(ofPair)];
  retire.hidden = retire.disabled = !current;
  if (!current) {
    line.textContent = broken?.message ?? `${pair} has none, so it is priced on the default parameters.`;
    return broken ? {} : { "If-None-Match": "*" };
  }
  const { version, tag, created_at: created, model } = current;
  const parameters = ["a", "b", "c"].map((name) => `${name} ${fixed(model[name], 3)}`).join(" · ");
  const when = `${created.slice(0, 10)} ${created.slice(11, 16)} UTC`;
  line.textContent = `${pair} is priced on version ${version} of ${when}: ${ATTENUATIONS[model.attenuation]} · ${parameters}.`;
  const headers = { "If-Match": `"${tag ?? version}"` };
  retire.onclick = () => {
    if (!confirm(`Retire version ${version}? Everyone will price ${pair} on the default parameters.`)) return;
    write(pair, { method: "DELETE", headers }, () => `Version ${version} is retired.`);
  };
  return headers;
}

/** `caution` says why these quotes should not be stored lightly, if there is a reason. */
export function offerToStore(request, headers, caution) {
  const { pair } = request.market;
  store.disabled = false;
  store.onclick = () => {
    if (caution && !confirm(`${caution} Store the fit anyway? Everyone will price ${pair} on it.`)) return;
    const describe = ({ version }) => `Stored as version ${version} of ${pair}.`;
    write(pair, { method: "POST", body: { ...request, store: true }, headers }, describe);
  };
}
