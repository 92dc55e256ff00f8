// The views that assume no distribution. views.js says what a view holds.

import { choices } from "./choices.js";
import { confidence, digits, LIMITS } from "./shared.js";
import { exact, supported } from "./digits.js";
import { input, select } from "./forms.js";
import * as tell from "./verdicts.js";

const BANDS = { rank: "rank", density: "density", bootstrap: "bootstrap", standardized_bootstrap: "standardized bootstrap" };

export const quantiles = {
  label: "Quantiles",
  operation: "quantiles",
  about: "Quantiles of the values themselves, with distribution-free confidence limits. Non-detects and suspensions count by their bounds.",
  controls: ({ kind }) => [
    input("probabilities", "Probabilities", "numbers", kind === "lab" ? "0.5 0.75 0.9 0.95" : "0.1 0.25 0.5 0.75 0.9"),
    select("sides", "Confidence limits", { both: "on both sides", upper: "upper only", lower: "lower only" }, "both"),
  ],
  more: () => [confidence(), select("method", "Definition", { "": "automatic", ...choices.definitions }, "")],
  headline: ({ rows }) => rows.findLast((row) => !row.clamped && row.value !== null) ?? rows.at(-1),
  tell: tell.quantile,
  columns: {
    probability: ["Probability", exact], value: ["Quantile", supported], ...LIMITS, coverage: digits("Coverage", 3),
    bound: ["Known only as", (bound, row) => `${row.censoring === "left" ? "≤" : "≥"} ${exact(bound)}`],
    upper_bound: ["And", (bound) => `≤ ${exact(bound)}`],
    clamped: "Beyond the sample",
  },
};

export const residualLife = {
  label: "Residual life",
  operation: "residual-life",
  takesNoYears: true,
  about: "How much longer a unit lasts once it has reached an age. Units that are still running count as suspensions.",
  controls: () => [input("probability", "Probability (0.5 is the median)", "number", "0.5"), confidence()],
  more: () => [select("bands", "Confidence band", BANDS, "rank", "list")],
  headline: ({ rows }) => rows[0],
  tell: tell.residualLife,
  columns: { age: ["Age", exact], at_risk: ["At risk", exact], value: ["Residual life", supported], ...LIMITS },
};

export const series = {
  label: "The record",
  operation: "series",
  about: "The values as they were read, with those that are flagged or left out.",
  headline: ({ rows }) => rows.reduce((a, b) => (b.value > a.value ? b : a)),
  summary: "The greatest value",
  tell: () => "",
  columns: { time: "Time", value: ["Value", exact], flags: "Flags", censoring: "Censored", limit: ["Up to", exact] },
};
