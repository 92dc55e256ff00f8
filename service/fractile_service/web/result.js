// An answer on the page. Many stations get one summary table, and a picker for the rest.

import { Chart } from "./chart.js";
import { columnsFor, FAMILY, LIMITS } from "./shared.js";
import { curlCommand } from "./curl.js";
import { capitalised, counted, shown } from "./digits.js";
import { byId, folded, grouped, table } from "./dom.js";
import { downloadButton, fileName, withCsv } from "./downloads.js";
import { fieldsOf } from "./forms.js";
import { seriesNoun } from "./kinds.js";
import { warningList } from "./messages.js";
import { nameOf } from "./record.js";
import { study } from "./study.js";
import { spoken } from "./verdicts.js";

const MOST_STATIONS = 2000;
const PARAMETERS = {
  distribution: FAMILY, duration: "Duration", parameter: ["Parameter", spoken], value: ["Value", (value) => shown(value, 5)], ...LIMITS,
};

const chart = new Chart(byId("chart"));
byId("look").onsubmit = (event) => event.preventDefault();
let turn = null; // A chart that comes late, for a station that is no longer shown, is dropped.

export function clearResult() {
  turn = null;
  byId("result").hidden = true;
  chart.clear();
}

/** The answer about each station. One that failed has its `problem`, and no rows. */
function byStation({ rows, tables, meta, warnings, beside, whole }, stations) {
  const answered = (list) => grouped(list.filter((row) => !row.problem), "series");
  const further = Object.entries(tables).map(([name, tableRows]) => [name, answered(tableRows)]);
  const [main, every, warned] = [answered(rows), grouped(rows, "series"), grouped(warnings, "series")];
  return stations.map((name) => ({
    name,
    beside,
    whole,
    meta: { ...meta, sample_size: meta.sample_sizes?.[name], method: meta.methods?.[name] ?? meta.method, methods: undefined, unit: every.get(name)?.[0].unit ?? meta.unit },
    problem: every.get(name)?.[0].problem,
    rows: main.get(name) ?? [],
    tables: Object.fromEntries(further.map(([key, bySeries]) => [key, bySeries.get(name) ?? []])),
    warnings: warned.get(name) ?? [],
  }));
}

const headline = (view, answer) => (answer.rows.length ? view.headline(answer) : undefined);

/** A table of an answer's rows, or of those of its table `source`, with its CSV. */
function tableOf({ record, name, result }, station, { title, rows, columns, source, most }) {
  const fetchFile = () => result.fetchAs("csv", { ...(source && { table: source }), ...(station && { station }) });
  return withCsv(table(title, rows, columns, most), title, fileName("csv", station ?? nameOf(record), name, source), fetchFile);
}

function showSummary(shownNow, parts, answer) {
  const [view, noun] = [shownNow.view, seriesNoun(shownNow.record)];
  const rows = parts.map((part) => ({
    ...headline(view, part),
    series: part.name,
    unit: part.meta.unit,
    warnings: part.rows.length
      ? [...new Set(part.warnings.map(({ code }) => spoken(code)))].join(", ")
      : `no answer${part.problem ? `: ${spoken(part.problem)}` : ""}`,
  }));
  const { effective_return_period, ...columns } = { series: capitalised(noun), ...columnsFor(view, answer), unit: "Unit", warnings: "Warnings" };
  byId("network-heading").textContent = `${view.summary ?? "Summary"} of ${counted(parts.length, noun)}`;
  byId("summary").replaceChildren(tableOf(shownNow, null, { title: "Summary of the stations", rows, columns, source: view.table, most: MOST_STATIONS }));
  byId("network-warnings").replaceChildren(warningList(answer.warnings, noun) ?? "");
  byId("station").labels[0].firstChild.textContent = `Show one ${noun} `;
  byId("station").replaceChildren(...parts.map(({ name }) => new Option(name, name)));
  const chosen = parts.findIndex(({ name }) => name === study.station);
  byId("station").selectedIndex = chosen >= 0 ? chosen : Math.max(0, parts.findIndex(({ rows }) => rows.length));
}

/** What the user has said about the look of a report, or of a chart. */
function lookOf(format) {
  const { author, project, notes, ...ofChart } = fieldsOf(byId("look"));
  return format === "html" ? fieldsOf(byId("look")) : ofChart;
}

function offerDownloads({ view, name, record, result }, station, hasAnswer) {
  const offer = (text, format, only) => downloadButton(text, fileName(format, only ?? nameOf(record), name),
    () => result.fetchAs(format, { ...(format !== "csv" && lookOf(format)), ...(only && { station: only }) }));
  const hasChart = hasAnswer && !view.hasNoChart;
  byId("downloads").replaceChildren(...[
    hasAnswer && offer("Download report", "html", station),
    station && offer(`Download report of all ${seriesNoun(record).replace(/s?$/, "s")}`, "html"),
    offer("Download CSV", "csv"),
    hasChart && offer("Download PNG", "png", station),
    hasChart && offer("Download SVG", "svg", station),
  ].filter(Boolean));
}

async function draw({ view, result }, station, hasAnswer) {
  const thisTurn = (turn = Symbol());
  chart.clear();
  if (!hasAnswer || view.hasNoChart) return;
  const specification = await (await result.fetchAs("vega-lite", { ...lookOf("svg"), ...(station && { station }) })).json();
  if (thisTurn === turn) await chart.draw(specification);
}

/** Shows the answer about the station that it is named after, or the whole answer. */
function showOne(shownNow, answer) {
  const [view, station] = [shownNow.view, answer.name];
  const row = headline(view, answer);
  const hasAnswer = !station || answer.rows.length > 0;
  const main = row && { title: "Results", rows: view.rows?.(answer) ?? answer.rows, columns: columnsFor(view, answer), source: view.table };
  const parameters = { title: "Fitted parameters", rows: view.ask ? [] : answer.tables.parameters ?? [], columns: PARAMETERS, source: "parameters" };
  const further = [...(row && view.tables?.(answer)) || [], parameters].filter(({ rows }) => rows.length);
  const [leading, others] = [true, undefined].map((wanted) => further.filter(({ isOpen }) => isOpen === wanted)
    .map((each) => folded(each.title, tableOf(shownNow, station, each), each.isOpen)));
  byId("verdict").textContent = row ? view.tell(row, answer) : "";
  byId("warnings").replaceChildren(warningList(answer.warnings, !station && view.isOfNetwork && "station") ?? "");
  byId("table").replaceChildren(main ? tableOf(shownNow, station, main) : "");
  byId("leading").replaceChildren(...leading);
  byId("parameters").replaceChildren(...others);
  offerDownloads(shownNow, station, hasAnswer);
  byId("look").onchange = ({ target }) => ["title", "scale"].includes(target.name) && draw(shownNow, station, hasAnswer).catch(shownNow.complain);
  return draw(shownNow, station, hasAnswer);
}

/** `shownNow` is { view, name, record, call, result, beside, warnings, complain }. It resolves once the chart is drawn. */
export function showResult(shownNow) {
  const { call, result, beside, complain } = shownNow;
  const warnings = [...shownNow.warnings, ...result.answer.warnings];
  const tables = { ...result.answer.tables, ...Object.fromEntries(Object.entries(beside).map(([name, { rows }]) => [name, rows])) };
  const answer = { ...result.answer, tables, warnings, beside, whole: result.answer };
  const stations = [...grouped(answer.rows, "series").keys()];
  const isNetwork = stations.length > 1;
  if (!isNetwork) answer.meta = { ...answer.meta, unit: answer.meta.unit ?? answer.rows[0]?.unit };
  byId("curl").textContent = curlCommand(call, result.isJob);
  byId("network").hidden = !isNetwork;
  byId("result").hidden = false;
  if (!isNetwork) return showOne({ ...shownNow, record: { ...shownNow.record, station: stations[0] ?? shownNow.record.station } }, answer);
  const parts = byStation(answer, stations);
  showSummary(shownNow, parts, answer);
  const showPicked = () => showOne(shownNow, parts[byId("station").selectedIndex]);
  byId("station").onchange = ({ target }) => {
    study.station = target.value;
    byId("problem").replaceChildren();
    showPicked().catch(complain);
  };
  return showPicked();
}
