// Which of the dropped files is which. Nobody says, so the service is asked.

import { ask, DRY_RUN, formOf, refusal, refused } from "../api/calls.js";

// In bytes. The top of a long text file shows what it is.
const TOP = 65_536;
const IS_TEXT = /\.(csv|tsv|txt)$/i;
// No table of scenarios has a column that is read as one of these.
const OF_A_BOOK = /^(atm|strike|notional|payout|fixing|high)$/;

export const ROLES = {
  markets: "markets",
  rates: "rates",
  history: "history",
  trades: "trades",
  scenarios: "scenarios",
  earlierMarkets: "the earlier day's markets",
  earlierTrades: "the earlier day's trades",
};

/** The latest day on which these markets are valued, if they say. */
export const dayOf = (markets) =>
  markets
    .flatMap(({ valuation_date: date, valuation_time: time }) => date ?? time?.slice(0, 10) ?? [])
    .sort()
    .at(-1);

function isHeaderOfScenarios(line) {
  const cells = line.split(/[\t;,]/).map((cell) => cell.replaceAll('"', "").trim());
  return [/^(name|scenario([ _-]name)?)$/i, /^shift$/i].every((heading) => cells.some((cell) => heading.test(cell)));
}

/**
 * The dry run knows no scenarios, and may take their rows for forwards or for rates. The page cannot open a workbook,
 * so one with no sure sign of a book is offered to the reader of scenarios, which speaks before the book is read.
 */
async function isWorkbookOfScenarios(file, { tables }, job) {
  const isOfABook = tables.some(({ columns }) => columns.some(({ field }) => OF_A_BOOK.test(field)));
  if (isOfABook || IS_TEXT.test(file.name)) return false;
  const nothing = new File(["[]"], "nothing.json");
  const form = formOf({ scenarios: file.content, markets: nothing, trades: nothing, report_currency: "USD" });
  const refusing = await ask("v1/portfolio/scenarios/csv", form, job).catch(refused);
  if (refusing.mayPass) throw refusing;
  return !refusing.errors.some(({ message }) => message.includes("no table of scenarios"));
}

/** The `roles` of what one file holds. "rates" is market data with no volatilities. */
async function rolesOf(file, options, job) {
  const dryRun = (name, content = file.content) => ask(DRY_RUN, formOf({ ...options, [name]: content }), job);
  const top = file.content.slice(0, TOP);
  if (file.role) return { roles: [file.role] };
  const text = await top.text();
  if (text.includes('"shocks"') || text.split("\n").some(isHeaderOfScenarios)) return { roles: ["scenarios"] };
  // JSON has no tables for the service to tell apart.
  if (/\.json$/i.test(file.name)) {
    const reply = await dryRun("markets");
    if (reply.markets.some(({ quotes }) => quotes?.some((quote) => quote.atm))) return { roles: ["markets"], reply };
    return { roles: [text.includes('"type"') ? "trades" : "history"] };
  }
  // Cut in the wrong place, the top shows nothing, and all of the file is sent.
  const ofTop = IS_TEXT.test(file.name) && file.content.size > TOP && (await dryRun("trades", top));
  if (ofTop?.tables?.some(({ role }) => role === "trades") && !ofTop.markets.length) return { roles: ["trades"] };
  const reply = await dryRun("trades");
  if (await isWorkbookOfScenarios(file, reply, job)) return { roles: ["scenarios"] };
  if (!reply.tables.length) throw refusal(`${file.name}: ${reply.problems.map(({ message }) => message).join(" ")}`);
  const hasVolatilities = ({ columns }) => columns.some(({ field }) => field === "atm");
  const isRates = (role) => role === "markets" && !reply.tables.some(hasVolatilities);
  return { roles: [...new Set(reply.tables.map(({ role }) => (isRates(role) ? "rates" : role)))], reply };
}

/** Of markets for several days, the latest day's are the book's. This gives the file of the day before that. */
function earlierDay(read) {
  const dated = read.filter(({ roles, day }) => roles.includes("markets") && day);
  const [latest, earlier] = [...new Set(dated.map(({ day }) => day))].sort().reverse();
  const isUndatedNewest = !read.find(({ roles }) => roles.includes("markets"))?.day;
  if (!earlier || isUndatedNewest) return {};
  return { latest, earlier: dated.find(({ day }) => day === earlier) };
}

/** Gives a file for each role. The newest file of a kind is used, and the rest are `unused`. */
export async function sortOut(files, options, job) {
  const read = [];
  for (const file of files.toReversed()) {
    job.say(`Reading ${file.name}…`);
    const { roles, reply } = await rolesOf(file, { ...options, with_trades: files.length === 1 }, job);
    read.push({ file, roles, reply, day: reply && dayOf(reply.markets) });
  }
  const { latest, earlier } = earlierDay(read);
  const found = { unused: [], earlierMarkets: earlier?.file };
  // The earlier day's workbook comes last, so that its trades or history serve only if no other file has any.
  for (const { file, roles, day } of earlier ? [...read.filter((each) => each !== earlier), earlier] : read) {
    for (const role of roles) {
      const isOldMarket = role === "markets" && latest && day !== latest;
      if (!found[role] && !isOldMarket) found[role] = file;
      else if (file !== earlier?.file) found.unused.push({ file, role });
      else if (role === "trades") found.earlierTrades = file;
    }
  }
  return { ...found, reply: files.length === 1 && found.markets ? read[0].reply : undefined };
}
