// One pass over the controls, to make a request. It remembers which control gave which field.

import { Unreadable } from "./numbers.js";

// One control stands for expiry_years, expiry_tenor and expiry_date, and likewise for a strike or a spread.
const stem = (path) =>
  path.replace(/(expiry|start|end|strike)_(years|tenor|date|delta|at)$|_spread$|(?<=target)_count$/, "$1");

export class Reading {
  /** What could not be read, as {field, message}. */
  errors = [];
  #controls = new Map();

  /** Undefined if the control is blank, unreadable or does not apply. */
  optional(path, control, parse = (text) => text) {
    if (!control.applies) return undefined;
    this.#controls.set(path, control);
    const text = control.text.trim();
    try {
      return text ? parse(text) : undefined;
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      this.refuse(path, error.message);
      return undefined;
    }
  }

  required(path, control, parse) {
    if (control.applies && !control.text.trim()) this.refuse(path, "Fill this in.");
    return this.optional(path, control, parse);
  }

  refuse(field, message) {
    this.errors.push({ field, message });
  }

  /** The control for a field, for the list that holds it, or for its first part. */
  controlFor(field) {
    const path = stem(field);
    const own =
      this.#controls.get(path) ??
      this.#controls.get(path.replace(/(?<=schedule|strip)\..*$|\[\d+\]$|\.[A-Z]{3}(\[\d+\])?$|\.[\d-]+$/, ""));
    if (own || !/[.[]|^quotes$/.test(path)) return own;
    return [...this.#controls].find(([each]) => each.startsWith(`${path}.`) || each.startsWith(`${path}[`))?.[1];
  }
}

/** Undefined for an object with nothing in it, which JSON then leaves out. */
export const ifAny = (object) => (Object.values(object).some((value) => value !== undefined) ? object : undefined);
