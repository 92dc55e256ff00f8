// The views that judge estimators: on the record's own stations, and by simulation. views.js says what a view holds.

import { post, Problem } from "./api.js";
import { choices } from "./choices.js";
import { counted, exact, shown, supported } from "./digits.js";
import { element } from "./dom.js";
import { checkbox, input, select } from "./forms.js";
import { callOf } from "./record.js";
import { atPeriod, confidence, digits, extraction, LIMITS, periods } from "./shared.js";
import { study } from "./study.js";
import { inWords, sentences } from "./verdicts.js";

const USUAL_PERIODS = [10, 50, 100];
const MIN_LEARNING = 10;

/** Each is [label, estimator, whether it is ticked at first]. */
const ESTIMATORS = [
  ["GEV by L-moments", { distribution: "gev", method: "l_moments" }, true],
  ["Design level", { distribution: "gev", method: "predictive" }, true],
  ["GEV by maximum likelihood", { distribution: "gev", method: "mle" }],
  ["GEV by L-moments, calibrated", { distribution: "gev", method: "l_moments", calibrate: true }],
  ["Gumbel by L-moments", { distribution: "gumbel", method: "l_moments" }],
  ["Gumbel by least squares in P", { distribution: "gumbel", method: "least_squares_p" }],
  ["Generalized logistic by L-moments", { distribution: "generalized_logistic", method: "l_moments" }],
  ["Log-Pearson III by moments", { distribution: "log_pearson3", method: "moments" }],
];
const yearsToFit = ({ years }) => (years < 45 ? 20 : 30);
const canLearn = (record) => record.lengths.filter((years) => years > yearsToFit(record)).length >= MIN_LEARNING;
const ofNetwork = (record) => [
  ["Design level with the stations' own prior", { method: "predictive", shape_prior: "network" }, canLearn(record)],
  ["Regional design level", { method: "regional_predictive" }],
  ["Index flood", { method: "index_flood" }],
];

const boxes = (estimators) => element("fieldset", { id: "estimators" }, element("legend", {}, "Estimators to compare"),
  ...estimators.map(([label, estimator, checked]) => checkbox("estimators", label, checked, estimator)));

function withEstimators(chosen) {
  if (!chosen.estimators) throw new Problem({ detail: "Choose at least one estimator." });
  return chosen;
}

const COLUMNS = { estimator: ["Estimator", inWords], return_period: ["Stated period", exact] };

/** How often each estimator's level was exceeded, at the period of the `headline`. */
function frequencies(headline, rows) {
  return rows.filter((row) => row.return_period === headline.return_period).map((row) => {
    const often = row.observed_return_period ? `once in ${shown(row.observed_return_period, 2)} years` : "never";
    const limits = row.lower && row.upper ? ` (confidence limits: ${shown(row.lower, 2)} to ${shown(row.upper, 2)})` : "";
    return `${often}${limits} for ${inWords(row.estimator)}`;
  }).join(", and ");
}

export const backtest = {
  label: "Backtest",
  operation: "backtest",
  isForNetworks: true,
  isOfNetwork: true,
  isJob: true,
  about: "Fits part of each station's record, and counts how often its levels are exceeded in the other years. It takes many long records to tell estimators apart.",
  controls: (record) => [
    input("record_length", "Years to fit", "number", String(yearsToFit(record))),
    select("split", "Which years", { random: "drawn at random", chronological: "the first ones" }, "random"),
    periods(USUAL_PERIODS.join(" ")),
    boxes([...ESTIMATORS, ...ofNetwork(record)]),
  ],
  more: () => [confidence()],
  fields: (chosen, record) => ({ ...withEstimators(chosen), ...extraction(record) }),
  headline: atPeriod(100),
  tell: (row, { rows, meta }) => sentences(
    `At ${counted(row.stations, "station")}, the ${exact(row.return_period)}-year level was exceeded ${frequencies(row, rows)}.`,
    inWords(meta.recommended.reason),
  ),
  columns: {
    ...COLUMNS, observed_return_period: ["Observed period", supported], ...LIMITS,
    exceedances: ["Exceedances", exact], quantile_score: "Quantile score",
  },
};

/** Fits the record, and asks for the bin criterion at its length with that fit as the parent. */
async function ask(record, chosen, signal) {
  const { estimators, parent: distribution, records: simulations, station: name, return_periods = USUAL_PERIODS, ...years } = withEstimators(chosen);
  const options = { distribution, method: "l_moments", return_periods, confidence: null, simulations: null, ...years, ...extraction(record) };
  const only = name ? `?${new URLSearchParams({ station: name })}` : "";
  const { rows, tables, meta, warnings } = await (await post(callOf(record, "return-levels", options), only, signal)).json();
  const parameters = tables.parameters.filter((row) => choices.parameters[distribution].includes(row.parameter));
  if (!parameters.length) throw new Problem({ detail: warnings.map((warning) => warning.message).join(" ") });
  const parent = { distribution, ...Object.fromEntries(parameters.map((row) => [row.parameter, row.value])) };
  const sample_size = meta.sample_size ?? Object.values(meta.sample_sizes)[0];
  const probabilities = [...new Set(rows.map((row) => row.probability))].sort((a, b) => a - b);
  return { call: { operation: "bin-criterion", fields: { parent, sample_size, estimators, probabilities, simulations } }, warnings };
}

const simulatedPeriods = ({ tables }) => tables.bins.filter((row) => row.probability < 1).map((row) => ({
  estimator: row.estimator,
  return_period: Number((1 / (1 - row.probability)).toPrecision(8)),
  observed_return_period: row.cumulative_share < 1 ? 1 / (1 - row.cumulative_share) : null,
}));

/** One fitted distribution cannot choose an estimator, so this view names no best one. */
export const simulation = {
  label: "Simulate estimators",
  operation: "return-levels",
  ignores: ["thresholds", "historic_peaks"],
  isJob: true,
  action: "Run the simulation",
  about: "Fits a distribution to your record, draws many records of the same length from it, and counts how often each estimator's levels are exceeded.",
  controls: ({ stations }) => [
    select("parent", "Distribution to draw from", choices.distributions, "gev"),
    input("records", "Simulated records", "number", "5000"),
    periods(USUAL_PERIODS.join(" ")),
    stations.length > 1 && select("station", "Station", Object.fromEntries(stations.map((name) => [name, name])), study.station ?? stations[0]),
    boxes(ESTIMATORS),
  ],
  ask,
  table: "bins",
  rows: simulatedPeriods,
  headline: (answer) => atPeriod(100)({ rows: simulatedPeriods(answer) }),
  tell: (row, answer) => sentences(
    `In records of ${counted(answer.meta.sample_size, "year")} from this distribution, the ${exact(row.return_period)}-year level is exceeded ${frequencies(row, simulatedPeriods(answer))}.`,
    "That takes the fitted distribution as true, which it is not. To choose an estimator, run the backtest on many real stations.",
  ),
  columns: { ...COLUMNS, observed_return_period: digits("Simulated period", 3) },
};
