// The views of lifetimes. views.js says what a view holds.

import { choices } from "./choices.js";
import { counted, exact, shown, supported } from "./digits.js";
import { input, select } from "./forms.js";
import { confidence, family, LIMITS, sides } from "./shared.js";
import { amount, percent, sentences, withLimits } from "./verdicts.js";

const BANDS = { "": "automatic", rank: "rank", density: "density", bootstrap: "bootstrap", standardized_bootstrap: "standardized bootstrap" };
const MOST_TOLD = 3;

const bLife = (probability) => `B${exact(probability * 100)}`;

/** A Weibull's failure rate rises with age if its shape is above 1. */
function wear({ tables }) {
  const shape = tables.parameters?.find((row) => row.distribution === "weibull" && row.parameter === "shape");
  if (!shape || (shape.lower ?? shape.upper) === null) return "";
  const finding = shape.lower > 1 ? "the units wear out"
    : (shape.upper ?? 1) < 1 ? "the units fail early, and less often with age"
    : "wear-out cannot be told from failure by chance";
  return `The Weibull shape is ${withLimits(shape, {})}, so ${finding}.`;
}

export const bLives = {
  label: "B-lives",
  operation: "fitted-quantiles",
  about: "The age by which a share of the units fail: the B10 life is that of 10%. Units that are still running count as suspensions.",
  controls: () => [input("probabilities", "Shares that fail", "numbers", "0.01 0.05 0.1 0.5"), family("weibull"), sides()],
  more: () => [confidence()],
  fields: (chosen) => ({ ...chosen, kind: "lifetimes" }),
  headline: ({ rows }) => rows.find((row) => row.probability === 0.1) ?? rows[0],
  tell: (row, answer) => sentences(row.value !== null && `The ${bLife(row.probability)} life is ${withLimits(row, answer.meta)}.`, wear(answer)),
  columns: { probability: ["B-life", bLife], value: ["Age", supported], ...LIMITS },
};

/** A reliability near 1 keeps two digits of what it lacks. */
function reliable(share) {
  const nines = Math.floor(-Math.log10(Math.max(1 - share, 1e-8)));
  return `${shown(share * 100, Math.max(3, nines + 2))}%`;
}

function survival(row, { meta }) {
  const { exceedance_probability: share, exceedance_probability_lower: lower, exceedance_probability_upper: upper } = row;
  const limits = lower === null || upper === null ? "" : ` (${percent(row.confidence)} confidence limits: ${reliable(lower)} to ${reliable(upper)})`;
  return share === null ? "" : `${reliable(share)} of the units outlast ${amount(exact(row.value), meta)}${limits}.`;
}

export const reliability = {
  label: "Reliability",
  operation: "exceedance",
  hasNoChart: true,
  about: "The share of the units that are still working at an age. The view of B-lives shows how well the distribution fits.",
  controls: ({ typical }) => [input("at", "Ages", "numbers", String(typical ?? 1)), family("weibull"), confidence()],
  fields: (chosen) => ({ confidence: 0.95, method: "mle", ...chosen }),
  headline: ({ rows }) => rows[0],
  tell: (_, answer) => sentences(...answer.rows.slice(0, MOST_TOLD).map((row) => survival(row, answer))),
  columns: {
    value: ["Age", exact], exceedance_probability: ["Reliability", reliable],
    exceedance_probability_lower: ["Lower limit", reliable], exceedance_probability_upper: ["Upper limit", reliable],
  },
};

function remaining(row, { meta }) {
  const limits = row.band === "pointwise" ? "confidence limits" : "confidence band";
  return row.value !== null && `From age ${shown(row.age)}, ${percent(meta.probability)} end within ${withLimits(row, meta, limits)}.`;
}

function forecast({ tables: { forecast: [row] = [] }, meta }) {
  if ((row?.expected_failures ?? null) === null) return "";
  const limits = row.lower === null ? "" : ` (${percent(row.confidence)} prediction limits: ${exact(row.lower)} to ${exact(row.upper)})`;
  return `Of ${counted(row.units_running, "running unit")}, expect ${shown(row.expected_failures, 3)} to fail in the next ${amount(exact(row.ahead), meta)}${limits}.`;
}

export const residualLife = {
  label: "Residual life",
  operation: "residual-life",
  about: "How much longer a unit lasts once it has reached an age, and how many running units will fail. A distribution reaches further than the ranks do.",
  controls({ isMostlyCensored }) {
    const families = choices.options["residual-life"].distribution.names.map((name) => [name, choices.distributions[name]]);
    return [
      input("ages", "Ages", "numbers", "", "all"),
      input("probability", "Probability (0.5 is the median)", "number", "0.5"),
      select("distribution", "Distribution", { "": "none", ...Object.fromEntries(families) }, isMostlyCensored ? "weibull" : ""),
      input("ahead", "Forecast failures in the next", "number", "", "no forecast"),
    ];
  },
  more: () => [confidence(), select("bands", "Confidence band", BANDS, "", "list")],
  headline: ({ rows }) => rows[0],
  tell(_, answer) {
    const told = answer.rows.slice(0, answer.meta.ages ? MOST_TOLD : 1);
    return sentences(...told.map((row) => remaining(row, answer)), forecast(answer));
  },
  columns: { age: ["Age", exact], at_risk: ["At risk", exact], value: ["Residual life", supported], ...LIMITS },
};
