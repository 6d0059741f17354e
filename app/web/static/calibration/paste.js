// Pasted one-touch quotes. The service reads each row as a trade, and hands back the prices beside it as text.

import { ask, DRY_RUN, formOf, Refusal, refusal } from "../api/calls.js";
import { nearestFrom } from "../market/fields.js";
import { awaitPaste } from "../market/paste.js";
import { update } from "../state/session.js";
import { desk, editTouches } from "../state/store.js";
import { counted, list } from "../text/format.js";
import { Unreadable } from "../text/numbers.js";
import { expiryText, readDate, today } from "../text/times.js";
import { cellsIn, laidOver } from "../ui/sheet.js";
import { inSentence, PRODUCTS } from "../ui/wording.js";
import { COLUMNS, editTouchRows } from "./quotes.js";

// The headings of the prices, which are no part of a trade.
const PRICES = { bid: /^bid$/, ask: /^(ask|offer)$/, mid1: /^(mid|mid1|price)$/, mid2: /^mid2$/, mid3: /^mid3$/ };
// The terms that the sheet holds once, for all its rows.
const SHARED_TERMS = ["payout_currency", "pay_at"];
// The other fields that a row may have. Any further one, such as a window, would be lost.
const OF_A_ROW = /^(id|pair|type|side|payout|tags|trade_date|expiry_\w+|(lower|upper)_barrier)$/;
// A number, an expiry or nothing.
const BARE_CELL = /^([\d.,]\S*( ?%)?|[ots][nw]|)$/i;
const NO_TOUCH = /no[ -]?touch|\bD?NT\b/i;
const PAIR_IN_TEXT = /\b([A-Z]{3})\/?([A-Z]{3})\b/g;
const MAJOR = /^(USD|EUR|JPY|GBP|CHF|AUD|NZD|CAD)$/;

const priceNamed = (heading) =>
  Object.keys(PRICES).find((key) => PRICES[key].test(heading.toLowerCase().replace(/[^a-z0-9]/g, "")));

const otherPair = (other, pair) =>
  refusal(`These quotes are for ${other}, and the page is on ${pair}. Choose ${other}, then paste them again.`);

/** The service passes over what a title or an unknown heading says, so the page looks there itself. */
function checkTitles(lines, pair) {
  const text = lines.join("\n");
  const pairs = [...text.matchAll(PAIR_IN_TEXT)].filter(([, ...codes]) => codes.some((code) => MAJOR.test(code)));
  const other = pairs.map(([, foreign, domestic]) => foreign + domestic).find((each) => each !== pair);
  if (other) throw otherPair(other, pair);
  if (NO_TOUCH.test(text)) throw refusal("These are quotes for no-touches. The fit takes one-touches only.");
}

function checkTrade(trade, pair) {
  if (trade.pair && trade.pair !== pair) throw otherPair(trade.pair, pair);
  if (trade.type && trade.type !== "one_touch") {
    const product = inSentence(PRODUCTS[trade.type] ?? trade.type);
    throw refusal(`A row is for a ${product}. The fit takes one-touches only, so paste those alone.`);
  }
}

function checkIsPlain(trade) {
  const further = Object.keys(trade).filter((name) => !OF_A_ROW.test(name) && !SHARED_TERMS.includes(name));
  if (trade.lower_barrier && trade.upper_barrier) further.push("a second barrier");
  if (further.length) throw refusal(`The sheet has no room for ${list(further)}. Paste plain one-touches alone.`);
}

function sharedTerms(trades) {
  const shared = (name) => {
    const values = new Set(trades.map((trade) => trade[name]));
    if (values.size > 1) throw refusal("The quotes differ in how they pay. Paste those of one kind at a time.");
    return [...values].filter(Boolean).map((value) => [name, value]);
  };
  return Object.fromEntries(SHARED_TERMS.flatMap(shared));
}

/** The oldest day in the paste's column of dates, or today if it has none. */
function dayOfQuotes(trades, columns) {
  const { heading } = columns.find(({ field }) => field === "trade_date") ?? {};
  const dayOf = ({ read_as: trade, carried }) =>
    trade.trade_date ?? readDate(carried[heading] ?? today(), nearestFrom());
  try {
    return trades.map(dayOf).sort()[0];
  } catch (error) {
    throw error instanceof Unreadable ? refusal(`${heading}: ${error.message}`) : error;
  }
}

function rowOf({ read_as: trade, carried }) {
  const prices = Object.entries(carried).flatMap(([heading, text]) =>
    priceNamed(heading) ? [[priceNamed(heading), text]] : [],
  );
  const barrier = String(trade.lower_barrier ?? trade.upper_barrier ?? "");
  return { expiry: expiryText(trade), barrier, ...Object.fromEntries(prices) };
}

async function read(text, { pair }, spot, job) {
  const reply = await ask(
    DRY_RUN,
    formOf({
      // A spreadsheet's corner cell is often blank above the expiries.
      trades: new File([text.replace(/^(?=[\t;,].*[a-z])/i, "Tenor")], "pasted"),
      markets: new File([JSON.stringify([{ pair, spot }])], "markets.json"),
      ...{ pair, trade_fields: "type=one_touch", carry: "all", with_trades: true },
    }),
    job,
  );
  const [{ header_row: headerRow = 1, columns = [] } = {}] = reply.tables;
  const trades = reply.trades.map(({ read_as: trade }) => trade);
  const isQuote = (line, place) => place >= headerRow && /\d[\t;,]/.test(line);
  checkTitles(
    text.split("\n").filter((line, place) => !isQuote(line, place)),
    pair,
  );
  for (const trade of trades) checkTrade(trade, pair);
  const problems = reply.problems.filter(({ field }) => !field.startsWith("markets"));
  if (problems.length) throw new Refusal(problems);
  trades.forEach(checkIsPlain);
  const unread = columns.filter(({ field }) => !field).map(({ heading }) => heading);
  const prices = unread.map(priceNamed).filter(Boolean);
  if (!prices.length) throw refusal("It holds no prices. Head them Bid and Ask, or Mid.");
  if (new Set(prices).size < prices.length) throw refusal("Two columns have one meaning: keep one.");
  return {
    touches: { rows: reply.trades.map(rowOf), ...sharedTerms(trades), quoted_on: dayOfQuotes(reply.trades, columns) },
    unused: unread.filter((heading) => !priceNamed(heading)),
  };
}

function take({ touches, unused }) {
  editTouches({ ...touches, source: "" }, "the paste");
  const notes = [`Read ${counted(touches.rows.length, "row")} of one-touch quotes.`];
  update({ paste: { notes: [...notes, ...(unused.length ? [`Not used: ${unused.join(", ")}.`] : [])] } });
}

/** A table replaces the sheet. Bare cells go where the focus is, and named prices beside the rows that are there. */
export function pasteTouches(text, place, spot) {
  const block = cellsIn(text.includes("\t") ? text : text.replaceAll(";", "\t"));
  const named = block[0].map(priceNamed);
  const isBare = block.flat().every((cell) => BARE_CELL.test(cell));
  if (!isBare && !named.every(Boolean)) return awaitPaste((job) => read(text, desk(), spot, job), take);
  const isWhole = isBare && String(place) === "0,0" && block[0].length > 1;
  const old = isWhole ? [] : desk().touches.rows;
  const rows = isBare ? laidOver(old, COLUMNS, block, place) : laidOver(old, named, block.slice(1), [0, 0]);
  if (!rows) return update({ paste: { errors: [{ message: "The cells do not fit from this one." }] } });
  return isWhole ? take({ touches: { rows, quoted_on: today() }, unused: [] }) : editTouchRows(rows, "the paste");
}
