// The one state of the page. Every change is saved, and can be undone in the tab that made it.

import { today } from "../text/times.js";
import { SAMPLES, withSample } from "./samples.js";
import { loadState, loadSteps, onSavedElsewhere, saveState, saveSteps, shelve } from "./saved.js";
import { session, update } from "./session.js";
import { BLANK, currenciesOf } from "./shape.js";
import { changesBetween, isSame, reverted } from "./steps.js";

const MOST_STEPS = 200;

function startingState() {
  const saved = loadState();
  if (saved && Object.keys(saved.markets).length) return saved;
  const sample = withSample({ markets: {}, tickets: {}, touches: {} }, SAMPLES[0]);
  return { ...sample, ...saved, markets: sample.markets };
}

export let state = startingState();
/** Each step is {label, changes}. */
export const steps = { undo: loadSteps(), redo: [] };
let typingIn = null;

/** The parts for one pair, by default the one on screen. A pair with no market has an empty one for today. */
export function desk(pair = state.pair) {
  return {
    pair,
    currencies: currenciesOf(pair),
    market: state.markets[pair] ?? { ...BLANK.markets, valuation_date: today() },
    ticket: state.tickets[pair] ?? BLANK.tickets,
    touches: state.touches[pair] ?? BLANK.touches,
  };
}

function moveTo(next, news) {
  const quotesOnScreen = () => [state.pair, desk().market.rows, desk().touches.rows];
  const before = quotesOnScreen();
  state = next;
  // A paste belongs to the quotes on screen. Once they change, its report goes, and one still being read is dropped.
  update({ news, paste: isSame(before, quotesOnScreen()) ? session.paste : null });
}

function commit(next, news) {
  const before = state;
  moveTo(next, news);
  saveState(before, state);
}

/** Changes in a row from one `control` are undone together. */
export function change(next, label, control = null) {
  const beforeTyping = control && control === typingIn && reverted(state, steps.undo.at(-1).changes);
  const earlier = beforeTyping ? steps.undo.slice(0, -1) : steps.undo;
  steps.undo = [...earlier, { label, changes: changesBetween(beforeTyping || state, next) }].slice(-MOST_STEPS);
  [steps.redo, typingIn] = [[], control];
  commit(next, "");
}

/** As `change`, for one that replaces a pair's whole market. The old one is shelved, to outlast the steps. */
export function replaceMarket(next, label) {
  const { pair, market, ticket } = desk(next.pair);
  const isReplaced = !isSame([market, ticket], [next.markets[pair], next.tickets[pair]]);
  if (market.rows.length && isReplaced) shelve({ pair, market, ticket, label, at: new Date().toJSON() });
  change(next, label);
}

const editor = (kind, name) => (changes, label, control) =>
  change({ ...state, [kind]: { ...state[kind], [state.pair]: { ...desk()[name], ...changes } } }, label, control);
export const editMarket = editor("markets", "market");
export const editTicket = editor("tickets", "ticket");
export const editTouches = editor("touches", "touches");

function travel(from, to, done) {
  const last = steps[from].pop();
  if (!last) return;
  typingIn = null;
  const next = reverted(state, last.changes);
  if (!next) return update({ news: `Not ${done.toLowerCase()}: ${last.label}. Another tab has changed it since.` });
  steps[to].push({ label: last.label, changes: changesBetween(state, next) });
  commit(next, `${done}: ${last.label}.`);
}

/** A paste that has not been taken is the last thing that the user did, so it is the first to be undone. */
export const isPasteOutstanding = () => Boolean(session.paste?.isReading || session.paste?.errors);

export function undo() {
  if (isPasteOutstanding()) update({ news: "Undone: the paste.", paste: null });
  else travel("undo", "redo", "Undone");
}

export const redo = () => travel("redo", "undo", "Redone");

onSavedElsewhere(({ markets, touches, tickets }) => {
  const isOnScreen = !isSame(markets[state.pair], state.markets[state.pair]);
  const news = isOnScreen ? `Another tab changed the ${state.pair} market.` : session.news;
  moveTo({ ...state, markets, touches, tickets: { ...tickets, ...state.tickets } }, news);
});
window.addEventListener("focusout", () => (typingIn = null));
for (const leaving of ["pagehide", "visibilitychange"]) window.addEventListener(leaving, () => saveSteps(steps.undo));
