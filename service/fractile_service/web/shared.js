// Columns and controls that several views share.

import { choices } from "./choices.js";
import { exact, shown, supported } from "./digits.js";
import { input, select } from "./forms.js";
import { isDesign } from "./verdicts.js";

export const digits = (heading, count) => [heading, (value) => shown(value, count)];
export const LIMITS = { lower: ["Lower limit", supported], upper: ["Upper limit", supported] };
export const LEVELS = {
  return_period: ["Return period", exact],
  value: ["Level", supported],
  ...LIMITS,
  effective_return_period: digits("Effective period", 2),
  calibrated_value: ["Calibrated level", supported],
  value_with_allowance: ["With the allowance", supported],
};
/** A view's columns for this answer. A design level stands alone, under its own name. */
export function columnsFor(view, answer) {
  if (!isDesign(answer) || !view.columns.calibrated_value) return view.columns;
  const { effective_return_period, calibrated_value, ...columns } = view.columns;
  const isMixed = Object.values(answer.meta.methods ?? {}).some((each) => each !== answer.meta.method);
  return isMixed ? columns : { ...columns, value: ["Design level", supported] };
}
export const FAMILY = ["Distribution", (name) => choices.distributions[name]];

/** The row of the 100-year level, or else the rarest. */
export const atPeriod = (period) => ({ rows }) => rows.find((row) => row.return_period === period) ?? rows.at(-1);

export const family = (usual = "", label = "Distribution") =>
  select("distribution", label, { ...(!usual && { "": "automatic" }), ...choices.distributions }, usual);
export const method = (label = "Method") => select("method", label, { "": "automatic", ...choices.estimators });
/** It chooses the prior of a design level. */
export const measured = ({ stations }, canLearn = true) => select("shape_prior", "What is measured", {
  "": "flow, or other", rain: "rain", temperature: "temperature", ...(canLearn && stations.length >= 10 && { network: "learn it from these stations" }),
});
export const periods = (usual = "") => input("return_periods", "Return periods", "periods", usual, "2 to 500");
export const confidence = (usual = "0.95") => input("confidence", "Confidence", "number", "", usual);
export const allowance = () => input("allowance", "Allowance for change", "number", "", "such as 1.2");
export const sides = () => select("sides", "Confidence limits", { both: "on both sides", upper: "upper only", lower: "lower only" }, "both");
export const tail = ({ kind }) => select("tail", "Extremes", { upper: "highs", lower: "lows" }, kind === "minima" ? "lower" : "upper");
export const extraction = ({ kind }) => (kind === "daily" ? { extract: true } : {});
