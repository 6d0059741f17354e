// The pair's stored calibration: what it is, and replacing or retiring it.

import { useAnswer } from "../api/answer.js";
import { ask, call, Refusal, refused } from "../api/calls.js";
import { session, update } from "../state/session.js";
import { currenciesOf } from "../state/shape.js";
import { isSame } from "../state/steps.js";
import { fixed, list } from "../text/format.js";
import { inPageWords } from "../ui/advice.js";
import { Answer, Card } from "../ui/card.js";
import { html, useRef, useState } from "../ui/html.js";
import { ATTENUATIONS, MODELS } from "../ui/wording.js";
import { DEFAULT_MODELS } from "./quotes.js";

const sorted = (pair) => currenciesOf(pair).sort().join("");

const headersToReplace = (version) =>
  version ? { "If-Match": `"${version.tag ?? version.version}"` } : { "If-None-Match": "*" };

/** The current version, with the headers that let a write replace that one only. */
async function storedFor({ pair }, job) {
  const { calibrations, unreadable } = await ask("v1/calibrations", undefined, job);
  const ofPair = (each) => sorted(each.pair) === sorted(pair);
  const [current, broken] = [calibrations.find(ofPair), unreadable.find(ofPair)];
  const headers = broken && !current ? {} : headersToReplace(current);
  session.begunFrom[sorted(pair)] ??= headers;
  return { pair, current, broken, headers };
}

function inWords({ pair, current, broken }) {
  if (!current) return broken?.message ?? `${pair} has none, so it is priced on the default parameters.`;
  const { version, created_at: created, model, mixing, mixing_by_expiry: byExpiry, default_model: usual } = current;
  const mixings =
    byExpiry?.map((each) => `${fixed(each.mixing, 2)} at ${fixed(each.expiry_years, 2)}y`).join(", ") ?? mixing;
  const parts = [
    ATTENUATIONS[model.attenuation],
    ...["a", "b", "c"].map((name) => `${name} ${fixed(model[name], 3)}`),
    `${model.ramp} ramp`,
    mixings === null ? "no mixing" : `mixing ${mixings}`,
    `default model ${MODELS[usual]}`,
  ];
  const when = `${created.slice(0, 10)} ${created.slice(11, 16)} UTC`;
  return `${pair} is priced on version ${version} of ${when}: ${parts.join(" · ")}.`;
}

/** What storing this request's fit would change, besides a, b and c. The store carries nothing over. */
function wouldLose(current, request) {
  if (!current || !request) return "";
  const hasMixing = current.mixing !== null || current.mixing_by_expiry !== null;
  const lost = [
    hasMixing && !request.with_mixing && "its mixing",
    current.model.ramp !== request.ramp && `its ${current.model.ramp} ramp`,
    current.default_model !== request.default_model && `${MODELS[current.default_model]} as the default model`,
  ].filter(Boolean);
  return lost.length ? `This fit would replace version ${current.version} and drop ${list(lost)}.` : "";
}

const needsWriteKey = ({ status }) => status === 401 || status === 403;

function whyRefused({ status, message }, key) {
  if (status === 412) return "Nothing was changed, as someone else changed the stored calibration first.";
  if (status >= 500) return `${inPageWords(message)} The change may have been made. It is safe to press again.`;
  if (status !== 401) return inPageWords(message);
  return key ? "The service does not know this key. Enter a write key." : "This needs a write key. Enter one.";
}

const idempotencyKeys = new Map();

/** One key for each change until it is answered, so that the service makes it once however often it is sent. */
function idempotencyKey(change) {
  if (!idempotencyKeys.has(change)) idempotencyKeys.set(change, crypto.getRandomValues(new Uint32Array(4)).join("-"));
  return idempotencyKeys.get(change);
}

async function send(pair, request, key, waiting) {
  const change = JSON.stringify([pair, request]);
  const headers = { ...request.headers, "Idempotency-Key": idempotencyKey(change) };
  const reply = await call(`v1/calibrations/${pair}`, { ...request, headers, key, tries: 5, waiting }).catch(refused);
  if (!(reply?.status >= 500)) idempotencyKeys.delete(change);
  return reply;
}

const beginFrom = (pair, headers) => update({ begunFrom: { ...session.begunFrom, [sorted(pair)]: headers } });

/** `previewed` is the request whose fit is on screen, if one is. `caution` says why not to store it lightly. */
export function Stored({ pair, previewed, caution }) {
  const stored = useAnswer({ pair, round: session.round }, storedFor);
  const [outcome, setOutcome] = useState({});
  const writeKey = useRef();
  const { current, headers } = (stored.state === "current" && stored.value) || {};
  const isOvertaken = Boolean(headers) && !isSame(headers, session.begunFrom[sorted(pair)]);
  // Nothing can be written until the page has shown what would be written, and over what.
  const mayWrite = Boolean(headers) && !isOvertaken && !outcome.isSending;
  const other = Object.keys(DEFAULT_MODELS).find((type) => type !== current?.default_model);
  const loss = wouldLose(current, previewed);
  const asVersion = ({ version }) => `Stored as version ${version} of ${pair}.`;

  // Each gives the `question` to confirm, if any, the `request`, and how to `describe` its reply.
  const actions = {
    store: () => ({
      question:
        (caution || loss) && `${`${caution} ${loss}`.trim()} Store it anyway? Everyone will price ${pair} on it.`,
      request: { method: "POST", body: { ...previewed, store: true } },
      describe: asVersion,
    }),
    changeDefault: ({ model, mixing, mixing_by_expiry }) => ({
      question: `Everyone who names no model will price ${pair} under ${MODELS[other]}. Go on?`,
      request: { method: "PUT", body: { ...model, mixing, mixing_by_expiry, default_model: other } },
      describe: asVersion,
    }),
    retire: ({ version }) => ({
      question: `Retire version ${version}? Everyone will price ${pair} on the default parameters.`,
      request: { method: "DELETE" },
      describe: () => `Version ${version} is retired.`,
    }),
  };
  const isPossible = (action) => mayWrite && Boolean(action === "store" ? previewed : current);

  async function write(action) {
    if (!isPossible(action)) return;
    const { question, request, describe } = actions[action](current);
    if (question && !confirm(question)) return;
    const key = writeKey.current.value.trim() || session.key;
    const waiting = (text) => setOutcome({ text, isSending: true });
    waiting("Sending…");
    const reply = await send(pair, { ...request, headers }, key, waiting);
    if (reply instanceof Refusal) {
      setOutcome({ text: whyRefused(reply, key), isError: true, awaitsKey: needsWriteKey(reply) && action });
      if (needsWriteKey(reply)) writeKey.current?.focus();
      if (reply.status === 412) update({ round: session.round + 1 });
      return;
    }
    setOutcome({ text: describe(reply) });
    beginFrom(pair, headersToReplace(reply));
    update({ round: session.round + 1, writes: session.writes + 1 });
  }

  /** Enter in the key's field repeats the change that was refused for want of it, and starts no other. */
  function repeat(event) {
    event.preventDefault();
    if (outcome.awaitsKey) write(outcome.awaitsKey);
  }

  const button = (action, label, more) => html`
    <button type="button" disabled=${!isPossible(action)} onClick=${() => write(action)} ...${more}>${label}</button>
  `;
  const keyFault = outcome.awaitsKey && { "aria-invalid": true, "aria-describedby": "store-outcome" };
  const overtaken = html`
    <p class="notice actions" id="overtaken" role="alert">
      Someone has changed the stored calibration since you began. It is now as above.
      <button onClick=${() => beginFrom(pair, headers)}>Go on from it</button>
    </p>
  `;
  return html`
    <${Card} id="stored" title="Stored calibration">
      <${Answer} answer=${stored}>${(value) => html`<p id="current-version">${inWords(value)}</p>`}<//>
      ${isOvertaken && overtaken} ${loss && html`<p class="notice" id="would-lose">${loss}</p>`}
      <form class="actions" onSubmit=${repeat}>
        ${button("store", "Store this fit", { id: "store", class: "primary" })}
        ${current && button("changeDefault", `Make ${MODELS[other]} the default`)}
        ${current && button("retire", "Retire the stored one")}
        <label key="write-key" class="inline last">
          Write key, if the service has them
          <input id="write-key" type="password" autocomplete="off" ref=${writeKey} ...${keyFault} />
        </label>
      </form>
      <p id="store-outcome" role="status" class=${outcome.isError ? "error" : ""}>${outcome.text}</p>
    <//>
  `;
}
