// The service's messages, in the page's terms. As they come, they name the API's fields and advise its callers.

import { desk } from "../state/store.js";
import { capital, words } from "../text/format.js";
import { ATTENUATIONS, CONSTRAINTS, HESTON, inSentence, LEVELS, MODELS, PRODUCTS, SMILES, WINGS } from "./wording.js";

const LABELS = {
  ...Object.fromEntries(Object.entries(PRODUCTS).map(([type, label]) => [type, inSentence(label)])),
  ...MODELS,
  ...ATTENUATIONS,
  ...WINGS,
  arbitrage_free: SMILES.arbitrage_free,
  lower_barrier: LEVELS.lower_barrier,
  upper_barrier: LEVELS.upper_barrier,
  kappa: HESTON.kappa,
  vol_of_vol: HESTON.vol_of_vol,
  a_equals_c: `“${CONSTRAINTS.a_equals_c}”`,
  forward_points: "Fwd pts",
  valuation_date: "Valuation date",
  valuation_time: "Valuation time",
  day_weights: "the day weights",
  expiry_date: "a date",
  expiry_tenor: "a tenor",
  expiry_years: "years",
  pay_at: "Paid",
  pip_size: "Pip size",
  payout_currency: "Payout currency",
  notional_currency: "Notional currency",
  barrier_shift: "Barrier shift",
  calibration_version: "Version",
  with_mixing: "“Fit the mixing”",
  default_model: "the default model",
  mixing_by_expiry: "the mixing by expiry",
  "conventions.delta": "Delta",
  "conventions.atm": "ATM strike",
  "conventions.butterfly": "Butterfly",
  "conventions.premium_adjusted": "Premium in delta",
  "conventions.rates": "Rates",
};

/** A request leaves a sheet's blank rows out. */
function rowOf({ rows }, index) {
  const filled = rows.filter((row) => Object.values(row).some((text) => text.trim()));
  return `row ${rows.indexOf(filled[index]) + 1}`;
}

// Advice that only a caller of the API could follow, on a ticket or in a book.
const ANYWHERE = [
  [/, or set (with_greeks to false|method to finite_difference)/, ""],
  [/ \(VV_\w+\)/g, ""],
  [/,? or raise that setting/, ", or ask whoever runs the service to raise the limit"],
  [/ GET \/v1\/\S+ lists those that it has\./, " The Calibrate view shows the current one."],
  [/Send one of VV_WRITE_KEYS/, "Enter a write key"],
  [/Set VV_WRITE_KEYS, and send one of them/, "Ask whoever runs the service for a write key"],
  [/, or PUT mixing/, ""],
  ["gamma in explain", "γ"],
  [/\bgrand_total\b/g, "total"],
];

const IN_A_BOOK = [
  ...ANYWHERE,
  ["On a price or a book, with_model_risk measures", "“Model risk” measures"],
  [/, or send (the parameters|mixing) in model/, ""],
  [/set ramp to smooth: .*/, "store the pair's calibration with the smooth ramp."],
  ["by_expiry shows", "vega by expiry shows"],
  ["Send more,", "Add more,"],
  ["with with_mixing", "with “Fit the mixing”"],
  [/\b(local_stochastic_vol|local_vol|first_exit)\b/g, (name) => LABELS[name]],
  [/\bsend (that|this|it) as\b/gi, "put $1 in the column"],
];

const ON_A_TICKET = [
  ...ANYWHERE,
  [/ \w+ are decimals: .*$/, ""],
  [/ On a price or a book, with_model_risk measures the gap\./, ""],
  [/(Give those quotes) atm_spread.*/, "$1 as bid/offer."],
  [/Give the (.+) quote (\w+)_spread\./, (_, expiry, key) => `Give the ${expiry} ${WINGS[key] ?? "ATM"} as bid/offer.`],
  [/ For the mid alone, leave two_way out\./, ""],
  [/^model_risk is left out, here and in the total,/, "There is no model risk,"],
  ["theta_per_day and theta_overnight", "theta per day and overnight"],
  [/ A time scenario says why\./, ""],
  [/set ramp to smooth: .*/, "press “Smooth ramp”."],
  [/ To count the hedge, give the market spot_spread[^.]*\./, ""],
  ["to the market's history, or to past_fixings", "under “Past fixings”"],
  ["With target_count, use full or none", "Set “Last gain paid” to In full or Nothing"],
  ["send mixing in model", "type one under Model"],
  ["send the parameters in model", "choose Vanna-Volga and type its parameters"],
  [
    /: default_model local_stochastic_vol does that/,
    ": choose Local-stochastic under Model, or make it the pair's default",
  ],
  [/, or add knock-outs/, ""],
  [/Give exactly two of .*/, "Give two of domestic_rate, foreign_rate and forward_points. One row's are enough."],
  [/, or give the outright as forward/, ""],
  [/send it as forward in place of/, "give forward_points in place of"],
  ["Leave the field out", "Leave it blank"],
  ["premium_adjusted to false", "premium_adjusted to Excluded"],
  ["list it in touched", "set “Already touched”"],
  ["or use touched", "or set “Already touched”"],
  ["Remove touched", "Set “Already touched” to No"],
  [/in (the market's )?holidays\./, "under “More holidays”."],
  ["send that as expiry_date", "type that date under Expiry"],
  ["send expiry_years: 0 in place of the date", "type 0 under Expiry"],
  [/([Ss])end valuation_time (in place of valuation_date|instead)/, "$1et a Valuation time"],
  ["send monitoring: expiry in place of the window", "set Watched to “At expiry”"],
  [/ (For another, set|Narrow the range with) min_level and max_level[^.]*\./, ""],
  [/\b([Ss])end\b/g, (_, initial) => (initial === "S" ? "Give" : "give")],
  [/(?:market\.|(?<=expiry of ))quotes\[(\d+)\]/g, (_, index) => rowOf(desk().market, index)],
  [/quotes\[(\d+)\]/g, (_, index) => rowOf(desk().touches, index)],
  [/trades\[(\d+)\]/g, (_, index) => `leg ${Number(index) + 1}`],
];

const rephrased = (message, phrases) => phrases.reduce((text, [from, to]) => text.replace(from, to), message);

export function inPageWords(message) {
  const [foreign, domestic] = desk().currencies;
  const labels = { ...LABELS, foreign_rate: `${foreign} rate`, domestic_rate: `${domestic} rate` };
  const labelOf = (name) => (Object.hasOwn(labels, name) ? labels[name] : name);
  return rephrased(message, ON_A_TICKET).replace(/(conventions\.)?\w+/g, labelOf);
}

/** A message about a file offers an option by its name, and often by its flag. The Book view has a field for each. */
export function inFileWords(message) {
  const option = (_, name, value) => `“${capital(words(name))}”${/^[A-Z=]+$/.test(value) ? "" : ` to ${value}`}`;
  return rephrased(message, IN_A_BOOK)
    .replace(/(\w+)=(\S+) \(--[\w-]+\)/g, option)
    .replace(/ \(--[\w-]+\)/g, "");
}

/** A paste has no options, so a remedy that needs one is dropped. */
export function inPasteWords(message) {
  const possible = (sentence) =>
    sentence
      .split(", or ")
      .filter((remedy) => !remedy.includes("(--"))
      .join(", or ");
  const sentences = message
    .replace(/\.$/, "")
    .split(/\. (?=[A-Z])/)
    .map(possible)
    .filter(Boolean);
  return `${sentences.map(capital).join(". ")}.`.replace(/(markets|trades) (sheet|file)/g, "paste");
}
