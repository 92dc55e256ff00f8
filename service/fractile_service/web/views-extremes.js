// The views of annual extremes. views.js says what a view holds.

import { Problem } from "./api.js";
import { choices } from "./choices.js";
import { allowance, atPeriod, confidence, digits, extraction, family, FAMILY, LEVELS, LIMITS, method, periods, tail, yearStart } from "./shared.js";
import { exact, supported } from "./digits.js";
import { element } from "./dom.js";
import { checkbox, fileInput, input, select } from "./forms.js";
import * as tell from "./verdicts.js";

const CANDIDATES = {
  minima: ["log_pearson3", "weibull", "lognormal", "gamma"],
  lifetimes: ["weibull", "lognormal", "gamma", "exponential"],
  lab: ["lognormal", "gamma", "weibull", "normal"],
};

export const history = ({ kind, isDated }) => (kind === "annual" && isDated ? [
  element("p", { className: "about" }, "To use the file's historic floods, give the years before the gauge in which any flood above a perception threshold would be known."),
  input("history_start", "History from", "number"),
  input("history_end", "History to", "number"),
  input("history_lower", "Perception threshold", "number"),
] : []);

export function withHistory({ history_start: start, history_end: end, history_lower: lower, ...fields }) {
  const given = [start, end, lower].filter((each) => each !== undefined).length;
  if (given % 3) throw new Problem({ detail: "Give both years of the history and its perception threshold, or none of them." });
  return given ? { ...fields, thresholds: [{ start, end, lower }] } : fields;
}

export const returnLevels = {
  label: "Return levels",
  operation: "return-levels",
  about: "For highs, the design level: it is exceeded once in so many years, in years like those of the record.",
  controls: (record) => [family(), method("automatic"), periods(), allowance()],
  more: (record) => [
    confidence(), tail(record), yearStart(record),
    checkbox("calibrate", "Add calibrated levels, for a method that gives no design level"),
    ...history(record),
  ],
  fields: (chosen, record) => ({ ...withHistory(chosen), ...extraction(record) }),
  headline: atPeriod(100),
  tell: tell.level,
  columns: LEVELS,
};

export const lowFlows = {
  label: "Low flows",
  operation: "return-levels",
  about: "The flow below which the river falls once in so many years, such as the 7Q10. Dry years are allowed for.",
  controls: ({ kind }) => [
    kind === "daily" && input("window_days", "Mean of so many days", "number", "7"),
    family(), periods("2 5 10 20 50"),
  ],
  more: (record) => [method("automatic"), confidence(), yearStart(record, "4")],
  fields: (chosen, record) => ({ tail: "lower", ...extraction(record), ...chosen }),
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
  more: (record) => (["lifetimes", "lab"].includes(record.kind) ? [] : [tail(record), yearStart(record), ...history(record)]),
  fields(chosen, record) {
    const distributions = ["bayes", "predictive"].includes(chosen.methods?.[0]) ? ["gev"] : CANDIDATES[record.kind];
    return { ...withHistory(chosen), ...extraction(record), ...(distributions && { distributions }) };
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
  more: (record) => [
    periods(), confidence("0.9"), input("low_outliers", "Low-outlier threshold", "number", "", "by the test"),
    checkbox("include_regulated", "Include regulated and urban peaks"),
    ...history(record),
    fileInput("specification", "A PeakFQ specification (.psf)"),
  ],
  async fields({ specification, ...chosen }) {
    return { ...withHistory(chosen), ...(specification && { specification: await specification.text() }) };
  },
  headline: atPeriod(100),
  tell: tell.flood,
  columns: {
    exceedance_probability: ["AEP", (share) => tell.percent(Number(share.toPrecision(4)))],
    return_period: "Return period", value: ["Peak flow", supported], ...LIMITS,
  },
};

export const backtest = {
  label: "Backtest",
  operation: "backtest",
  isForNetworks: true,
  isOfNetwork: true,
  about: "Fits part of each station's record, and counts how often its levels are exceeded in the other years. It takes many long records to tell estimators apart.",
  controls: (record) => [
    input("record_length", "Years to fit", "number", record.years < 45 ? "20" : "30"),
    select("split", "Which years", { random: "drawn at random", chronological: "the first ones" }, "random"),
    periods("10 50 100"),
  ],
  more: (record) => [confidence(), yearStart(record)],
  fields: (chosen, record) => ({ ...chosen, ...extraction(record) }),
  headline: atPeriod(100),
  tell: tell.backtest,
  columns: {
    estimator: "Estimator", return_period: ["Stated period", exact], observed_return_period: ["Observed period", supported],
    ...LIMITS, exceedances: ["Exceedances", exact], quantile_score: "Quantile score",
  },
};
