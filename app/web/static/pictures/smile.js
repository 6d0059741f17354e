// The smile at the first leg's expiry, with its pillars and the broker's strikes.

import { useAnswer } from "../api/answer.js";
import { ask } from "../api/calls.js";
import { brief, fixed, level, percent } from "../text/format.js";
import { scheduleOf } from "../text/trades.js";
import { Answer, quiet } from "../ui/card.js";
import { Chart } from "../ui/chart.js";
import { html } from "../ui/html.js";
import { table } from "../ui/table.js";
import { warningList } from "../ui/warnings.js";
import { caveats } from "./caveats.js";
import { marksOf } from "./levels.js";

function brokerDots(strangle, delta) {
  if (!strangle) return [];
  return ["put", "call"].map((side) => ({
    at: strangle[`${side}_strike`],
    value: strangle.vol,
    label: `Broker's ${delta}Δ ${side}`,
    kind: "broker",
  }));
}

function picture(smile, marks) {
  const points = smile.points.map((point) => [point.strike, point.vol]);
  // A pillar's label goes on the side away from the broker's strike.
  const isUnderBroker = (label, vol) => vol < smile[`broker_strangle${label.slice(0, 2)}`]?.vol;
  const pillar = ({ label, strike: at, vol }) => ({
    at,
    value: vol,
    label,
    kind: "pillar",
    labelBelow: isUnderBroker(label, vol),
  });
  const chart = {
    title: "Volatility against strike",
    xName: "Strike",
    lines: [{ name: "Volatility", kind: "model", points }],
    keys: [
      { name: "Pillars", kind: "pillar" },
      { name: "Broker's strikes", kind: "broker" },
    ],
    marks,
    dots: [
      ...brokerDots(smile.broker_strangle25, 25),
      ...brokerDots(smile.broker_strangle10, 10),
      ...smile.pillars.map(pillar),
    ],
    yTick: (vol) => `${brief(100 * vol)}%`,
    yText: (vol) => percent(vol, 3),
  };
  return html`<${Chart} ...${chart} />`;
}

function pillarTable({ pillars, broker_strangle25, broker_strangle10 }) {
  const brokerStrike = (label) => {
    const strangle = { 25: broker_strangle25, 10: broker_strangle10 }[label.slice(0, 2)];
    return strangle ? level(label.endsWith("P") ? strangle.put_strike : strangle.call_strike) : "";
  };
  const rows = [
    ["Vol %", ...pillars.map(({ vol }) => fixed(100 * vol, 3))],
    ["Strike", ...pillars.map(({ strike }) => level(strike))],
    ["Broker's", ...pillars.map(({ label }) => brokerStrike(label))],
  ];
  return table("Pillars, at the first leg's expiry", rows, ["Pillar", ...pillars.map(({ label }) => label)]);
}

export function Smile({ question, priced }) {
  const hasExpired = priced.reply.legs[0].market.expiry_years === 0;
  const lastDate = { expiry_date: priced.reply.legs[0].market.expiry_date };

  async function smileOf({ request: { market, trades } }, job) {
    const { expiry_years, expiry_tenor, expiry_date } = scheduleOf(trades[0]) ? lastDate : trades[0];
    const smile = await ask("v1/smile", { market, expiry_years, expiry_tenor, expiry_date }, job);
    return { smile, marks: marksOf(priced), warnings: caveats(smile, priced) };
  }

  const answer = useAnswer(hasExpired ? null : question, smileOf);
  const content = ({ smile, marks, warnings }) => [picture(smile, marks), pillarTable(smile), warningList(warnings)];
  const instead = hasExpired && quiet("The trade expires now, so it has no smile.");
  return html`<${Answer} answer=${answer} instead=${instead}>${content}<//>`;
}
