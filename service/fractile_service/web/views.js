// The views, and those that each kind of record is offered.
//
// A view has a `label`, a sentence `about` it, and its `operation`. `controls` and `more` make its
// controls for a record, and `fields` turns what they hold into the request's fields. `headline` picks
// the row that `tell` puts into words and that stands for a station in the summary. `columns` are
// those of its table, whose `rows` are the answer's unless they come from another `table`. `beside` names
// further calls that the sentence draws on, and `tables` gives further ones as { title, rows, columns, source, isOpen }.
// One that `isJob` always runs as a job, and one with an `action` waits for the button of that name. `ask` makes
// a call of its own, and `ignores` lists the fields of the study that it cannot use although its operation can.
// One that `isForNetworks` needs several stations, and one that `isOfNetwork` answers for them as a whole.

import * as daily from "./views-daily.js";
import * as design from "./views-design.js";
import * as estimators from "./views-estimators.js";
import * as extremes from "./views-extremes.js";
import * as lab from "./views-lab.js";
import * as life from "./views-life.js";
import * as samples from "./views-samples.js";

export const VIEWS = {
  "return-levels": extremes.returnLevels,
  "low-flows": extremes.lowFlows,
  fits: extremes.fits,
  "bulletin-17c": extremes.bulletin17c,
  "design-life": design.designLife,
  regional: design.regional,
  idf: design.idf,
  backtest: estimators.backtest,
  "daily-percentiles": daily.dailyPercentiles,
  "flow-duration": daily.flowDuration,
  "duration-frequency": daily.durationFrequency,
  "peaks-over-threshold": daily.peaksOverThreshold,
  quantiles: samples.quantiles,
  percentiles: lab.percentiles,
  "fitted-percentiles": lab.fittedPercentiles,
  "b-lives": life.bLives,
  reliability: life.reliability,
  "residual-life": life.residualLife,
  series: samples.series,
  "bin-criterion": estimators.simulation,
};

const OFFERED = {
  annual: ["return-levels", "design-life", "regional", "fits", "bulletin-17c", "quantiles", "series", "backtest", "bin-criterion"],
  minima: ["low-flows", "fits", "quantiles", "series"],
  daily: [
    "daily-percentiles", "flow-duration", "return-levels", "low-flows", "duration-frequency",
    "peaks-over-threshold", "design-life", "regional", "fits", "series", "backtest",
  ],
  durations: ["idf", "fits", "series"],
  lifetimes: ["b-lives", "reliability", "residual-life", "quantiles", "fits", "series"],
  lab: ["percentiles", "fitted-percentiles", "fits", "series"],
  other: ["quantiles", "return-levels", "peaks-over-threshold", "fits", "residual-life", "series", "backtest"],
};

export function viewsFor({ kind, stations, file }) {
  return OFFERED[kind].filter((name) => (stations.length > 1 || !VIEWS[name].isForNetworks) && (file || name !== "series"));
}
