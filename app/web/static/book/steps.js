// A book's questions, each asked once the one before is answered: which file is which, how they read, the prices.

import { useAnswer, useDemand } from "../api/answer.js";
import { ask, DRY_RUN, formOf, refusal } from "../api/calls.js";
import { marketControls } from "../market/fields.js";
import { withUsualPip } from "../market/pairs.js";
import { readMarket } from "../market/read.js";
import { session } from "../state/session.js";
import { desk, state } from "../state/store.js";
import { counted } from "../text/format.js";
import { Reading } from "../text/reading.js";
import { quotedPairs } from "../ticket/pair.js";
import { useMemo, useRef } from "../ui/html.js";

export const PRICING = "v1/portfolio/csv";
// Milliseconds for typing to settle.
const SETTLE = 250;
const TOP = 65_536;

export const valueNow = (answer) => (answer.state === "current" ? answer.value : undefined);

/** The page's markets that can be read, as the API takes them. */
function pageMarkets() {
  return quotedPairs().flatMap((pair) => {
    const reading = new Reading();
    const market = readMarket(reading, desk(pair), marketControls(desk(pair)));
    return reading.errors.length ? [] : market;
  });
}

/** What one file holds: any of "markets", "trades" and "rates", which is market data with no volatilities. */
async function rolesOf(file, options, job) {
  const dryRun = (name, content = file.content) => ask(DRY_RUN, formOf({ ...options, [name]: content }), job);
  const hasQuotes = ({ markets }) => markets.some(({ quotes }) => quotes?.some((quote) => quote.atm));
  // JSON has no tables for the service to tell apart.
  if (/\.json$/i.test(file.name)) return { roles: [hasQuotes(await dryRun("markets")) ? "markets" : "trades"] };
  // The top of a long text file shows what it is. Cut in the wrong place it shows nothing, and all of it is sent.
  const top =
    /\.(csv|tsv|txt)$/i.test(file.name) &&
    file.content.size > TOP &&
    (await dryRun("trades", file.content.slice(0, TOP)));
  if (top?.tables?.some(({ role }) => role === "trades") && !top.markets.length) return { roles: ["trades"] };
  const reply = await dryRun("trades");
  if (!reply.tables.length) throw refusal(`${file.name}: ${reply.problems.map(({ message }) => message).join(" ")}`);
  const hasVolatilities = ({ columns }) => columns.some(({ field }) => field === "atm");
  const isRates = (role) => role === "markets" && !reply.tables.some(hasVolatilities);
  return { roles: reply.tables.map(({ role }) => (isRates(role) ? "rates" : role)), reply };
}

/** Nobody says which file is which, so the service is asked. The newest of a kind is used, and the rest are `unused`. */
async function sortOut(files, options, job) {
  const found = { unused: [] };
  for (const file of files.toReversed()) {
    job.say(`Reading ${file.name}…`);
    const { roles, reply } = await rolesOf(file, { ...options, with_trades: files.length === 1 }, job);
    for (const role of new Set(roles)) {
      if (found[role]) found.unused.push({ file, role });
      else found[role] = file;
    }
    if (files.length === 1 && found.markets) found.reply = reply;
  }
  return found;
}

/** Gives the `fields` of the form for pricing, and the service's `account` of how it reads them. */
async function understand({ markets, trades, rates, reply }, ownMarkets, options, job) {
  // A workbook that holds both is sent once.
  const unlessTrades = (file) => file !== trades && file?.content;
  const fields = { ...options, trades: trades?.content, markets: unlessTrades(markets), rates: unlessTrades(rates) };
  if (ownMarkets) {
    const filled = await Promise.all(ownMarkets.map((market) => withUsualPip(market, job)));
    fields.markets = new File([JSON.stringify(filled)], "markets.json");
  }
  return {
    fields,
    account: reply ?? (await ask(DRY_RUN, formOf({ ...fields, with_trades: true }), job)),
    ownPairs: ownMarkets?.map(({ pair }) => pair),
  };
}

/** `options` say how to read the files, and `pricing` how to price them. */
export function useBook(files, options, pricing, isShown) {
  // Out of sight the book keeps what it had, so that typing a spot does not price it again and again.
  const seen = useRef({});
  if (isShown) seen.current = { markets: state.markets, writes: session.writes };
  const ownMarkets = useMemo(() => isShown && pageMarkets(), [seen.current.markets]);

  const toSort = files.length ? { files: files.map(({ id }) => id), options } : null;
  const sorted = useAnswer(toSort, (_, job) => sortOut(files, options, job), SETTLE);
  const roles = valueNow(sorted);

  const toRead = roles && { ...toSort, markets: roles.trades && !roles.markets ? ownMarkets : undefined };
  const read = useAnswer(toRead, ({ markets }, job) => understand(roles, markets, options, job));
  const understood = valueNow(read);

  async function price(question, job) {
    const count = counted(understood.account.trade_count, "trade");
    job.say(question.pricing.with_model_risk ? `Working out the model risk of ${count}…` : `Pricing ${count}…`);
    const fields = { ...understood.fields, ...question.pricing, by_expiry: true };
    return { fields, trades: understood.account.trades, book: await ask(PRICING, formOf(fields), job) };
  }

  const toPrice = understood && roles.trades && { ...toRead, pricing, writes: seen.current.writes };
  const plain = useAnswer(toPrice, price, SETTLE);
  // Model risk can take minutes, or be refused as too much work, so the plain results stand until it comes.
  const [isWanted, want] = useDemand(toPrice);
  const risked = useAnswer(isWanted ? { ...toPrice, pricing: { ...pricing, with_model_risk: true } } : null, price);
  return {
    roles,
    read: roles ? read : { ...sorted, value: read.value },
    priced: risked.state === "current" ? risked : { ...plain, status: plain.status || risked.status },
    modelRisk: { isWanted, want, errors: risked.state === "failed" ? risked.errors : [] },
  };
}
