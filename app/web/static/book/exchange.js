// Amounts in a book's several currencies, brought to one so that they can be compared.

import { currenciesOf } from "../state/shape.js";

/**
 * By currency, its `worth` in a `base` at the spots of a run's `markets`. All the currencies that their pairs link have
 * the same base.
 */
export function worthOfCurrencies(markets) {
  const spots = Object.entries(markets).map(([pair, { spot }]) => [...currenciesOf(pair), spot]);
  const known = {};

  function spread(currency, worth, base) {
    if (known[currency]) return;
    known[currency] = { worth, base };
    for (const [foreign, domestic, spot] of spots) {
      if (domestic === currency) spread(foreign, worth * spot, base);
      if (foreign === currency) spread(domestic, worth / spot, base);
    }
  }

  for (const [, domestic] of spots) spread(domestic, 1, domestic);
  return known;
}
