// A step is the list of what one action changed, each as {path, before, after}. Undoing it touches nothing else.

const isNested = (value) => typeof value === "object" && value !== null;
const at = (state, path) => path.reduce((part, key) => part?.[key], state);

/** Whether two pieces of plain data are equal, whatever the order of their keys. */
export const isSame = (one, other) => changesBetween(one, other).length === 0;

export function changesBetween(before, after, path = []) {
  if (before === after) return [];
  if (!isNested(before) || !isNested(after) || before.length !== after.length) return [{ path, before, after }];
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])];
  const changes = keys.flatMap((key) => changesBetween(before[key], after[key], [...path, key]));
  // A row's expiry is listed even if it stays, so that the step is never applied to another row in its place.
  const isRow = changes.length > 0 && path.at(-2) === "rows" && before.expiry === after.expiry;
  return isRow ? [...changes, { path: [...path, "expiry"], before: after.expiry, after: after.expiry }] : changes;
}

function withValue(part, [key, ...rest], value) {
  const inner = rest.length ? withValue(part[key], rest, value) : value;
  if (Array.isArray(part)) return part.with(key, inner);
  const { [key]: _, ...others } = part;
  return inner === undefined ? others : { ...part, [key]: inner };
}

/** The state with these changes taken back. Null if something else has since changed one of the same values. */
export function reverted(state, changes) {
  const isIntact = ({ path, after }) => isNested(at(state, path.slice(0, -1))) && isSame(at(state, path), after);
  if (!changes.every(isIntact)) return null;
  return changes.reduce((result, { path, before }) => withValue(result, path, before), state);
}
