// The views of lab results. views.js says what a view holds.

import { counted, exact, supported } from "./digits.js";
import { input } from "./forms.js";
import { confidence, family, LIMITS, sides } from "./shared.js";
import { amount, quantile, sentences, withLimits } from "./verdicts.js";
import { quantiles } from "./views-samples.js";

const OF_ANALYTE = "standard=";
const VERDICTS = { standard: ["Standard", exact], verdict: "Verdict", results_needed: ["Results needed", exact] };

function ordinal(probability) {
  const number = exact(probability * 100);
  return number + (/(^|[^1])[123]$/.test(number) ? ["st", "nd", "rd"][number.at(-1) - 1] : "th");
}

/** A file with a column of analytes names its series like "MW-1 Analyte=Lead". Each analyte has its own standard. */
function standards({ stations, units }) {
  const isMixed = new Set(Object.values(units ?? {})).size > 1;
  const named = stations.filter((name) => isMixed || name.includes("="));
  const analytes = new Map(named.map((name) => [name.split("=").at(-1), units[name]]));
  const each = [...analytes].map(([name, unit]) => input(OF_ANALYTE + name, `Standard for ${name}`, "number", "", unit ?? ""));
  return each.length ? each : [input("standard", "Standard", "number", "", "none")];
}

function withStandards(chosen) {
  const entries = Object.entries(chosen);
  const fields = Object.fromEntries(entries.filter(([name]) => !name.startsWith(OF_ANALYTE)));
  const each = entries.filter(([name]) => !(name in fields)).map(([name, value]) => [name.slice(OF_ANALYTE.length), value]);
  return each.length ? { ...fields, standard: Object.fromEntries(each) } : fields;
}

const controls = (record) => [input("probabilities", "Probabilities", "numbers", "0.5 0.75 0.9 0.95"), ...standards(record), sides()];
const headline = ({ rows }) => rows.find((row) => row.probability === 0.95) ?? rows.at(-1);

function verdict(row, { meta }) {
  if (!row.verdict) return "";
  const standard = `standard of ${amount(exact(row.standard), meta)}`;
  if (row.verdict !== "undecided") return `The ${standard} is ${row.verdict === "below" ? "met" : "exceeded"}.`;
  const needed = row.results_needed ? ` About ${counted(row.results_needed, "result")} like these would decide it.` : "";
  return `The ${standard} is not shown to be met${meta.sides === "both" ? ", nor to be exceeded" : ""}.${needed}`;
}

function byFit(row, { meta }, fit = "the fit") {
  if ((row?.value ?? null) === null) return "";
  const doubt = (row.lower ?? row.upper) === null ? ", but too few results are exact for confidence limits" : "";
  return `By ${fit}, the ${ordinal(row.probability)} percentile is ${withLimits(row, meta)}${doubt}.`;
}

/** Whether the sample is too small for the percentile, or for its upper limit. */
const isUnsettled = (row) => row.clamped || (row.upper === null && row.censoring !== "right" && row.sides !== "lower");

function byRanks(row, answer) {
  const name = `${ordinal(row.probability)} percentile`;
  const found = sentences(quantile(row, answer, `The ${name}`), verdict(row, answer));
  if (!isUnsettled(row)) return found;
  const { meta, tables, beside } = answer;
  const needed = beside.size?.rows[0].sample_size;
  const advice = needed > meta.sample_size ? `: its confidence ${meta.sides === "both" ? "limits take" : "limit takes"} at least ${needed}` : "";
  const doubt = `By themselves, ${counted(meta.sample_size, "result")} cannot settle the ${name}${advice}.`;
  return sentences(doubt, found, byFit(tables.fit?.[0], answer, "a lognormal fit"));
}

export const percentiles = {
  ...quantiles,
  label: "Percentiles",
  about: "Percentiles of the results themselves, with no distribution assumed. Non-detects and results above the range count by their bounds.",
  controls,
  fields: withStandards,
  headline,
  beside({ fields: { method, standard, ...fields }, ...call }, answer) {
    const { probability, confidence: level, sides: side } = headline(answer);
    return answer.rows.some((row) => row.probability === probability && isUnsettled(row)) && {
      fit: { ...call, operation: "fitted-quantiles", fields: { ...fields, probabilities: [probability], kind: "lab_results" } },
      size: { operation: "sample-size", fields: { probability, confidence: level, sides: side } },
    };
  },
  tell: byRanks,
  columns: { ...quantiles.columns, probability: ["Percentile", ordinal], value: ["Result", supported], ...VERDICTS },
};

export const fittedPercentiles = {
  label: "Fitted percentiles",
  operation: "fitted-quantiles",
  about: "Percentiles of a fitted distribution. They need fewer results, and hold only if the results follow the line of the plot.",
  controls: (record) => [...controls(record), family("lognormal")],
  more: () => [confidence()],
  fields: (chosen) => ({ ...withStandards(chosen), kind: "lab_results" }),
  headline,
  tell: (row, answer) => sentences(byFit(row, answer), verdict(row, answer)),
  columns: { probability: ["Percentile", ordinal], value: ["Result", supported], ...LIMITS, ...VERDICTS },
};
