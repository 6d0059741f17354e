// What a picture must say for itself, beyond the warnings of the price.

const ABOUT_THE_JSON = / These figures are for trades.*$/;
// These hold at some other spot of nearly every grid. The price has them where they hold at today's.
const OF_OTHER_SPOTS = ["barrier_hit", "near_kink", "model_risk", "term_structure_ignored"];

/** `answer` is a smile or a grid. */
export function caveats(answer, { reply }) {
  const known = [...OF_OTHER_SPOTS, ...reply.warnings.map(({ code }) => code)];
  const fresh = answer.warnings.filter(({ code }) => !known.includes(code));
  const failed = answer.cells?.find((cell) => cell.error);
  return [
    ...fresh.map(({ code, message }) => ({ code, message: message.replace(ABOUT_THE_JSON, "") })),
    ...(failed ? [{ code: "points_left_out", message: failed.error.message }] : []),
  ];
}
