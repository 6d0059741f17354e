// Dates, times of day, tenors and years.

import { readNumber, Unreadable } from "./numbers.js";

const MONTHS = "january february march april may june july august september october november december".split(" ");

const twoDigits = (part) => String(part).padStart(2, "0");
const iso = (year, month, day) => [String(year).padStart(4, "20"), twoDigits(month), twoDigits(day)].join("-");

export function today() {
  const now = new Date();
  return iso(now.getFullYear(), now.getMonth() + 1, now.getDate());
}

function withNamedMonth(text, from) {
  const [, day, name, year] = text.toLowerCase().match(/^(\d\d?)[ /-]?([a-z]{3,9})[ /-]?(\d\d|\d{4})?$/) ?? [];
  const month = MONTHS.findIndex((each) => each.startsWith(name)) + 1;
  if (!month) return null;
  const thisYear = Number(from.slice(0, 4));
  return iso(year ?? (iso(thisYear, month, day) < from ? thisYear + 1 : thisYear), month, day);
}

function inFigures(text) {
  const [, first, second, year] = text.match(/^(\d\d?)[/.-](\d\d?)[/.-](\d\d|\d{4})$/) ?? [];
  if (!year) return null;
  if (first <= 12 && second <= 12 && Number(first) !== Number(second)) {
    const named = (day, month) => `${Number(day)}${MONTHS[month - 1]?.slice(0, 3)}${year.slice(-2)}`;
    throw new Unreadable(`The day and month are not clear. Write ${named(first, second)} or ${named(second, first)}.`);
  }
  return second > 12 ? iso(year, first, second) : iso(year, second, first);
}

/** Null if the text is no date. One with no year is the first on or after `from`. */
function dateIn(text, from) {
  const date = /^\d{4}-\d\d-\d\d$/.test(text) ? text : (withNamedMonth(text, from) ?? inFigures(text));
  if (date && new Date(date).toJSON()?.slice(0, 10) !== date) throw new Unreadable(`There is no day ${date}.`);
  return date;
}

export const monthsBefore = (date, months) => new Date(Date.parse(date) - months * 30.5 * 864e5).toJSON().slice(0, 10);

export function readDate(text, from) {
  const date = dateIn(text, from);
  if (!date) throw new Unreadable("Write a date, such as 2027-03-19, 19mar or 19/03/2027.");
  return date;
}

/** Gives one of the fields NAME_tenor, NAME_date and NAME_years. */
export const readTime = (name, from) => (text) => {
  const date = dateIn(text, from);
  if (date) return { [`${name}_date`]: date };
  if (/^\d+$/.test(text) && Number(text) > 0) {
    throw new Unreadable(
      `${text} needs a unit. Write ${text}D, ${text}W, ${text}M or ${text}Y, or ${text}.0 for plain years.`,
    );
  }
  if (/^[-−]?[\d.,]+$/.test(text)) return { [`${name}_years`]: readNumber(text) };
  return { [`${name}_tenor`]: text };
};

/** Writes the year into 19mar, so that it does not move on to the next year once the day has passed. */
export function withYear(text, from) {
  if (isSchedule(text)) return text.replace(/\b\d\d?[ /-]?[a-z]{3,9}(?= *([,;]|$))/gi, (day) => withYear(day, from));
  const date = /[a-z]$/i.test(text) && withNamedMonth(text.trim(), from);
  return date ? `${text.trim()}${text.trim().match(/[ /-]/) ?? ""}${date.slice(2, 4)}` : text;
}

/** The text that `readTime` reads as this expiry. */
export function expiryText({ expiry_tenor: tenor, expiry_date: date, expiry_years: years }) {
  return tenor ?? date ?? (Number.isInteger(years) ? years.toFixed(1) : String(years));
}

function localOffset(date, clock) {
  const minutes = -new Date(`${date}T${clock}`).getTimezoneOffset();
  const [sign, size] = [minutes < 0 ? "-" : "+", Math.abs(minutes)];
  return `${sign}${twoDigits(Math.floor(size / 60))}:${twoDigits(size % 60)}`;
}

/** A time on this computer's clock with its offset written in, so that it is the same moment on any other. */
export function withOffset(text, date) {
  const clock = text.trim();
  return /^([01]?\d|2[0-3]):[0-5]\d$/.test(clock) ? `${clock} ${localOffset(date, clock.padStart(5, "0"))}` : text;
}

export const isNow = (text = "") => text.trim().toLowerCase() === "now";

/** RFC 3339, from "now", or from a time on `date`. With no offset it is on this computer's clock. */
export function readMoment(text, date) {
  if (isNow(text)) return `${new Date().toJSON().slice(0, 16)}:00Z`;
  const [, hour, minute, zone] = text.match(/^([01]?\d|2[0-3]):([0-5]\d) *(utc|gmt|z|[+-]\d\d:\d\d)?$/i) ?? [];
  if (!hour) throw new Unreadable("Write now, or a time such as 14:30, 14:30 UTC or 14:30 +09:00.");
  const clock = `${twoDigits(hour)}:${minute}:00`;
  return `${date}T${clock}${zone?.replace(/^[a-z]+$/i, "Z") ?? localOffset(date, clock)}`;
}

const REGULAR = /^(\d+) *[x×*] *(\d*[dwmy])(?: +from +(.+))?$/i;

/** Whether the text is a schedule, such as 12x1M or a list of dates, and not one expiry. */
export const isSchedule = (text = "") => /^\d+ *[x×*]|;|[a-z\d], /i.test(text.trim());

/** The API's schedule, from 12x1M, 12x1M from 15jan, or a list of dates. */
export const readSchedule = (from) => (text) => {
  const [, count, every, first] = text.match(REGULAR) ?? [];
  if (count) {
    const regular = { every: every.toUpperCase().replace(/^(?=\D)/, "1"), count: Number(count) };
    return first ? { ...regular, first_date: readDate(first, from) } : regular;
  }
  const dates = text.split(/;|, /).flatMap((each) => (each.trim() ? [dateIn(each.trim(), from)] : []));
  if (dates.includes(null))
    throw new Unreadable("Write a schedule such as 12x1M or 26x1W from 15jan, or list its dates: 15jan27, 15feb27.");
  return { dates };
};

/** A tenor's own steps as a schedule: 6M is 6x1M. Null for any other expiry. */
export function scheduleTo(expiry) {
  const [, count, unit] =
    expiry
      .trim()
      .toUpperCase()
      .match(/^(\d+)([DWMY])$/) ?? [];
  if (!count) return null;
  return unit === "Y" ? `${12 * count}x1M` : `${count}x1${unit}`;
}
