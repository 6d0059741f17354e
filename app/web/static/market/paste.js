// Pasted quotes. A grid goes to the service's own reader; only a bare block of cells is laid in by the page.

import { ask, DRY_RUN, formOf, Refusal, refusal, refused } from "../api/calls.js";
import { session, update } from "../state/session.js";
import { change, desk, editMarket, state } from "../state/store.js";
import { counted, list } from "../text/format.js";
import { today } from "../text/times.js";
import { onPair } from "../ticket/pair.js";
import { cellsIn, laidOver } from "../ui/sheet.js";
import { asFile, isBlock, lacksHeader, rowsInYears } from "./clipboard.js";
import { editQuotes, movedToToday, quoteColumns } from "./fields.js";
import { merge } from "./merge.js";

// Headings that may well be a part of the smile.
const LIKE_A_WING = /\d\s*(d|Δ|p|c)|put|call|delta|rr|bf|fly|strangle|reversal/i;

// A paste is not kept waiting through an outage: it would land when the user no longer expects it.
const PASTE_TRIES = 2;

/**
 * Cells with no header are taken in the order of the sheet's columns. If they are really bids and asks, or
 * volatilities by delta, then a "risk reversal" is about as large as ATM, or a "butterfly" is negative.
 */
function checkOrderOfColumns(quotes) {
  if (quotes.some(({ atm, rr25, bf25 }) => rr25 > 0.7 * atm || bf25 < 0)) {
    throw refusal(
      "With no header, the columns are taken in the sheet's order, and these do not look like ATM, RR and BF. " +
        "Copy the header too, or give a bid and an offer in one cell, as 7.60/7.90.",
    );
  }
}

function check({ problems: all, markets, tables }) {
  // What a market lacks, the page may have.
  const problems = all.filter(({ code }) => code !== "incomplete_market");
  if (problems.length) throw new Refusal(problems);
  const quotes = markets.flatMap((market) => market.quotes ?? []);
  if (!quotes.length) throw refusal("It holds no quotes. Copy a grid with its header.");
  const unread = tables
    .flatMap(({ columns }) => columns)
    .filter(({ field, heading }) => !field && LIKE_A_WING.test(heading));
  if (unread.length && quotes.every(({ rr25 }) => rr25 === undefined)) {
    const headings = list(unread.map(({ heading }) => heading));
    throw refusal(`${headings} cannot be read, so the old skew would stay. Paste 25-delta quotes, or ATM alone.`);
  }
}

/** Beside a date the service drops the tenor, so a grid with both is read a second time without its dates. */
async function withTenors(reply, dryRun) {
  const columns = reply.tables.flatMap((table) => table.columns);
  const headings = (name) => columns.filter(({ field }) => field === name).map(({ heading }) => heading);
  if (!headings("expiry_date").length || !headings("expiry_tenor").length) return reply;
  const { markets } = await dryRun({ ignore_columns: headings("expiry_date").join(",") });
  const named = (market, place) => {
    const byTenor = markets[place]?.quotes;
    if (byTenor?.length !== market.quotes.length) return market;
    return { ...market, quotes: market.quotes.map((quote, row) => ({ ...quote, tenor: byTenor[row].expiry_tenor })) };
  };
  return { ...reply, markets: reply.markets.map(named) };
}

async function read(text, pair, job) {
  const markets = asFile(text);
  const dryRun = (options) => ask(DRY_RUN, formOf({ markets, pair, ...options }), job);
  let reply = await dryRun();
  // The service tells percent from decimals by the ATM quotes. Where they cannot tell it, the sheet's own unit holds.
  const hasAtm = reply.markets.some(({ quotes }) => quotes?.some(({ atm }) => atm));
  const warns = (doubt) => reply.warnings.some(({ code }) => code === doubt);
  const isUnitSure = (hasAtm || text.includes("%")) && !warns("bare_number");
  const isInDoubt = !hasAtm || warns("implausible_atm") || warns("bare_number");
  if (isInDoubt) reply = await dryRun({ vol_unit: "percent", rate_unit: "percent" });
  if (lacksHeader(text)) checkOrderOfColumns(reply.markets.flatMap(({ quotes }) => quotes ?? []));
  check(reply);
  return { ...(await withTenors(reply, dryRun)), isUnitSure };
}

/** The service's warnings, less those that the sheet answers by showing what was read. */
function doubtsOf(warnings) {
  const isAnswered = ({ code }) =>
    ["assumed_percent", "unknown_column"].includes(code) ||
    (code === "assumed_rates" && desk().market.rates === "money_market");
  const message =
    "Deposit rates were read as continuously compounded. If they are as quoted, set Rates to Money market.";
  return warnings
    .filter((each) => !isAnswered(each))
    .map((each) => (each.code === "assumed_rates" ? { ...each, message } : each));
}

/** A grid that names its pairs goes to their markets. */
function take({ markets, tables, warnings, isUnitSure }, pair) {
  const merged = markets.map((market) => [
    market.pair,
    merge(desk(market.pair).market, market, quoteColumns(desk(market.pair)), isUnitSure),
  ]);
  const [shown, { notes, pasted, keepsOldCells }] = merged.find(([each]) => each === pair) ?? merged[0];
  const taken = Object.fromEntries(merged.map(([each, { market }]) => [each, market]));
  change({ ...onPair(shown), markets: { ...state.markets, ...taken } }, "the paste");
  const others = merged.length > 1 ? [`Markets read: ${Object.keys(taken).join(", ")}.`] : [];
  const count = `Read ${counted(pasted.length, "row")} for ${shown}.`;
  update({
    paste: { pasted, keepsOldCells, notes: [count, ...notes, ...others], tables, warnings: doubtsOf(warnings) },
  });
}

/** Runs `readPaste(job)`, and gives what it read to `takePaste` unless the paste has been withdrawn meanwhile. */
export async function awaitPaste(readPaste, takePaste) {
  const paste = { isReading: true };
  const say = (status) => {
    paste.status = status;
    update({});
  };
  update({ paste });
  const reply = await readPaste({ say, tries: PASTE_TRIES }).catch(refused);
  // Undo, Cancel, a later paste or a change to the quotes withdraws it.
  if (session.paste !== paste) return;
  if (!(reply instanceof Refusal)) return takePaste(reply);
  update({ paste: { errors: reply.errors, again: reply.mayPass && (() => awaitPaste(readPaste, takePaste)) } });
}

export function pasteGrid(text) {
  const { pair } = state;
  return awaitPaste(
    (job) => read(text, pair, job),
    (reply) => take(reply, pair),
  );
}

/** The quotes in bare cells that are laid from the column of `keys[0]`, roughly, in percent. */
const roughQuotes = (block, keys) =>
  block.map((cells) =>
    Object.fromEntries(
      cells.map((cell, across) => [keys[across], parseFloat(cell.replace(",", ".").replace("−", "-"))]),
    ),
  );

function pasteBlock(block, place) {
  const { market } = desk();
  const keys = Object.keys(quoteColumns(desk()));
  const rows = laidOver(market.rows, keys, block, place);
  if (!rows) throw refusal("The cells do not fit from this one. Start further left, or copy the header too.");
  const quotes = roughQuotes(block, keys.slice(place[1]));
  if (block[0].length > 1) checkOrderOfColumns(quotes);
  if (!market.rows.length || quotes.filter(({ atm }) => atm).length < rows.length) return editQuotes(rows, "the paste");
  const { fields, notes } = movedToToday(market);
  const isWhole = rows.every((row) =>
    Object.keys(row).every((key) => key === "expiry" || !row[key] || key in quotes[0]),
  );
  editMarket({ rows, ...fields, ...(isWhole && { quoted_on: today() }) }, "the paste");
  update({ news: notes.join(" ") });
}

export function pasteAt(text, place) {
  if (!isBlock(text)) return pasteGrid(text);
  try {
    if (place[1] > 0 || !rowsInYears(text)) return pasteBlock(cellsIn(text), place);
    checkOrderOfColumns(roughQuotes(cellsIn(text), Object.keys(quoteColumns(desk()))));
    pasteGrid(rowsInYears(text));
  } catch (error) {
    update({ paste: { errors: refused(error).errors } });
  }
}
