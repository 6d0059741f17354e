// The browser's storage. Markets are shared by all tabs; each tab has its own tickets and its own steps to undo.

import { useState } from "../ui/html.js";
import { update } from "./session.js";
import { BLANK, tidy } from "./shape.js";
import { isSame } from "./steps.js";

const [STATE, STEPS, SHELF] = ["vv-pricer/state", "vv-pricer/changes", "vv-pricer/replaced"];
const MOST_SHELVED = 50;

/** `store` is "localStorage" or "sessionStorage": in some browsers, even to name one throws. */
function recall(store, name) {
  try {
    return JSON.parse(window[store].getItem(name));
  } catch {
    return null;
  }
}

/** False if the storage is full or closed. */
function keep(store, name, value) {
  try {
    window[store].setItem(name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** As `useState`, for a choice of how the page looks, which outlives a reload but is not undone. */
export function useRemembered(name, initial) {
  const [value, set] = useState(() => recall("localStorage", `vv-pricer/${name}`) ?? initial);

  function remember(next) {
    keep("localStorage", `vv-pricer/${name}`, next);
    set(next);
  }

  return [value, remember];
}

const sharedState = () => tidy(recall("localStorage", STATE));

export function loadState() {
  const [shared, own] = [sharedState(), tidy(recall("sessionStorage", STATE))];
  if (!shared || !own) return own ?? shared;
  return { ...shared, pair: own.pair, tickets: { ...shared.tickets, ...own.tickets } };
}

/** Lays the parts that changed over what is stored, which another tab may have added to. */
export function saveState(before, after) {
  const stored = sharedState() ?? before;
  const merged = (kind) => {
    const parts = { ...after[kind], ...stored[kind] };
    for (const pair of Object.keys({ ...before[kind], ...after[kind] })) {
      const [old, now] = [before[kind][pair], after[kind][pair]];
      if (now ? now !== old : isSame(old, parts[pair])) parts[pair] = now;
    }
    return [kind, parts];
  };
  keep("sessionStorage", STATE, after);
  if (!keep("localStorage", STATE, { pair: after.pair, ...Object.fromEntries(Object.keys(BLANK).map(merged)) })) {
    update({ news: "This browser does not let the page save. Use Copy link to keep a ticket." });
  }
}

export const loadSteps = () => recall("sessionStorage", STEPS) ?? [];
export const saveSteps = (steps) => keep("sessionStorage", STEPS, steps);

/** The markets that were replaced whole, newest first, each as {pair, market, ticket, label, at}. */
export const shelved = () => recall("localStorage", SHELF) ?? [];

export function shelve(entry) {
  const contents = ({ pair, market, ticket }) => [pair, market, ticket];
  const others = shelved().filter((each) => !isSame(contents(each), contents(entry)));
  keep("localStorage", SHELF, [entry, ...others].slice(0, MOST_SHELVED));
}

export function onSavedElsewhere(listener) {
  const tell = () => sharedState() && listener(sharedState());
  window.addEventListener("storage", ({ key }) => key === STATE && tell());
  // A page that the Back button restores has heard nothing while it was away.
  window.addEventListener("pageshow", ({ persisted }) => persisted && tell());
}
