// The user's record, and what the page says about how it was read.
// A record is { name, fields, file, pasted, stations, shownWarnings } and the traits of kinds.js. An example
// has no file, and `shownWarnings` holds the messages already shown beside the record.

import { post } from "./api.js";
import { capitalised, counted, exact } from "./digits.js";
import { element, folded, grouped, table, warningList } from "./dom.js";
import { seriesNoun, total, traitsOf } from "./kinds.js";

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

/** How many values were read, and how many of them are bounds, in the words of the record's kind. */
function tally(rows, kind) {
  const [noun, left, right] = {
    lab: ["result", "non-detects", "above the range"],
    lifetimes: ["unit", "found already failed", "still running"],
  }[kind] ?? ["value", "known only by an upper bound", "known only by a lower bound"];
  const bounds = Object.entries({ left, right, interval: "known only as an interval" })
    .map(([side, words]) => [total(rows.filter((row) => row.censoring === side)), words]).filter(([count]) => count);
  return [counted(total(rows), noun), ...bounds.map(([count, words]) => `${exact(count)} of them ${words}`)].join(", ");
}

export function describeExample({ name, credit, fields: { values, unit } }) {
  return [
    element("h3", {}, name),
    facts({ Read: counted(values.length, "value"), Range: span(values, exact), Unit: unit, Source: credit }),
  ];
}

/** Has the service read a record's file: the stations in it, and elements that describe it. */
export async function readFile(record, signal) {
  const { rows, tables, meta, warnings } = await (await post(callOf(record, "series", {}), "", signal)).json();
  const read = rows.filter((row) => !row.problem);
  const values = read.filter((row) => !row.censoring).map((row) => row.value);
  const stations = [...new Set(rows.map((row) => row.series))].filter((name) => name !== null);
  const times = rows.map((row) => String(row.time ?? row.year ?? "")).filter(Boolean);
  const skipped = tables.skipped ?? [];
  const censored = (tables.censored ?? []).filter((row) => !row.problem);
  const byStation = grouped(rows, "series");
  const longest = [...byStation.values()].reduce((a, b) => (b.length > a.length ? b : a), []);
  const traits = traitsOf(longest, censored, meta, record.name);
  const units = Object.fromEntries([...byStation].map(([name, [{ unit }]]) => [name, unit]));
  const isOneUnit = new Set(Object.values(units)).size < 2;
  const noun = seriesNoun(traits);
  const bounds = { series: capitalised(noun), time: "Time", lower: ["Above", exact], upper: ["Below", exact], count: "Count" };
  const description = [
    element("h3", {}, record.name),
    facts({
      Read: tally(read, traits.kind),
      [capitalised(noun)]: stations.length > 1 ? counted(stations.length, noun) : meta.station ?? stations[0],
      Column: Array.isArray(meta.column) ? `${meta.column.length} columns` : meta.column,
      Unit: [...new Set(Object.values(units))].filter(Boolean).slice(0, 10).join(", "),
      Range: isOneUnit && span(values, exact),
      Dates: span(times, String),
      Format: [meta.format, meta.encoding].filter(Boolean).join(", "),
    }),
    warningList(warnings.filter(({ code }) => code !== "censored_values"), stations.length > 1 && noun),
    censored.length && folded("Censored values", table("Censored values", censored, bounds)),
    skipped.length
      ? folded(`${counted(skipped.length, "line")} skipped`,
        table("Lines skipped", skipped, { line: ["Line", String], reason: "Why" }), skipped.length <= 5)
      : element("small", {}, "No line was skipped."),
  ];
  const shownWarnings = new Set(warnings.map((warning) => warning.message));
  const shortest = [...byStation.values()].filter((each) => each.length >= 5).sort((a, b) => a.length - b.length)[0]?.[0].series;
  return { ...traits, stations, shortest, units, shownWarnings, description: description.filter(Boolean) };
}
