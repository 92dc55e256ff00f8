// An answer on the page. Many stations get one summary table, and a picker for the rest.

import { Chart } from "./chart.js";
import { columnsFor, FAMILY, LIMITS } from "./shared.js";
import { curlCommand } from "./curl.js";
import { capitalised, counted, shown } from "./digits.js";
import { button, byId, folded, grouped, save, table, warningList } from "./dom.js";
import { seriesNoun } from "./kinds.js";
import { spoken } from "./verdicts.js";

const MOST_STATIONS = 2000;
const PARAMETERS = {
  distribution: FAMILY, duration: "Duration", parameter: ["Parameter", spoken], value: ["Value", (value) => shown(value, 5)], ...LIMITS,
};

const chart = new Chart(byId("chart"));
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

function showSummary(view, parts, answer, noun) {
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
  byId("summary").replaceChildren(table("Summary of the stations", rows, columns, MOST_STATIONS));
  byId("network-warnings").replaceChildren(warningList(answer.warnings, noun) ?? "");
  byId("station").labels[0].firstChild.textContent = `Show one ${noun} `;
  byId("station").replaceChildren(...parts.map(({ name }) => new Option(name)));
  byId("station").selectedIndex = Math.max(0, parts.findIndex(({ rows }) => rows.length));
}

function offerDownloads({ view, record, call, result, look, complain }, station, isNetwork) {
  const hasChart = station && !view.hasNoChart;
  const offer = (text, format, parameters) => button(text, () => result.fetchAs(format, parameters)
    .then(async (response) => save(await response.blob(), `${call.operation}.${format}`))
    .catch(complain));
  byId("downloads").replaceChildren(...[
    station && offer("Download report", "html", { ...look, ...station }),
    isNetwork && offer(`Download report of all ${seriesNoun(record).replace(/s?$/, "s")}`, "html", look),
    offer("Download CSV", "csv"),
    hasChart && offer("Download PNG", "png", { ...look, ...station }),
    hasChart && offer("Download SVG", "svg", { ...look, ...station }),
  ].filter(Boolean));
}

async function showOne(shownNow, answer) {
  const { view, result, look } = shownNow;
  const thisTurn = (turn = Symbol());
  const row = headline(view, answer);
  const isPart = "name" in answer;
  const station = isPart ? answer.rows.length > 0 && { station: answer.name } : {};
  const parameters = view.isJob ? [] : answer.tables.parameters ?? [];
  byId("verdict").textContent = row ? view.tell(row, answer) : "";
  byId("warnings").replaceChildren(warningList(answer.warnings, !isPart && view.isOfNetwork && "station") ?? "");
  byId("table").replaceChildren(row ? table("Results", view.rows?.(answer) ?? answer.rows, columnsFor(view, answer)) : "");
  const further = [...(row && view.tables?.(answer)) || [], ["Fitted parameters", parameters, PARAMETERS]].filter(([, rows]) => rows.length);
  const [leading, others] = [true, undefined].map((wanted) => further.filter(([, , , isOpen]) => isOpen === wanted)
    .map(([title, rows, columns, isOpen]) => folded(title, table(title, rows, columns), isOpen)));
  byId("leading").replaceChildren(...leading);
  byId("parameters").replaceChildren(...others);
  offerDownloads(shownNow, station, isPart);
  chart.clear();
  if (!station || view.hasNoChart) return;
  const specification = await (await result.fetchAs("vega-lite", { ...look, ...station })).json();
  if (thisTurn === turn) await chart.draw(specification);
}

/** `shownNow` is { view, record, call, result, beside, look, warnings, complain }. It resolves once the chart is drawn. */
export function showResult(shownNow) {
  const { view, record, call, result, beside, complain } = shownNow;
  const warnings = [...shownNow.warnings, ...result.answer.warnings].filter(({ message }) => !record.shownWarnings?.has(message));
  const tables = { ...result.answer.tables, ...Object.fromEntries(Object.entries(beside).map(([name, { rows }]) => [name, rows])) };
  const answer = { ...result.answer, tables, warnings, beside, whole: result.answer };
  const stations = [...grouped(answer.rows, "series").keys()];
  const isNetwork = stations.length > 1;
  if (!isNetwork) answer.meta = { ...answer.meta, unit: answer.meta.unit ?? answer.rows[0]?.unit };
  byId("curl").textContent = curlCommand(call, result.isJob);
  byId("network").hidden = !isNetwork;
  byId("result").hidden = false;
  if (!isNetwork) return showOne(shownNow, answer);
  const parts = byStation(answer, stations);
  showSummary(view, parts, answer, seriesNoun(record));
  const showPicked = () => showOne(shownNow, parts[byId("station").selectedIndex]);
  byId("station").onchange = () => {
    byId("problem").replaceChildren();
    showPicked().catch(complain);
  };
  return showPicked();
}
