// An answer in a sentence. Each function takes the headline row and the answer about one station.

import { choices } from "./choices.js";
import { exact, shown, supported } from "./digits.js";

export const percent = (probability) => `${exact(probability * 100)}%`;
export const spoken = (name) => name.replaceAll("_", " ");

const NAMES = new Map(Object.entries({
  ...choices.distributions, ...choices.estimators, predictive: "the design level", index_flood: "the index flood", regional_predictive: "the regional design level",
}));
/** An estimator's label, or a sentence about it, with its family and its method as people write them. */
export const inWords = (text) => text.replace(/\w+/g, (word) => NAMES.get(word) ?? word);

/** A unit such as "1000 cfs" is set off from the number before it. */
export function amount(text, { unit }) {
  return unit ? `${text} ${/^\d/.test(unit) ? "× " : ""}${unit}` : text;
}

/** A row's limits in brackets, or nothing if it has none. */
function bracketed(row, what = "confidence limits") {
  if (row.lower === null && row.upper === null) return "";
  const [lower, upper] = [row.lower, row.upper].map((each) => supported(each, row));
  const range = row.lower === null ? `at most ${upper}` : row.upper === null ? `at least ${lower}` : `${lower} to ${upper}`;
  return ` (${percent(row.confidence)} ${what}: ${range})`;
}

export const withLimits = (row, meta, what) => amount(supported(row.value, row), meta) + bracketed(row, what);
export const sentences = (...each) => each.filter(Boolean).join(" ");

const PROMISE = "A design level is exceeded that often in years like those of the record. Forward in time, most real networks exceeded it more often.";
export const isDesign = ({ meta }) => ["predictive", "regional_predictive"].includes(meta.method);

export function level(row, answer, name = `The ${exact(row.return_period)}-year ${isDesign(answer) ? "design " : ""}level`) {
  if (row.value === null) return "";
  const { meta } = answer;
  const told = [`${name} is ${withLimits(row, meta)}.`];
  if (meta.allowance) told.push(`With an allowance of ${exact(meta.allowance)}, it is ${amount(supported(row.value_with_allowance, row), meta)}.`);
  if (isDesign(answer)) return sentences(...told, PROMISE);
  if (row.effective_return_period) {
    const passing = meta.tail === "lower" ? "the flow falls below levels fitted this way" : "levels fitted this way are exceeded";
    told.push(`With records of this length, ${passing} once in about ${shown(row.effective_return_period, 2)} years.`);
  }
  if ((row.calibrated_value ?? null) !== null) {
    const kind = meta.interval === "posterior" ? "design" : "calibrated";
    told.push(`The ${kind} level, which allows for that, is ${amount(supported(row.calibrated_value, row), meta)}.`);
  }
  return told.join(" ");
}

export function lowFlow(row, answer) {
  const [days, years] = [answer.meta.window_days, exact(row.return_period)];
  return level(row, answer, answer.meta.extract ? `The ${days}-day, ${years}-year low flow (${days}Q${years})` : `The ${years}-year low flow`);
}

export const flood = (row, answer) => level(row, answer, `The flood with an AEP of ${percent(row.exceedance_probability)}`);

export function depth(row, answer) {
  const kind = answer.meta.statistic === "sum" ? "total" : "mean";
  return level(row, answer, `The ${exact(row.return_period)}-year ${isDesign(answer) ? "design level of the " : ""}${kind} over ${row.duration}`);
}

export function quantile(row, { meta }, name = `The ${percent(row.probability)} quantile`) {
  if (row.value !== null) return row.clamped ? "" : `${name} is ${withLimits(row, meta)}.`;
  if (row.bound === null) return "";
  const range = row.censoring === "interval" ? `between ${exact(row.bound)} and ${exact(row.upper_bound)}`
    : `${row.censoring === "left" ? "below" : "above"} ${exact(row.bound)}`;
  return `${name} is estimated to be ${amount(range, meta)}${bracketed(row)}.`;
}

export function day(row, { meta }) {
  if (row.value === null) return "";
  const finding = row.class === "stale" ? ", and nothing has come since" : row.class ? `: ${spoken(row.class)} for the date` : "";
  const seen = row.coverage < 1 ? `, as far as it was seen (${percent(Number(row.coverage.toFixed(2)))} of the day),` : "";
  return `On ${row.time}${seen} the value was ${amount(shown(row.value, 7), meta)}${finding}.`;
}

export function flowDuration(row, { meta }) {
  if (row.value === null) return "";
  const share = row.exceedance_probability;
  return `Q${exact(share * 100)}, the flow that is exceeded ${percent(share)} of the time, is ${withLimits(row, meta)}.`;
}

export function bestFit(row, { rows }, names) {
  if (rows.length < 2 || (row.anderson_darling ?? row.aic) === null) return "";
  const measure = row.anderson_darling === null ? "AIC" : "the Anderson–Darling statistic";
  return `${names[row.distribution]} follows the record best, by ${measure}. A good fit to the record does not prove the tail beyond it.`;
}
