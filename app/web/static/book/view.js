// The Book view: files are dropped, shown as they were understood, priced, and downloaded.

import { ageOf } from "../market/card.js";
import { desk } from "../state/store.js";
import { counted } from "../text/format.js";
import { inFileWords } from "../ui/advice.js";
import { Answer, Card, Fold, quiet } from "../ui/card.js";
import { FieldFold, fieldGrid } from "../ui/fields.js";
import { html } from "../ui/html.js";
import { TopBar } from "../ui/top.js";
import { warningList } from "../ui/warnings.js";
import { download, DOWNLOADS } from "./download.js";
import { Files, leftOut, useFiles } from "./files.js";
import { useForgetting, useOptions } from "./options.js";
import { DaysProfit } from "./reports/pnl.js";
import { Risk } from "./reports/risk.js";
import { Scenarios } from "./reports/scenarios.js";
import { Rows } from "./rows.js";
import { useBook, valueNow } from "./steps.js";
import { bookHeadline, modelRiskTable, oldMarkets, totalsTable } from "./totals.js";
import { firstRows, understoodColumns } from "./understood.js";

const MOST_PROBLEMS = 10;

function understanding({ account, ownPairs }) {
  const { tables, problems, problem_count: count, warnings } = account;
  const origin = (pair) =>
    [`${pair} comes from the Price view.`, desk(pair).market.source, ageOf(desk(pair))].filter(Boolean).join(" ");
  return html`
    ${tables.filter(({ columns }) => columns.length).map(understoodColumns)}
    ${ownPairs?.map((pair) => html`<p class="notice">${origin(pair)}</p>`)} ${warningList(warnings, inFileWords)}
    ${problems.slice(0, MOST_PROBLEMS).map(({ message }) => html`<p class="error">${inFileWords(message)}</p>`)}
    ${count > MOST_PROBLEMS && html`<p class="error">And ${counted(count - MOST_PROBLEMS, "more problem")}.</p>`}
    <${Fold} id="first-rows" title="The first rows, as read">${tables.map(firstRows)}<//>
  `;
}

function totals({ fields, book }, known) {
  const fresh = book.warnings.filter(({ message }) => !known?.some((each) => each.message === message));
  return html`
    ${bookHeadline(book)} ${oldMarkets(book)} ${warningList(fresh, inFileWords)} ${totalsTable(book)}
    ${fields.with_model_risk && modelRiskTable(book)}
  `;
}

/** The reports and the rows, once the book has a price. A report opens by itself when its file is there. */
function afterTotals({ priced, reports }, add) {
  const { scenarios, earlierMarkets } = priced.value.roles;
  const rows = ({ rows, book }) => html`<${Rows} rows=${rows} markets=${book.run.markets} />`;
  return html`
    <${Fold} id="risk" class="card" title="The morning's risk" startsOpen><${Risk} reports=${reports} /><//>
    <${Fold} id="scenarios" class="card" title="Scenarios and VaR" needed=${Boolean(scenarios)}>
      <${Scenarios} reports=${reports} hasTable=${Boolean(scenarios)} add=${add} />
    <//>
    <${Fold} id="pnl" class="card" title="A day's P&L" needed=${Boolean(earlierMarkets)}>
      <${DaysProfit} reports=${reports} hasEarlierDay=${Boolean(earlierMarkets)} />
    <//>
    <${Card} id="book-trades" title="Trades"><${Answer} answer=${{ ...priced, status: "" }}>${rows}<//><//>
  `;
}

function whyNoResults(roles, read, priced) {
  const isListed = ({ message }) => valueNow(read)?.account.problems.some((each) => each.message === message);
  if (read.state === "failed" || priced.errors?.every(isListed))
    return "Nothing is priced until the problems above are mended.";
  return roles && !roles.trades && "Add a sheet of trades.";
}

export function BookView({ isShown }) {
  const [files, add, remove] = useFiles();
  const { pricing, reading, groups } = useOptions();
  const { roles, read, priced, reports, modelRisk } = useBook(files, reading, pricing, isShown);
  useForgetting(
    files.map(({ id }) => id),
    groups.file.forget,
  );
  useForgetting(roles?.markets ? [roles.markets.id] : [], groups.grid.forget);
  if (!isShown) return null;

  const problems = valueNow(read)?.account.problems ?? [];
  const lacksFields = problems.some(({ code }) => code === "incomplete_market");
  const isMisread = problems.some(({ code }) => /^(unknown|duplicate|ambiguous)_/.test(code));
  const readingControls = [...groups.columns.controls, ...groups.file.controls];
  const gridControls = groups.grid.controls;
  const current = valueNow(priced);
  const downloadButton = (kind) =>
    html`<button disabled=${!current} onClick=${() => download(current, kind)}>Download .${kind}</button>`;
  const toggleRisk = () => modelRisk.want(!modelRisk.isWanted);
  const tools = html`
    <button aria-pressed=${modelRisk.isWanted} disabled=${!current} onClick=${toggleRisk}>Model risk</button>
    <div class="actions">${Object.keys(DOWNLOADS).map(downloadButton)}</div>
  `;
  const whyNone = whyNoResults(roles, read, priced);
  return html`
    <${TopBar} view="book" />
    <main id="book">
      <${Card} id="book-files" title="Book">
        <${Files} files=${files} roles=${roles} add=${add} remove=${remove} />
        ${fieldGrid(groups.pricing.controls)}
        <${FieldFold} id="book-options" title="How to read them" controls=${readingControls} isWanted=${isMisread} />
        <${FieldFold} id="book-grid" title="What a grid leaves out" controls=${gridControls} isWanted=${lacksFields} />
      <//>
      ${
        files.length > 0 &&
        html`
        <${Card} id="understood" title="How it was understood">
          <${Answer} answer=${read} reword=${inFileWords}>${understanding}<//>
        <//>
        <${Card} id="book-results" title="Results" tools=${tools}>
          ${leftOut(roles)}
          ${modelRisk.errors.map(({ message }) => html`<p class="error" role="alert">No model risk. ${message}</p>`)}
          <${Answer} answer=${priced} reword=${inFileWords} instead=${whyNone && quiet(whyNone)}>
            ${(value) => totals(value, read.value?.account.warnings)}
          <//>
        <//>
        ${priced.value && !whyNone && afterTotals({ priced, reports }, add)}
      `
      }
    </main>
  `;
}
