// From a clipboard's text to a file that the service can read. No cell is read here.

import { desk } from "../state/store.js";
import { cellsIn } from "../ui/sheet.js";
import { quoteColumns } from "./fields.js";

const EXPIRY = String.raw`(?:\d+[dwmy]|[ots]/?[nw]|\d\d?[ /-]?[a-z]{3}[ /-]?\d*|\d+[/.-]\d+[/.-]\d+)`;
const NUMBERS = String.raw`[-−–+\d.,;/%()\s]*`;
const STARTS_WITH_A_ROW = new RegExp(String.raw`^\s*${EXPIRY}([\t;,])${NUMBERS}(\n|$)`, "i");
const [IS_NUMBERS, IS_EXPIRY] = [NUMBERS, EXPIRY].map((pattern) => new RegExp(`^${pattern}$`, "i"));
const IS_SPACED = new RegExp(String.raw`^ *${EXPIRY} +${NUMBERS}$`, "im");
const NAMES_AN_EXPIRY = new RegExp(String.raw`(^|[\t;,])"?${EXPIRY}"?([\t;,]|$)|tenor|expiry|years`, "im");

/** Text from a chat or a terminal is parted by spaces, which no file is. A heading such as 25D RR stays whole. */
const tabbed = (text) =>
  IS_SPACED.test(text) && !/[\t;]/.test(text)
    ? text.replace(/^ +| +(?=%)/gm, "").replace(/ +(?!rate|pts)(?<!\b(?:10|25)[dΔ] (?=[a-z]))/gi, "\t")
    : text;

function underOwnHeader(text, separator, expiry) {
  const width = Math.max(...text.split("\n").map((line) => line.trim().split(separator).length));
  return `${[expiry, ...Object.keys(quoteColumns(desk())).slice(1, width)].join(separator)}\n${text}`;
}

/** The sheet supplies what a paste lacks: its own header, or its own expiries beside named columns. */
function completed(text) {
  const [, separator] = text.match(STARTS_WITH_A_ROW) ?? [];
  if (separator) return underOwnHeader(text, separator, "tenor");
  if (NAMES_AN_EXPIRY.test(text)) return text;
  const expiries = ["tenor", ...desk().market.rows.map(({ expiry }) => expiry)];
  return cellsIn(text)
    .map((cells, row) => [expiries[row], ...cells].join("\t"))
    .join("\n");
}

export const lacksHeader = (text) => STARTS_WITH_A_ROW.test(tabbed(text));

export const asFile = (text) => new File([completed(tabbed(text))], "pasted");

/** Whether the text is bare cells, which go where the focus is: numbers, or a column of expiries. */
export function isBlock(text) {
  const isBare = ([first, ...rest]) =>
    IS_NUMBERS.test(rest.join("")) && (IS_NUMBERS.test(first) || (!rest.length && IS_EXPIRY.test(first)));
  return cellsIn(text).every(isBare) && !STARTS_WITH_A_ROW.test(text);
}

/** Rows that begin with an expiry in years look like bare cells, but for where they are pasted. Null for others. */
export const rowsInYears = (text) => (/^[\d.,]+\t/.test(text) ? underOwnHeader(text, "\t", "expiry_years") : null);
