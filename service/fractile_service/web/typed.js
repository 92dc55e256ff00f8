// What people type, as numbers and lists. Text that could mean two things is refused, with the way to say each.

import { Problem } from "./api.js";
import { choices } from "./choices.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
// 210,000 and 1,500.5 can be nothing else, but 1,500 may be two numbers, or one and a half.
const THOUSANDS = /^[+-]?[1-9]\d{0,2}((,\d{3})*,000|(,\d{3})+\.\d+)$/;
const TO = /\s*(?:[-–—]|\bto\b)\s*/;

function refuse(text, label, advice) {
  throw new Problem({ detail: `${label}: "${text}" ${advice}` });
}

function number(text, label) {
  const digits = THOUSANDS.test(text) ? text.replaceAll(",", "") : text.replace(/\s*%$/, "e-2");
  if (NUMBER.test(digits) && Number.isFinite(Number(digits))) return Number(digits);
  return refuse(text, label, "is not a number. Write decimals with a point, no comma between thousands, and a space between numbers.");
}

const words = (text) => text.split(/[,;\s]+/).filter(Boolean);

/** A comma separates numbers, unless it `mayBeInside` one. */
const numbers = (mayBeInside) => (text, label) => text.split(/[,;]?\s+|;/).filter(Boolean)
  .flatMap((piece) => (THOUSANDS.test(piece) || /,0\d/.test(piece) || mayBeInside.test(piece) ? [piece] : words(piece)))
  .map((each) => number(each, label));

/** Whole numbers and ranges of them. With a `cycle`, a range may run over its end, as 11-2 does for months. */
const ranges = (example, cycle) => (text, label) => words(text.replace(new RegExp(TO, "g"), "-")).flatMap((piece) => {
  const [, first, last = first] = piece.match(/^(\d{1,4})(?:-(\d{1,4}))?$/) ?? [];
  const count = last - first + 1 + (cycle && last - first < 0 ? cycle : 0);
  if (!(count > 0)) refuse(piece, label, `is not like ${example}.`);
  return Array.from({ length: count }, (_, step) => Number(first) + step).map((each) => (cycle && count > 1 ? ((each - 1) % cycle) + 1 : each));
});

function months(text, label) {
  const numberOf = (word) => Object.keys(choices.months).find((key) => choices.months[key].toLowerCase().startsWith(word)) ?? word;
  return ranges("6, 11-3 or Jun-Aug", 12)(text.toLowerCase().replace(/[a-z]{3,}/g, numberOf), label);
}

/** Such as "1884: 210000; 1862: 150000-180000; 1850: >90000". */
const floods = (text, label) => text.split(/;|,\s+(?=\d{1,4}\s*[:=])/).map((each) => each.trim()).filter(Boolean).map((piece) => {
  const [, year, sign, size] = piece.match(/^(\d{1,4})\s*[:=\s]\s*([<>]?)\s*(\S.*)$/) ?? refuse(piece, label, "is not like 1884: 210000.");
  const [first, second] = size.split(TO).map((each) => number(each, label));
  const ends = second === undefined ? { [{ ">": "lower", "<": "upper", "": "value" }[sign]]: first } : { lower: first, upper: second };
  return { year: Number(year), ...ends };
});

/** Each takes the text of a control, and its label for a refusal. */
export const KINDS = {
  text: (text) => text,
  list: (text) => [text],
  words,
  cells: (text) => text.split(";").map((cell) => cell.trim()).filter(Boolean),
  truth: (text) => text === "true",
  number,
  numbers: numbers(/^[+-]?(\d+,\d+|[1-9]\d{0,2}(,\d{3})+)$/),
  periods: numbers(/^[01],\d+$/),
  years: ranges("1963 or 1963-1970"),
  months,
  floods,
};
