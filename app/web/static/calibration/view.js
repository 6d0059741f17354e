// The Calibrate view: previews the fit as the quotes change. Only a press of the button stores it.

import { useAnswer, useDemand } from "../api/answer.js";
import { ask } from "../api/calls.js";
import { ageOf, MarketCard, OldMarket, useMarket } from "../market/card.js";
import { PasteReport } from "../market/paste-report.js";
import { withUsualPip } from "../market/pairs.js";
import { afterPaste } from "../market/read.js";
import { desk, editTouches } from "../state/store.js";
import { Reading } from "../text/reading.js";
import { today } from "../text/times.js";
import { pairButtons, PairField } from "../ticket/pair.js";
import { Answer, Card, quiet } from "../ui/card.js";
import { CopyAsCurl } from "../ui/copy.js";
import { Faults, located } from "../ui/errors.js";
import { fieldList } from "../ui/fields.js";
import { html } from "../ui/html.js";
import { Sheet } from "../ui/sheet.js";
import { TopBar } from "../ui/top.js";
import { fitReport } from "./fit.js";
import { modelMadeRows } from "./model-made.js";
import { pasteTouches } from "./paste.js";
import { ageOfTouches, MODEL_MADE, payoutValue, readQuotes, termsOf, touchControls } from "./quotes.js";
import { Stored } from "./stored.js";

const SETTLE = 300;

const pathOf = ({ pair }) => `v1/calibrations/${pair}`;

async function preview({ draft, payout }, job) {
  const request = { ...draft, market: await withUsualPip(draft.market, job), store: false };
  if (request.with_mixing) job.say("Fitting the mixing…");
  return { request, payout, fit: await ask(pathOf(request.market), request, job) };
}

function caution() {
  const { market, touches } = desk();
  const origin =
    touches.source === MODEL_MADE
      ? "These quotes are model-made, not market data."
      : market.source && "The market began as a sample.";
  return [origin, ageOf(desk()), ageOfTouches(desk())].filter(Boolean).join(" ");
}

function TouchCard({ controls, spot, onPaste, onFill }) {
  const { touches } = desk();
  const clear = () => editTouches({ rows: [], source: "" }, "clearing the one-touch quotes");
  const tools = html`
    ${pairButtons()}
    <button onClick=${clear} disabled=${!touches.rows.length} aria-label="Clear the one-touch quotes">Clear</button>
  `;
  const age = ageOfTouches(desk());
  const renew = () => editTouches({ quoted_on: today() }, "keeping the one-touch quotes for today");
  const old = html`
    <p class="notice actions" id="old-touches">${age} <button onClick=${renew}>They still hold</button></p>
  `;
  const note =
    "Model-made quotes, not market data: this pricer's prices at a = c = 0.42, with noise, for trying the page.";
  return html`
    <${Card} id="touches" title="One-touch quotes" tools=${tools}>
      ${age && old}
      ${touches.source === MODEL_MADE && html`<p class="notice" id="model-made">${note}</p>`}
      <div class="fields"><${PairField} />${fieldList({ spot, ...controls.fields })}</div>
      <div id="touch-sheet"><${Sheet} title="One-touch quotes" rows=${controls.rows} onPaste=${onPaste} /></div>
      ${quiet("In percent of payout: bid and ask, or a mid from each provider. Paste from a spreadsheet.")}
      <div class="actions"><button onClick=${onFill}>Fill with model-made quotes</button></div>
    <//>
  `;
}

export function CalibrateView() {
  const reading = new Reading();
  const [marketControls, market] = useMarket(reading);
  const controls = touchControls();
  const toFill = { market, terms: termsOf(controls), errors: [...reading.errors] };
  const [isFilling, setFilling] = useDemand(toFill);
  const draft = { market, ...readQuotes(reading, controls, market) };
  const question = { draft, payout: payoutValue(market, toFill.terms), errors: reading.errors };
  const isEmpty = !draft.quotes.length && !reading.errors.length && !isFilling;

  async function fill({ terms }, job) {
    const rows = await modelMadeRows(await withUsualPip(market, job), terms, job);
    setFilling(false);
    editTouches({ rows, source: MODEL_MADE, quoted_on: today() }, "filling in model-made quotes");
  }

  const asked = useAnswer(
    isEmpty ? null : afterPaste(isFilling ? toFill : question),
    isFilling ? fill : preview,
    isFilling ? 0 : SETTLE,
  );
  const faults = isEmpty ? [] : located(asked, reading);
  const previewed = asked.state === "current" && asked.value?.request;
  const answer = { ...asked, errors: asked.errors && faults };
  const copy = html`<${CopyAsCurl} path=${pathOf(market)} body=${previewed} />`;
  const handlers = { onFill: () => setFilling(true), onPaste: (text, place) => pasteTouches(text, place, market.spot) };
  const hint = quiet("Paste one-touch quotes to see the fit. Nothing is stored until you say so.");
  return html`
    <${Faults.Provider} value=${faults}>
      <${TopBar} view="calibrate"><${PasteReport} /><//>
      <${OldMarket} />
      <main class="two-columns">
        <${TouchCard} controls=${controls} spot=${marketControls.fields.spot} ...${handlers} />
        <div class="outcome">
          <${Card} id="fit" title="Fit preview" tools=${copy}>
            <${Answer} answer=${answer} instead=${isEmpty && hint}>${fitReport}<//>
          <//>
          <${Stored} key=${market.pair} pair=${market.pair} previewed=${previewed} caution=${caution()} />
        </div>
        <${MarketCard} controls=${marketControls} />
      </main>
    <//>
  `;
}
