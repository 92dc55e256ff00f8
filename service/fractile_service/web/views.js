// The four views. `ask` gives the call for a record; `tell` puts the answer into words and a table.

import { post, Problem } from "./api.js";
import { byId, element, shown } from "./dom.js";
import { fieldsOf } from "./forms.js";
import { callOf } from "./record.js";

const LIMITS = { lower: "Lower limit", upper: "Upper limit" };
const USUAL_ESTIMATORS = ["l_moments", "mle", "least_squares_p"];

const asIs = (operation) => async (record) => ({ call: callOf(record, operation, fieldsOf(byId(operation))) });

/** A unit such as "1000 cfs" is set off from the number before it. */
function amount(value, { unit }) {
  return unit ? `${shown(value, 4)} ${/^\d/.test(unit) ? "× " : ""}${unit}` : shown(value, 4);
}

function withLimits({ value, lower, upper }, meta) {
  if (lower === null && upper === null) return amount(value, meta);
  const range = lower === null ? `at most ${shown(upper, 4)}`
    : upper === null ? `at least ${shown(lower, 4)}` : `${shown(lower, 4)} to ${shown(upper, 4)}`;
  return `${amount(value, meta)} (${shown(meta.confidence * 100)}% limits: ${range})`;
}

async function askReturnLevels(record) {
  const fields = fieldsOf(byId("return-levels"));
  fields.method ??= fields.distribution === "gev" && fields.tail === "upper" ? "bayes" : "l_moments";
  return { call: callOf(record, "return-levels", fields) };
}

function tellReturnLevels({ rows, meta }) {
  const row = rows.find((each) => each.return_period === 100) ?? rows.at(-1);
  if (row.value === null) return "";
  const sentences = [`The ${shown(row.return_period)}-year level is ${withLimits(row, meta)}.`];
  if (row.effective_return_period) {
    sentences.push(`Levels fitted this way to records of this length are in fact exceeded once in about ${shown(row.effective_return_period, 2)} years.`);
  }
  if (row.calibrated_value !== null) {
    sentences.push(`The calibrated level, which allows for that, is ${amount(row.calibrated_value, meta)}.`);
  }
  return sentences.join(" ");
}

function tellQuantiles({ rows, meta }) {
  const row = rows.findLast((each) => !each.clamped && each.value !== null);
  return row ? `The ${shown(row.probability, 12)}-quantile is ${withLimits(row, meta)}.` : "";
}

function tellResidualLife({ rows: [row], meta }) {
  if (row.value === null) return "";
  return `From age ${shown(row.age)}, ${shown(meta.probability * 100)}% end within ${withLimits(row, meta)}.`;
}

/** Fits the record, and asks for the bin criterion at its length with that fit as the parent. */
async function askEstimators(record, choices, signal) {
  const { distribution, simulations } = fieldsOf(byId("bin-criterion"));
  const estimators = [...byId("estimators").querySelectorAll("input:checked:enabled")]
    .map((box) => JSON.parse(box.value));
  if (!estimators.length) throw new Problem({ detail: "Choose at least one estimator." });
  const { extract, tail, year_start_month } = byId("return-levels").elements;
  const extraction = extract.checked
    ? { extract: true, tail: tail.value, year_start_month: Number(year_start_month.value) } : {};
  const options = { distribution, return_periods: [2], confidence: null, simulations: 100, ...extraction };
  const fit = await (await post(callOf(record, "return-levels", options), "", signal)).json();
  const station = record.stations.length > 1
    ? record.stations[byId("bin-criterion").elements.station.selectedIndex] : fit.rows[0].series;
  const warnings = fit.warnings.filter(({ series }) => series === null || series === station);
  const names = choices.parameters[distribution];
  const own = fit.tables.parameters.filter((row) => row.series === station && names.includes(row.parameter));
  if (!own.length) throw new Problem({ detail: warnings.map((warning) => warning.message).join(" ") });
  const parent = { distribution, ...Object.fromEntries(own.map((row) => [row.parameter, row.value])) };
  const sample_size = fit.meta.sample_size ?? fit.meta.sample_sizes[station];
  return { call: { operation: "bin-criterion", fields: { parent, sample_size, estimators, simulations } }, warnings };
}

function tellEstimators({ rows, meta }) {
  const [best, ...others] = rows.filter((row) => row.d_mse !== null).sort((a, b) => a.d_mse - b.d_mse);
  if (!others.length) return "";
  const close = others.filter((row) => row.d_mse - best.d_mse < 2 * Math.hypot(row.d_mse_se, best.d_mse_se));
  const doubt = close.length
    ? ` This many simulations cannot tell it from ${close.map((row) => row.estimator).join(" or ")}.` : "";
  return `For ${shown(meta.sample_size)} values from this distribution, ${best.estimator} comes closest to the stated probabilities.${doubt} This judges error in probability, not in the value, and takes the distribution as true.`;
}

/** One checkbox an estimator. Those that the chosen distribution lacks are disabled. */
export function offerEstimators(choices) {
  const offer = (estimator, label, checked) => element("label", {},
    element("input", { type: "checkbox", value: JSON.stringify(estimator), checked }), ` ${label}`);
  byId("estimators").append(
    ...Object.entries(choices.estimators).map(([method, label]) =>
      offer({ method }, label, USUAL_ESTIMATORS.includes(method))),
    offer({ method: "l_moments", calibrate: true }, "L-moments, calibrated", true));
  const { distribution } = byId("bin-criterion").elements;
  distribution.onchange = () => {
    for (const box of byId("estimators").elements) {
      box.disabled = !choices.suitable[distribution.value].includes(JSON.parse(box.value).method);
    }
  };
  distribution.onchange();
}

export const VIEWS = {
  "return-levels": {
    ask: askReturnLevels,
    tell: tellReturnLevels,
    digits: { effective_return_period: 2 },
    columns: {
      return_period: "Return period", value: "Level", ...LIMITS,
      effective_return_period: "Effective period", calibrated_value: "Calibrated level",
    },
  },
  quantiles: {
    ask: asIs("quantiles"),
    tell: tellQuantiles,
    digits: { probability: 12, coverage: 3 },
    columns: { probability: "Probability", value: "Quantile", ...LIMITS, coverage: "Coverage", clamped: "Beyond the sample" },
  },
  "residual-life": {
    ask: asIs("residual-life"),
    tell: tellResidualLife,
    columns: { age: "Age", at_risk: "At risk", value: "Residual life", ...LIMITS },
  },
  "bin-criterion": {
    ask: askEstimators,
    tell: tellEstimators,
    isJob: true,
    digits: { d_mse: 3, d_mse_se: 2, noise_floor: 2 },
    columns: {
      estimator: "Estimator", d_mse: "Mean squared gap", d_mse_se: "Standard error",
      noise_floor: "Gap from noise alone", replaced: "Failed fits",
    },
  },
};

/** The sentence and the columns for an answer. Several stations get a column and no sentence. */
export function present(view, answer, record) {
  if (record.stations.length < 2 || !("series" in answer.rows[0])) return { verdict: view.tell(answer), columns: view.columns };
  return { verdict: "", columns: { series: "Station", ...view.columns } };
}
