// The P&L from an earlier day's markets to the book's, as a waterfall.

import { ask, DRY_RUN, formOf, Refusal } from "../../api/calls.js";
import { day, list, money, signed } from "../../text/format.js";
import { today } from "../../text/times.js";
import { quiet } from "../../ui/card.js";
import { html } from "../../ui/html.js";
import { figure, table, waterfallBars } from "../../ui/table.js";
import { GRID_FIELDS } from "../options.js";
import { dayOf } from "../roles.js";
import { askForReport, Report, reportFields } from "./asking.js";

const CAUSES = {
  time: "Time",
  spot: "Spot",
  rates: "Rates",
  atm: "ATM",
  smile: "Smile",
  model: "Calibration",
  events: "Hits and fixings",
  deals: "New and changed deals",
  translation: "Translation",
};

const asJsonFile = (markets) => new File([JSON.stringify(markets)], "markets.json");

/**
 * The earlier day's markets. Where they bring no history they take the book's, up to the day before theirs. Without
 * it, every hit of the past would show as one of this day.
 */
async function earlierMarkets({ roles, markets: later }, options, job) {
  const { name, content } = roles.earlierMarkets;
  const { markets, problems } = await ask(DRY_RUN, formOf({ ...options, markets: content }), job);
  const own = problems.filter(({ field }) => field.startsWith("markets"));
  if (own.length) throw new Refusal(own.map(({ message }) => ({ field: "", message: `${name}: ${message}` })));
  const historyOf = (market) =>
    later.find(({ pair }) => pair === market.pair)?.history?.filter(({ date }) => date < dayOf([market]));
  return markets.map((market) => ({ history: historyOf(market), ...market }));
}

async function explain(priced, job) {
  const { markets, trades, rates, history, calibrations_as_of: asOf, ...fields } = reportFields(priced);
  const { report_currency, model, ...reading } = fields;
  // What was typed for a grid, such as its spot, is for the later day alone.
  const options = Object.fromEntries(
    Object.entries(reading).filter(([name]) => name === "pair" || !(name in GRID_FIELDS)),
  );
  const before = await earlierMarkets(priced, options, job);
  const { earlierTrades } = priced.roles;
  // Only today's book is priced on its own day's calibrations, so only then does the earlier day get its own.
  const isToday = dayOf(priced.markets) >= today();
  const form = {
    ...{ ...options, report_currency, model },
    before_markets: asJsonFile(before),
    before_trades: earlierTrades?.content ?? trades,
    before_calibrations_as_of: isToday ? new Date(`${dayOf(before)}T23:59:59`).toJSON() : asOf,
    after_markets: asJsonFile(priced.markets),
    after_trades: earlierTrades && trades,
    after_calibrations_as_of: asOf,
  };
  return askForReport("pnl", form, job);
}

/**
 * The report names a trade only by its id and pair. Trades that share both come in the book's order, so each has its
 * row unless the report left some of them out. A trade whose row is in doubt is shown without its terms.
 */
function behindCause({ by_trade: trades, currency }, { rows }, cause) {
  const byName = (some) => Map.groupBy(some, ({ id, pair }) => JSON.stringify([id, pair]));
  const booked = byName(rows.filter((row) => !row.error));
  const rowOf = new Map();
  for (const [name, alike] of byName(trades.filter(({ deal }) => deal !== "removed"))) {
    const own = booked.get(name);
    if (own?.length === alike.length) alike.forEach((trade, place) => rowOf.set(trade, own[place]));
  }
  const shares = trades.map((trade) => ({ row: rowOf.get(trade) ?? trade, amount: trade[cause] }));
  return { heading: `P&L, ${currency}`, shares };
}

function waterfall(report, priced, opens) {
  const { total, currency } = report;
  let reached = 0;
  const steps = Object.keys(CAUSES).map((cause) => ({ cause, from: reached, to: (reached += total[cause]) }));
  const bar = waterfallBars(steps);
  const opening = (cause, name) => opens(signed(total[cause], 0), name, () => behindCause(report, priced, cause));
  const row = ({ cause, from, to }) => [
    CAUSES[cause],
    ...(to === from ? ["", "0"] : [bar(from, to), opening(cause, CAUSES[cause])]),
  ];
  const [first, last] = [report.run_before, report.run].map(({ markets }) => day(dayOf(Object.values(markets))));
  const rows = [...steps.map(row), ["P&L", bar(0, total.pnl, "total"), opening("pnl", "P&L")]];
  return table(`From ${first} to ${last}, ${currency}`, rows, null, "waterfall with-total");
}

export function DaysProfit({ reports, hasEarlierDay }) {
  function content(report, priced, opens) {
    const { total, paid, currency } = report;
    const payments = Object.entries(paid).map(([code, amount]) => `${signed(amount, 0)} ${code}`);
    return html`
      <dl class="key-figures">
        ${figure("P&L", `${money(total.pnl)} ${currency}`)}
        ${figure("The Greeks predicted", `${money(total.predicted)} ${currency}`)}
        ${payments.length > 0 && figure("Cash that moved", list(payments))}
      </dl>
      ${waterfall(report, priced, opens)}
    `;
  }

  if (!hasEarlierDay) return quiet("Add a second day's markets, with their date. The later day's then price the book.");
  return html`<${Report} reports=${reports} work=${explain}>${content}<//>`;
}
