// The views of a daily record. views.js says what a view holds.

import { allowance, atPeriod, confidence, digits, family, LEVELS, LIMITS, measured, method, periods, tail } from "./shared.js";
import { exact, supported } from "./digits.js";
import { checkbox, input, select } from "./forms.js";
import * as tell from "./verdicts.js";
import { durationTables } from "./views-design.js";

export const dailyPercentiles = {
  label: "Unusual for the date?",
  operation: "daily-percentiles",
  about: "Percentiles for each day of the year, and how the latest day compares with the same day in other years.",
  controls: () => [
    input("at", "Days to judge", "words", "", "the latest"),
    input("half_window_days", "Days pooled on each side", "number", "0"),
  ],
  table: "status",
  rows: ({ tables }) => tables.status,
  headline: ({ tables }) => tables.status.at(-1),
  tell: tell.day,
  columns: {
    time: "Day", value: ["Value", exact], probability: digits("Non-exceedance probability", 2), class: ["Class", tell.spoken],
  },
};

export const flowDuration = {
  label: "Flow duration",
  operation: "flow-duration",
  about: "The flow that is exceeded for each share of the time.",
  controls: () => [input("exceedance_probabilities", "Shares of the time", "numbers", "", "0.01 to 0.99"), confidence()],
  headline: ({ rows }) => rows.find((row) => row.exceedance_probability === 0.95) ?? rows.at(-1),
  tell: tell.flowDuration,
  columns: { exceedance_probability: ["Time exceeded", tell.percent], value: ["Flow", supported], ...LIMITS },
};

export const durationFrequency = {
  label: "Depth and duration",
  operation: "duration-frequency",
  about: "Return levels of the totals or the means over several durations, as for design rainfall or flood volumes.",
  controls: (record) => [
    input("durations", "Durations", "words", record.isHourly ? "1h 3h 6h 12h 24h" : "1d 2d 3d 7d"),
    select("statistic", "Take the", { "": "by the unit", sum: "total (rain)", mean: "mean (flow)" }, record.isRain && !record.hasUnit ? "sum" : ""),
    measured(record), periods("2 10 50 100"), allowance(),
  ],
  more: () => [family(), method(), confidence(), checkbox("calibrate", "Add calibrated levels")],
  headline: atPeriod(100),
  tell: tell.depth,
  columns: { duration: "Duration", ...LEVELS, intensity: digits("Intensity an hour", 3) },
  tables: durationTables,
};

export const peaksOverThreshold = {
  label: "Peaks over a threshold",
  operation: "peaks-over-threshold",
  about: "Return levels from every independent event above a threshold. It suits a record that is too short for annual maxima.",
  controls: (record) => [
    input("threshold", "Threshold", "number", "", "3 events a year"),
    record.kind === "daily"
      ? input("separation", "Least time between events", "text", "", "from the record")
      : input("years", "Years that the list covers", "number"),
    measured(record, false), periods(), allowance(),
  ],
  more: (record) => [
    select("method", "Method", { "": "automatic", mle: "Maximum likelihood", l_moments: "L-moments", bayes: "Bayes's rule" }, ""),
    confidence(), tail(record), checkbox("calibrate", "Add design levels, for a method that gives none"),
  ],
  fields: (chosen) => ("threshold" in chosen ? chosen : { events_per_year: 3, ...chosen }),
  headline: atPeriod(100),
  tell: tell.level,
  columns: LEVELS,
};
