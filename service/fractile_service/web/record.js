// The user's record, and what the page says about how it was read.
// A record is { name, fields, file, pasted, stations } and the traits of kinds.js. An example has no file.
// Warnings depend on the question, so they stand beside the answer and not here.

import { post, query } from "./api.js";
import { capitalised, counted, exact } from "./digits.js";
import { byId, element, folded, grouped, table } from "./dom.js";
import { fileName, withCsv } from "./downloads.js";
import { seriesNoun, total, traitsOf } from "./kinds.js";

/** The call that sends a record to an operation. */
export function callOf(record, operation, options) {
  return { operation, fields: { ...record.fields, ...options }, file: record.file, pasted: record.pasted };
}

/** What the record's downloads are named after. */
export const nameOf = (record) => record.station ?? record.name.replace(/\.\w{1,4}$/, "");

function skippedLines(record, rows, fetchAs) {
  if (!rows.length) return element("small", {}, "No line was skipped.");
  const lines = table("Lines skipped", rows, { line: ["Line", String], reason: "Why" });
  const csv = withCsv(lines, "the lines skipped", fileName("csv", nameOf(record), "skipped"), () => fetchAs("csv", { table: "skipped" }));
  return folded(`${counted(rows.length, "line")} skipped`, csv, rows.length <= 5);
}

/** Which lines are skipped depends on the study too, as with a historic flood. */
export const showSkipped = (...given) => byId("skipped").replaceChildren(skippedLines(...given));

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
  const call = callOf(record, "series", {});
  const { rows, tables, meta } = await (await post(call, "", signal)).json();
  const fetchAs = (format, more) => post(call, query(format, more));
  const named = { name: record.name, station: meta.station };
  const read = rows.filter((row) => !row.problem);
  const values = read.filter((row) => !row.censoring).map((row) => row.value);
  const stations = [...new Set(rows.map((row) => row.series))].filter((name) => name !== null);
  const times = rows.map((row) => String(row.time ?? row.year ?? "")).filter(Boolean);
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
      [capitalised(noun)]: stations.length > 1 ? counted(stations.length, noun) : [meta.station ?? stations[0], meta.station_name].filter(Boolean).join(" "),
      Column: Array.isArray(meta.column) ? `${meta.column.length} columns` : meta.column,
      Unit: [...new Set(Object.values(units))].filter(Boolean).slice(0, 10).join(", "),
      Range: isOneUnit && span(values, exact),
      Dates: span(times, String),
      Format: [meta.format, meta.encoding].filter(Boolean).join(", "),
    }),
    censored.length && folded("Censored values", withCsv(table("Censored values", censored, bounds), "the censored values",
      fileName("csv", nameOf(named), "censored"), () => fetchAs("csv", { table: "censored" }))),
    element("div", { id: "skipped" }, skippedLines(named, tables.skipped ?? [], fetchAs)),
  ];
  const shortest = [...byStation.values()].filter((each) => each.length >= 5).sort((a, b) => a.length - b.length)[0]?.[0].series;
  const hasFlags = rows.some((row) => row.flags);
  const lengths = [...byStation.values()].map((each) => new Set(each.map((row, index) => row.year ?? index)).size);
  return { ...traits, ...named, stations, lengths, shortest, units, hasFlags, description: description.filter(Boolean) };
}
