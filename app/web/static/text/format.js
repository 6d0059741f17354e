// Numbers for reading. They look the same in every locale, as a desk's do.

const written = (value, options) =>
  value.toLocaleString("en-US", { signDisplay: "negative", ...options }).replace("-", "−");

export const fixed = (value, places) =>
  written(value, { minimumFractionDigits: places, maximumFractionDigits: places });

export const percent = (decimal, places = 2) => `${fixed(100 * decimal, places)}%`;

/** Decimal places that show an amount of this size to about five figures. */
export const placesFor = (size) => (size ? Math.min(8, Math.max(0, 4 - Math.floor(Math.log10(Math.abs(size))))) : 0);

export const amount = (value) => fixed(value, Math.abs(value) >= 1000 || Math.abs(value) < 1e-8 ? 0 : placesFor(value));

export const signed = (value, places) =>
  written(value, { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay: "exceptZero" });

export const level = (value) => written(value, { minimumSignificantDigits: 5, maximumSignificantDigits: 5 });

/** A solved level, as it is quoted and as it is written into the ticket. */
export const quotedLevel = (value) => value.toPrecision(6);

/** A level that someone typed, with none of its digits lost. */
export const typedLevel = (value) => written(value, { minimumSignificantDigits: 5, maximumSignificantDigits: 12 });

export const brief = (value) => written(value, { notation: "compact", maximumSignificantDigits: 5 });

/** As a trader says an amount: 4.5m, 250k. */
export const spoken = (value, figures = 3) =>
  written(value, { notation: "compact", maximumSignificantDigits: figures }).toLowerCase().replace("b", "bn");

/** "sell EUR 4.5m", for a negative amount to trade. */
export function deal({ amount: size, currency }) {
  return Math.abs(size) < 1e-6 ? "none" : `${size < 0 ? "sell" : "buy"} ${currency} ${spoken(Math.abs(size))}`;
}

const DAY = { weekday: "short", day: "numeric", month: "short", year: "numeric", timeZone: "UTC" };

export const day = (iso) => new Date(iso).toLocaleDateString("en-GB", DAY).replace(",", "");

export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

/** Drops the noise that arithmetic leaves in the last digits. */
export const rounded = (value, figures = 14) => Number(value.toPrecision(figures));

export const words = (name) => name.replaceAll("_", " ");

export const list = (items) => new Intl.ListFormat("en-GB").format(items);

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** An amount in a report: in whole units, unless it is small. */
export const money = (value) =>
  value == null ? "–" : fixed(value, Math.abs(value) < 10 && Math.abs(value) >= 0.005 ? 2 : 0);
