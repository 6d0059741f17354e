// A book's questions, each asked once the one before is answered: which file is which, how they read, the prices.

import { useAnswer, useDemand } from "../api/answer.js";
import { ask, DRY_RUN, formOf } from "../api/calls.js";
import { marketControls } from "../market/fields.js";
import { withUsualPip } from "../market/pairs.js";
import { readMarket } from "../market/read.js";
import { session } from "../state/session.js";
import { desk, state } from "../state/store.js";
import { counted } from "../text/format.js";
import { Reading } from "../text/reading.js";
import { quotedPairs } from "../ticket/pair.js";
import { useMemo, useRef } from "../ui/html.js";
import { sortOut } from "./roles.js";

export const PRICING = "v1/portfolio/csv";
// Milliseconds for typing to settle.
const SETTLE = 250;

export const valueNow = (answer) => (answer.state === "current" ? answer.value : undefined);

/** The page's markets that can be read, as the API takes them. */
function pageMarkets() {
  return quotedPairs().flatMap((pair) => {
    const reading = new Reading();
    const market = readMarket(reading, desk(pair), marketControls(desk(pair)));
    return reading.errors.length ? [] : market;
  });
}

/** Gives the `fields` of the form for pricing, and the service's `account` of how it reads them. */
async function understand({ markets, trades, rates, history, reply }, ownMarkets, options, job) {
  // A workbook that holds several of these is sent once.
  const unless = (file, ...others) => !others.includes(file) && file?.content;
  const fields = {
    ...options,
    trades: trades?.content,
    markets: unless(markets, trades),
    rates: unless(rates, trades),
    history: unless(history, markets ?? trades),
  };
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
    const [{ account }, book] = [understood, await ask(PRICING, formOf(fields), job)];
    const numbered = (row, place) => Object.assign(row, { number: place + 1, terms: account.trades[place].read_as });
    return { fields, book, roles, markets: account.markets, rows: book.results.map(numbered) };
  }

  const toPrice = understood && roles.trades && { ...toRead, pricing, writes: seen.current.writes };
  const plain = useAnswer(toPrice, price, SETTLE);
  // Model risk can take minutes, or be refused as too much work, so the plain results stand until it comes.
  const [isWanted, want] = useDemand(toPrice);
  // All that follows the plain price is on its calibrations, though a colleague may have stored another since.
  const asOf = valueNow(plain)?.book.run.calibrations_as_of;
  const toFollow = toPrice && asOf && { ...toPrice, pricing: { ...pricing, calibrations_as_of: asOf } };
  const toRisk = isWanted && toFollow && { ...toFollow, pricing: { ...toFollow.pricing, with_model_risk: true } };
  const risked = useAnswer(toRisk, price);
  return {
    roles,
    // The reports on the book follow its plain price, and stand while its model risk is worked out.
    reports: { priced: plain.value, question: toFollow },
    read: roles ? read : { ...sorted, value: read.value },
    priced: risked.state === "current" ? risked : { ...plain, status: plain.status || risked.status },
    modelRisk: { isWanted, want, errors: risked.state === "failed" ? risked.errors : [] },
  };
}
