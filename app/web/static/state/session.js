// What the page holds only while it is open: keys, and what is under way. None of it is saved or undone.

export const session = {
  key: "",
  needsKey: false,
  /** Goes up when a stored calibration may have changed, so that prices are asked for again. */
  round: 0,
  /** Goes up only when this page has stored one. A book is too much work to price again on a mere chance. */
  writes: 0,
  /** A paste of quotes: {isReading} at first, then {errors, again} if it was refused, or else what became of it. */
  paste: null,
  /** By pair, the stored calibration that the user began from. A write may replace that one only. */
  begunFrom: {},
  /** A sentence for the top of the page. */
  news: "",
};

let redraw = () => {};

export function onChange(listener) {
  redraw = listener;
}

export function update(changes) {
  Object.assign(session, changes);
  redraw();
}
