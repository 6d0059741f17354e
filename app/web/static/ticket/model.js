// The choice of model.

import { desk, editTicket } from "../state/store.js";
import { readNumber } from "../text/numbers.js";
import { ifAny } from "../text/reading.js";
import { bind } from "../ui/fields.js";
import { ATTENUATIONS, HESTON, MODELS, RAMPS } from "../ui/wording.js";

export const DIFFUSIONS = ["heston", "local_vol", "local_stochastic_vol"];

export const isDiffusion = (model) => DIFFUSIONS.includes(model?.type);

/** Vanna-Volga does not price fixings. Where it is asked to, the service gives the hybrid's price in its place. */
export const hasVannaVolgaPrice = ({ trades }) => !trades.some((trade) => trade.schedule);

const isAttenuated = ({ type, formula }) => type === "vanna_volga" && !formula;
const isOwn = (model) => isAttenuated(model) && model.source === "own";
const isOwnHeston = ({ type, fit }) => type === "heston" && fit === "own";

const FIELDS = {
  type: { label: "Model", options: { "": "Pair's default", ...MODELS } },
  formula: {
    label: "Formula",
    options: { "": "Attenuated", full: "Full", simple: "Simple" },
    when: ({ type }) => type === "vanna_volga",
  },
  ramp: { label: "Ramp", options: { "": "Pair's own", ...RAMPS }, when: isAttenuated },
  source: {
    label: "Parameters",
    options: { "": "Pair's own", version: "A stored version", own: "Typed here" },
    when: isAttenuated,
  },
  calibration_version: {
    label: "Version",
    value: "1",
    when: (model) => isAttenuated(model) && model.source === "version",
  },
  attenuation: { label: "Attenuation", options: ATTENUATIONS, when: isOwn },
  a: { label: "a", value: "0.5", when: isOwn },
  b: { label: "b", value: "0", when: isOwn },
  c: { label: "c", value: "0.5", when: isOwn },
  threshold: { label: "Threshold γ*", hint: "0.9", when: isOwn },
  fit: {
    label: "Parameters",
    options: { "": "Fitted to quotes", own: "Typed here" },
    when: ({ type }) => type === "heston",
  },
  ...Object.fromEntries(
    Object.entries(HESTON).map(([name, label]) => [name, { label, hint: "A decimal", when: isOwnHeston }]),
  ),
  mixing: { label: "Mixing, 0 to 1", hint: "Pair's own", when: ({ type }) => type === "local_stochastic_vol" },
  tolerance: { label: "Tolerance", hint: "About 0.0003", when: isDiffusion },
};

export const editModel = (changes, label = "changing the model", control = null) =>
  editTicket({ model: { ...desk().ticket.model, ...changes } }, label, control);

export const modelControls = () => bind("model", FIELDS, desk().ticket.model, editModel);

/** Undefined for the pair's default. */
export function readModel(reading, controls) {
  const optional = (name, parse) => reading.optional(`model.${name}`, controls[name], parse);
  const number = (name, path = name) => [name, reading.required(`model.${path}`, controls[name], readNumber)];
  return ifAny({
    ...Object.fromEntries(["type", "formula", "ramp", "attenuation"].map((name) => [name, optional(name)])),
    ...Object.fromEntries(["a", "b", "c", "calibration_version"].map((name) => number(name))),
    ...Object.fromEntries(["threshold", "mixing", "tolerance"].map((name) => [name, optional(name, readNumber)])),
    parameters: ifAny(Object.fromEntries(Object.keys(HESTON).map((name) => number(name, `parameters.${name}`)))),
  });
}

/** What the ticket would send if its model's `type`, or `ramp`, were changed to these. */
export function readModelAs(reading, changes) {
  return readModel(reading, bind("model", FIELDS, { ...desk().ticket.model, ...changes }, editModel));
}
