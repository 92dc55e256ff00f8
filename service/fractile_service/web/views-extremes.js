// The views of annual extremes. views.js says what a view holds.

import { choices } from "./choices.js";
import { allowance, atPeriod, confidence, digits, extraction, family, FAMILY, LEVELS, LIMITS, measured, method, periods, tail } from "./shared.js";
import { supported } from "./digits.js";
import { element } from "./dom.js";
import { checkbox, input, select } from "./forms.js";
import * as tell from "./verdicts.js";

const CANDIDATES = {
  minima: ["log_pearson3", "weibull", "lognormal", "gamma"],
  lifetimes: ["weibull", "lognormal", "gamma", "exponential"],
  lab: ["lognormal", "gamma", "weibull", "normal"],
};

export const returnLevels = {
  label: "Return levels",
  operation: "return-levels",
  about: "For highs, the design level: it is exceeded once in so many years, in years like those of the record.",
  controls: (record) => [measured(record), periods(), allowance(), family(), method()],
  more: (record) => [
    confidence(), tail(record),
    checkbox("calibrate", "Add calibrated levels, for a method that gives no design level"),
  ],
  fields: (chosen, record) => ({ ...chosen, ...extraction(record) }),
  headline: atPeriod(100),
  tell: tell.level,
  columns: LEVELS,
};

export const lowFlows = {
  label: "Low flows",
  operation: "return-levels",
  about: "The flow below which the river falls once in so many years, such as the 7Q10. Dry years are allowed for. A year of daily flows starts in April, unless you choose another month.",
  controls: ({ kind }) => [
    kind === "daily" && input("window_days", "Mean of so many days", "number", "7"),
    family("", "Distribution of lows"), periods("2 5 10 20 50"),
  ],
  more: () => [method("Method for lows"), confidence()],
  fields: (chosen, { kind }) => ({ tail: "lower", ...(kind === "daily" && { extract: true, year_start_month: 4 }), ...chosen }),
  headline: atPeriod(10),
  tell: tell.lowFlow,
  columns: LEVELS,
};

// A censored record has no Anderson–Darling statistic, and a fit that calls a value impossible has no AIC either.
const misfit = (row) => row.anderson_darling ?? 1e9 + (row.aic ?? 1e9);
const ranked = ({ rows }) => [...rows].sort((a, b) => misfit(a) - misfit(b));

export const fits = {
  label: "Compare distributions",
  operation: "fits",
  about: "Several families, fitted to the same values. Lower is better, except for PPCC and the log-likelihood.",
  controls: () => [select("methods", "Method", { "": "automatic", ...choices.estimators }, "", "list")],
  more: (record) => (["lifetimes", "lab"].includes(record.kind) ? [] : [tail(record)]),
  fields(chosen, record) {
    const distributions = ["bayes", "predictive"].includes(chosen.methods?.[0]) ? ["gev"] : CANDIDATES[record.kind];
    return { ...chosen, ...extraction(record), ...(distributions && { distributions }) };
  },
  rows: ranked,
  headline: (answer) => ranked(answer)[0],
  tell: (row, answer) => tell.bestFit(row, answer, choices.distributions),
  columns: {
    distribution: FAMILY, anderson_darling: digits("Anderson–Darling", 3), aic: digits("AIC", 5),
    log_likelihood: digits("Log-likelihood", 5), ppcc: "PPCC",
  },
};

export const bulletin17c = {
  label: "Bulletin 17C",
  operation: "bulletin-17c",
  about: "The US guideline for flood studies: log-Pearson III by expected moments, with the multiple Grubbs–Beck test for low outliers. With a regional skew, the skew is weighted.",
  controls: () => [
    input("regional_skew", "Regional skew", "number", "", "none"),
    input("regional_skew_mse", "Its mean square error", "number"),
  ],
  more: () => [
    periods(), confidence("0.9"), input("low_outliers", "Low-outlier threshold", "number", "", "by the test"),
    element("label", { className: "long" }, "A PeakFQ specification (.psf) ", element("input", { type: "file", accept: ".psf" })),
  ],
  headline: atPeriod(100),
  tell: tell.flood,
  columns: {
    exceedance_probability: ["AEP", (share) => tell.percent(Number(share.toPrecision(4)))],
    return_period: "Return period", value: ["Peak flow", supported], ...LIMITS,
  },
};
