// The Price view: prices the ticket as it changes. Everything else on it follows from that answer.

import { useAnswer } from "../api/answer.js";
import { MarketCard, OldMarket, useMarket } from "../market/card.js";
import { PasteReport } from "../market/paste-report.js";
import { pasteGrid } from "../market/paste.js";
import { afterPaste } from "../market/read.js";
import { Barrier } from "../pictures/barrier.js";
import { Ladder } from "../pictures/ladder.js";
import { Payoff } from "../pictures/payoff.js";
import { Smile } from "../pictures/smile.js";
import { session } from "../state/session.js";
import { quotedLevel } from "../text/format.js";
import { Reading } from "../text/reading.js";
import { scheduleOf } from "../text/trades.js";
import { TicketCard } from "../ticket/card.js";
import { isDiffusion } from "../ticket/model.js";
import { readTicket, ticketControls } from "../ticket/read.js";
import { Answer, Card, Fold, quiet } from "../ui/card.js";
import { CopyAsCurl } from "../ui/copy.js";
import { Faults, located } from "../ui/errors.js";
import { Input } from "../ui/fields.js";
import { html, useLayoutEffect } from "../ui/html.js";
import { TopBar } from "../ui/top.js";
import { warningList } from "../ui/warnings.js";
import { Band } from "./band.js";
import { ByModel } from "./by-model.js";
import { details } from "./details.js";
import { fixingTables } from "./fixings.js";
import { headline, keyRisk, legTable } from "./headline.js";
import { quote, STRUCTURE } from "./quote.js";
import { premiumUnits } from "./units.js";

// Milliseconds for typing to settle.
const SETTLE = { quick: 120, slow: 400 };

/** Several cells pasted anywhere on the view are a grid of quotes. */
function pasteAnywhere(event) {
  const text = event.clipboardData.getData("text/plain");
  if (event.defaultPrevented || !/[\t\n]/.test(text.trim()) || event.target.type === "password") return;
  event.preventDefault();
  pasteGrid(text);
}

function warningsOf({ reply, solved, whyNoRisk }) {
  const ofSearch = solved?.warnings.filter(({ code }) => !reply.warnings.some((each) => each.code === code));
  return [
    ...(whyNoRisk ? [{ code: "mid_only", message: whyNoRisk }] : []),
    ...reply.warnings,
    ...(ofSearch ?? []),
    ...reply.legs.flatMap(({ explain }) => explain.clamps),
  ];
}

function inBrief({ state, value, status }, currency) {
  if (state !== "current") return state === "failed" ? "No price" : status && "Waiting…";
  const [{ cash, currency: code }, { two_way: twoWay, price }] = [premiumUnits(value, currency), value.reply.total];
  const premium = twoWay ? `${cash(twoWay.bid)} / ${cash(twoWay.offer)}` : cash(price);
  return `${value.solved ? `${quotedLevel(value.solved.level)} · ` : ""}${premium} ${code}`;
}

/** For Copy as curl. A request that the service refused is worth copying too. */
function requestBehind({ state, value }, { market, trades, model, two_way, errors, solve }) {
  if (state === "current") return { ...value.request, two_way };
  return state === "failed" && !errors.length && !solve && { market, trades, model, two_way };
}

function Results({ answer, request, currency }) {
  const priced = answer.value;
  // While the price is pending, the parts that follow it have no question, so they are pending too.
  const question = answer.state === "current" ? { request: priced.request, round: session.round } : null;
  const following = { question, priced, currency: currency.text };
  const units = priced && premiumUnits(priced, currency.text);
  const none = quiet("There is no price yet.");
  const after = (Part) => (priced ? html`<${Part} ...${following} />` : none);
  const tools = html`
    <label class="inline">Premium in <${Input} control=${currency} /></label>
    <${CopyAsCurl} path=${STRUCTURE} body=${request} />
  `;

  // What a trade on a schedule pays depends on the whole path, so its fixings take the place of a payoff at expiry.
  const isOnSchedule = priced?.request.trades.some(scheduleOf);
  const picturesTitle = isOnSchedule ? "Price and Greeks against spot" : "Payoff, and price and Greeks against spot";
  const fixings = html`
    <${Fold} key="fixings" id="fixings" class="card" title="Fixings" startsOpen>
      <${Answer} answer=${{ ...answer, status: "" }}>${() => fixingTables(priced, units)}<//>
    <//>
  `;

  function price() {
    return html`
      ${headline(priced, units)} ${priced.reply.legs.length > 1 && legTable(priced, units)} ${keyRisk(priced, units)}
      ${after(Band)} ${warningList(warningsOf(priced))}
    `;
  }

  return html`
    <${Card} id="result" title="Price" tools=${tools}><${Answer} answer=${answer}>${price}<//><//>
    <div class="more">
      ${isOnSchedule && fixings}
      <${Fold} id="pictures" class="card" title=${picturesTitle} startsOpen>
        ${priced ? html`<div class="pictures">${!isOnSchedule && after(Payoff)}${after(Ladder)}</div>` : none}
      <//>
      <${Fold} id="details" class="card" title="All Greeks, premium styles and assumptions">
        <${Answer} answer=${{ ...answer, status: "" }} instead=${!priced && none}>${() => details(priced, units)}<//>
      <//>
      <${Fold} id="by-model" class="card" title="Prices by model">${after(ByModel)}<//>
      <${Fold} id="smile" class="card" title="Smile">${after(Smile)}<//>
      <${Fold} id="barrier" class="card" title="Smile value against a barrier">${after(Barrier)}<//>
    </div>
  `;
}

export function PriceView() {
  const reading = new Reading();
  const [marketControls, market] = useMarket(reading);
  const controls = ticketControls();
  const draft = { ...readTicket(reading, controls, market), errors: reading.errors, round: session.round };
  const asked = useAnswer(afterPaste(draft), quote, isDiffusion(draft.model) ? SETTLE.slow : SETTLE.quick);
  const faults = located(asked, reading);
  const answer = { ...asked, errors: asked.errors && faults };
  const currency = controls.terms.premium_currency;

  useLayoutEffect(() => {
    window.addEventListener("paste", pasteAnywhere);
    return () => window.removeEventListener("paste", pasteAnywhere);
  }, []);

  return html`
    <${Faults.Provider} value=${faults}>
      <${TopBar} view="price" brief=${inBrief(answer, currency.text)}><${PasteReport} /><//>
      <${OldMarket} />
      <main class="two-columns">
        <${TicketCard} controls=${controls} spot=${marketControls.fields.spot} answer=${answer} />
        <div class="outcome">
          <${Results} answer=${answer} request=${requestBehind(answer, draft)} currency=${currency} />
        </div>
        <${MarketCard} controls=${marketControls} />
      </main>
    <//>
  `;
}
