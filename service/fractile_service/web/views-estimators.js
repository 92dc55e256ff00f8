// The view that compares estimators by simulation. views.js says what a view holds.

import { post, Problem } from "./api.js";
import { choices } from "./choices.js";
import { digits, extraction, family } from "./shared.js";
import { exact } from "./digits.js";
import { byId, element } from "./dom.js";
import { input, select } from "./forms.js";
import { callOf } from "./record.js";
import * as tell from "./verdicts.js";

const USUAL = ["l_moments", "mle", "least_squares_p"];

/** One checkbox an estimator. Those that the chosen distribution lacks are disabled. */
function controls({ stations }) {
  const offer = (estimator, label, checked) => element("label", {},
    element("input", { type: "checkbox", value: JSON.stringify(estimator), checked }), ` ${label}`);
  const boxes = element("fieldset", { id: "estimators" },
    element("legend", {}, "Estimators to compare"),
    ...Object.entries(choices.estimators).map(([method, label]) => offer({ method }, label, USUAL.includes(method))),
    offer({ method: "l_moments", calibrate: true }, "L-moments, calibrated", true));
  const distribution = family("gumbel");
  distribution.onchange = () => {
    for (const box of boxes.elements) {
      box.disabled = !choices.suitable[distribution.control.value].includes(JSON.parse(box.value).method);
    }
  };
  distribution.onchange();
  const station = stations.length > 1 && select("station", "Station", { ...stations }, "0", "number");
  return [distribution, input("simulations", "Simulated records", "number", "20000"), station, boxes];
}

/** Fits the record, and asks for the bin criterion at its length with that fit as the parent. */
async function ask(record, { distribution, simulations, station: index, ...years }, signal) {
  const estimators = [...byId("estimators").querySelectorAll("input:checked:enabled")].map((box) => JSON.parse(box.value));
  if (!estimators.length) throw new Problem({ detail: "Choose at least one estimator." });
  const options = { distribution, return_periods: [2], confidence: null, simulations: null, ...years, ...extraction(record) };
  const fit = await (await post(callOf(record, "return-levels", options), "", signal)).json();
  const station = record.stations[index] ?? fit.rows[0].series;
  const warnings = fit.warnings.filter(({ series }) => series === null || series === station);
  const names = choices.parameters[distribution];
  const parameters = fit.tables.parameters.filter((row) => row.series === station && names.includes(row.parameter));
  if (!parameters.length) throw new Problem({ detail: warnings.map((warning) => warning.message).join(" ") });
  const parent = { distribution, ...Object.fromEntries(parameters.map((row) => [row.parameter, row.value])) };
  const sample_size = fit.meta.sample_size ?? fit.meta.sample_sizes[station];
  return { call: { operation: "bin-criterion", fields: { parent, sample_size, estimators, simulations } }, warnings };
}

export const estimators = {
  label: "Which estimator?",
  isJob: true,
  about: "Fits a distribution to your record, draws many records of the same length from it, and counts how often new values fall where each estimator says they will.",
  controls,
  ask,
  headline: ({ rows }) => rows[0],
  tell: tell.estimators,
  columns: {
    estimator: "Estimator", d_mse: digits("Mean squared gap", 3), d_mse_se: digits("Standard error", 2),
    noise_floor: digits("Gap from noise alone", 2), replaced: ["Failed fits", exact],
  },
};
