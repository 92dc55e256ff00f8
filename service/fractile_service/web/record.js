// The user's record, and what the page says about how it was read.
// A record is { name, fields, file, pasted, stations, shownWarnings } and the traits of kinds.js. An example
// has no file, and `shownWarnings` holds the messages already shown beside the record.

import { post } from "./api.js";
import { counted, exact } from "./digits.js";
import { element, folded, grouped, table, warningList } from "./dom.js";
import { traitsOf } from "./kinds.js";

/** The call that sends a record to an operation. */
export function callOf(record, operation, options) {
  return { operation, fields: { ...options, ...record.fields }, file: record.file, pasted: record.pasted };
}

function facts(entries) {
  const known = Object.entries(entries).filter(([, value]) => value);
  return element("dl", {}, ...known.flatMap(([term, value]) =>
    [element("dt", {}, term), element("dd", {}, String(value))]));
}

function span(values, show) {
  if (!values.length) return null;
  const least = values.reduce((a, b) => (b < a ? b : a));
  const most = values.reduce((a, b) => (b > a ? b : a));
  return `${show(least)} to ${show(most)}`;
}

const total = (rows) => rows.reduce((sum, row) => sum + row.count, 0);

export function describeExample({ name, credit, fields: { values, unit } }) {
  return [
    element("h3", {}, name),
    facts({ Read: counted(values.length, "value"), Range: span(values, exact), Unit: unit, Source: credit }),
  ];
}

/** Has the service read a record's file: the stations in it, and elements that describe it. */
export async function readFile(record, signal) {
  const { rows, tables, meta, warnings } = await (await post(callOf(record, "series", {}), "", signal)).json();
  const measured = rows.filter((row) => !row.censoring && !row.problem);
  const values = measured.map((row) => row.value);
  const stations = [...new Set(rows.map((row) => row.series))].filter((name) => name !== null);
  const times = rows.map((row) => String(row.time ?? row.year ?? "")).filter(Boolean);
  const skipped = tables.skipped ?? [];
  const censored = (tables.censored ?? []).filter((row) => !row.problem);
  const bounds = { series: "Station", time: "Time", lower: ["Above", exact], upper: ["Below", exact], count: "Count" };
  const description = [
    element("h3", {}, record.name),
    facts({
      Read: counted(total(measured), "value"),
      Censored: total(censored),
      Station: stations.length > 1 ? counted(stations.length, "station") : meta.station ?? stations[0],
      Column: Array.isArray(meta.column) ? `${meta.column.length} columns` : meta.column,
      Unit: meta.unit,
      Range: span(values, exact),
      Dates: span(times, String),
      Format: [meta.format, meta.encoding].filter(Boolean).join(", "),
    }),
    warningList(warnings, stations.length > 1),
    censored.length && folded("Censored values", table("Censored values", censored, bounds)),
    skipped.length
      ? folded(`${counted(skipped.length, "line")} skipped`,
        table("Lines skipped", skipped, { line: ["Line", String], reason: "Why" }), skipped.length <= 5)
      : element("small", {}, "No line was skipped."),
  ];
  const shownWarnings = new Set(warnings.map((warning) => warning.message));
  const longest = [...grouped(rows, "series").values()].reduce((a, b) => (b.length > a.length ? b : a), []);
  return { ...traitsOf(longest, censored, meta, record.name), stations, shownWarnings, description: description.filter(Boolean) };
}
