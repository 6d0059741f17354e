// The book under a table of scenarios: each one's P&L, and the value at risk.

import { useRemembered } from "../../state/saved.js";
import { counted, money, percent, sum } from "../../text/format.js";
import { inFileWords } from "../../ui/advice.js";
import { quiet } from "../../ui/card.js";
import { choice } from "../../ui/fields.js";
import { html } from "../../ui/html.js";
import { figure, signedBars, table } from "../../ui/table.js";
import { choosing } from "../files.js";
import { askForReport, Report, reportFields } from "./asking.js";
import { FirstFew } from "./behind.js";

const CONFIDENCES = { 0.99: "99%", 0.975: "97.5%", 0.95: "95%" };
const WORST = 12;
const HINT = "A table with a row for each shock, and the columns name, type, pair, currency and shift.";

const run = (priced, options, job) =>
  askForReport("scenarios", { ...reportFields(priced), scenarios: priced.roles.scenarios.content, ...options }, job);

/** The profit of every trade in every scenario is a large reply, so it is asked for only when a figure is opened. */
async function behindScenario(priced, name, job) {
  job.say("Working it out…");
  const { scenarios, trades, currency } = await run(priced, { with_trades: true }, job);
  const profits = scenarios.find((each) => each.name === name).by_trade;
  const shares = trades.map(({ trade }, place) => ({ row: priced.rows[trade], amount: profits[place] }));
  return { heading: `P&L, ${currency}`, shares };
}

function behindShortfall({ worst_trades: trades, currency }, { rows }) {
  const shares = trades.map(({ trade, expected_shortfall: amount }) => ({ row: rows[trade], amount }));
  return { heading: `Mean loss, ${currency}`, note: "At most the 20 that add most are listed.", shares };
}

function tail(report, priced, opens) {
  const { confidence, currency, worst_scenarios: worst } = report;
  const setsIt = worst.at(-1);
  const loss = (value, title, find) => opens(`${money(value)} ${currency}`, title, find);
  const atRisk = loss(report.var, `${setsIt}, which sets the VaR`, (job) => behindScenario(priced, setsIt, job));
  const shortfall = loss(report.expected_shortfall, "Expected shortfall", () => behindShortfall(report, priced));
  const level = percent(confidence, 1).replace(".0", "");
  return html`
    <dl class="key-figures" id="value-at-risk">
      ${figure(`VaR at ${level}, as a loss`, atRisk)} ${figure("Expected shortfall", shortfall)}
    </dl>
  `;
}

function scenarioTable({ scenarios, currency }, priced, opens) {
  const bar = signedBars(scenarios.map(({ pnl }) => pnl));
  const lacking = (failed) => {
    const count = counted(sum(failed.map(({ trades }) => trades)), "trade");
    return html`<p class="error">Without ${count}. ${inFileWords(failed[0].message)}</p>`;
  };
  const row = ({ name, pnl, failed }) => [
    [name, failed.length > 0 && lacking(failed)],
    bar(pnl),
    opens(money(pnl), name, (job) => behindScenario(priced, name, job)),
  ];
  const draw = (some) => table("Worst first", some.map(row), ["Scenario", "", `P&L, ${currency}`], "with-bars named");
  const worstFirst = scenarios.toSorted((one, other) => one.pnl - other.pnl);
  return html`<${FirstFew} items=${worstFirst} count=${WORST} draw=${draw} />`;
}

export function Scenarios({ reports, hasTable, add }) {
  const [confidence, setConfidence] = useRemembered("confidence", "0.99");
  const content = (report, priced, opens) => [tail(report, priced, opens), scenarioTable(report, priced, opens)];
  const work = (priced, job) => run(priced, { confidence }, job);
  if (!hasTable) {
    const choose = choosing((files) => add(files, "scenarios"));
    return html`${quiet(HINT)}<input type="file" aria-label="Choose scenarios" onChange=${choose} />`;
  }
  return html`
    <label class="inline">Confidence ${choice("Confidence", CONFIDENCES, confidence, setConfidence)}</label>
    <${Report} reports=${reports} options=${{ confidence }} work=${work}>${content}<//>
  `;
}
