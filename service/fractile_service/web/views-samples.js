// The views that assume no distribution. views.js says what a view holds.

import { choices } from "./choices.js";
import { confidence, digits, LIMITS, sides } from "./shared.js";
import { exact, supported } from "./digits.js";
import { input, select } from "./forms.js";
import * as tell from "./verdicts.js";

export const quantiles = {
  label: "Quantiles",
  operation: "quantiles",
  about: "Quantiles of the values themselves, with distribution-free confidence limits. Non-detects and suspensions count by their bounds.",
  controls: () => [input("probabilities", "Probabilities", "numbers", "0.1 0.25 0.5 0.75 0.9"), sides()],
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

export const series = {
  label: "The record",
  operation: "series",
  about: "The values as they were read, with those that are flagged or left out.",
  headline: ({ rows }) => rows.reduce((a, b) => (b.value > a.value ? b : a)),
  summary: "The greatest value",
  tell: () => "",
  columns: { time: "Time", value: ["Value", exact], flags: "Flags", censoring: "Censored", limit: ["Up to", exact] },
};
