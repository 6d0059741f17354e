// Calls to the service. Addresses are relative, so they hold behind a proxy that adds a prefix.

import { session, update } from "../state/session.js";

/** The route that says how sheets, or pasted quotes, are read. */
export const DRY_RUN = "v1/portfolio/dry-run";

const KEY_FORM = /^[!-~]*$/;
// A proxy answers 502 while the service restarts. Its 504 is not retried, as the same work would take as long again.
const RETRIED = [502, 503];
// Milliseconds of silence after which the user is told.
const LONG_WAIT = 8000;
export const STILL_WAITING = "The service is taking long to answer.";

/** `errors` is a list of {field, message}, as in the service's problem documents. */
export class Refusal extends Error {
  constructor(errors, status = 422) {
    super(errors[0].message);
    this.errors = errors;
    this.status = status;
  }

  /** Whether the fault is the service's or the key's, so that the same request may pass later. */
  get mayPass() {
    return this.status >= 500 || this.status === 401 || this.status === 429;
  }
}

export const refusal = (message, status) => new Refusal([{ field: "", message }], status);

/** Gives a Refusal back, for work that can go on without its answer. Any other error is thrown on. */
export function refused(error) {
  if (error instanceof Refusal) return error;
  throw error;
}

/** A multipart body, without the fields that are blank or false. */
export function formOf(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.set(name, value);
  return form;
}

export function pause(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    setTimeout(resolve, milliseconds);
    signal?.addEventListener("abort", () => reject(signal.reason));
  });
}

/** A reply that is a file comes as a Blob, and any other as text. Empty if the service does not answer. */
async function send(path, { method, body, headers, key, signal, waiting }) {
  const [all, isJson] = [{ ...headers }, body && !(body instanceof FormData)];
  if (isJson) all["Content-Type"] = "application/json";
  if (key) all.Authorization = `Bearer ${key}`;
  const timer = setTimeout(() => waiting?.(STILL_WAITING), LONG_WAIT);
  try {
    const response = await fetch(path, { method, headers: all, body: isJson ? JSON.stringify(body) : body, signal });
    return response.ok && all.Accept
      ? { response, file: await response.blob() }
      : { response, text: await response.text() };
  } catch {
    signal?.throwIfAborted();
    return {};
  } finally {
    clearTimeout(timer);
  }
}

function answerIn({ response, text, file }) {
  if (!response || response.status === 502) throw refusal("The service does not answer.", 502);
  if (response.status === 504) throw refusal("The service took too long to answer.", 504);
  if (response.ok) return file ?? (text ? JSON.parse(text) : null);
  if (response.headers.get("Content-Type") !== "application/problem+json") {
    throw refusal(`The service answered with status ${response.status}.`, response.status);
  }
  throw new Refusal(JSON.parse(text).errors, response.status);
}

function whyWaiting({ response, text }) {
  if (response?.status !== 503) return "The service does not answer. Trying again…";
  if (text.includes('"too_busy"')) return "The service is busy. Trying again…";
  if (text.includes('"store_unavailable"')) return "The calibration store does not answer. Trying again…";
  return "The service is starting. Trying again…";
}

/** Waits out a service that is starting, busy or away, and tells `waiting` why. `body` is data or a FormData. */
export async function call(path, { method = "GET", key = session.key, tries = Infinity, waiting, ...request }) {
  if (!KEY_FORM.test(key)) throw refusal("A key is ASCII, with no spaces. Check what was pasted.", 401);
  for (let left = tries; ; left--) {
    const sent = await send(path, { ...request, method, key, waiting });
    request.signal?.throwIfAborted();
    if ((sent.response && !RETRIED.includes(sent.response.status)) || left <= 1) return answerIn(sent);
    waiting?.(whyWaiting(sent));
    await pause(1000 * (Number(sent.response?.headers.get("Retry-After")) || 2), request.signal);
  }
}

/** A request that stores nothing. `job` comes from `useAnswer`. With an Accept header the answer is a Blob. */
export async function ask(path, body, { signal, say, tries }, headers = {}) {
  const { key } = session;
  try {
    const reply = await call(path, { method: body ? "POST" : "GET", body, headers, signal, tries, waiting: say });
    if (session.needsKey && key && key === session.key) update({ needsKey: false });
    return reply;
  } catch (error) {
    if (error.status !== 401) throw error;
    if (key === session.key) update({ needsKey: true });
    const cause = session.key ? "The service does not know this key." : "This service needs a key.";
    throw refusal(`${cause} Enter one at the top of the page.`, 401);
  }
}
