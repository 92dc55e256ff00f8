// Building the page. Text always goes in as text nodes, never as markup.

import { capitalised, counted, shown } from "./digits.js";

const MOST_WARNINGS = 20;

export const byId = (id) => document.getElementById(id);

/** Rows by their value in one column, in the order first seen. */
export function grouped(rows, column) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[column])) groups.set(row[column], []);
    groups.get(row[column]).push(row);
  }
  return groups;
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null));
  return made;
}

export function button(text, onclick) {
  return element("button", { type: "button", className: "quiet", onclick }, text);
}

export function folded(summary, content, open = false) {
  return element("details", { open }, element("summary", {}, summary), content);
}

/** A scrolling table. A column is a heading, or `[heading, (value, row) => text]`; an empty one is left out. */
export function table(label, rows, columns, most = 400) {
  const first = rows.slice(0, most);
  const keys = Object.keys(columns).filter((key) => first.some((row) => ![null, "", false].includes(row[key] ?? null)));
  const numeric = keys.filter((key) => first.some((row) => typeof row[key] === "number"));
  const line = (tag, text) => element("tr", {}, ...keys.map((key) => {
    const [heading, show = (value) => shown(value)] = [columns[key]].flat();
    return element(tag, { className: numeric.includes(key) ? "number" : "" }, text(key, heading, show));
  }));
  const grid = element("table", {},
    element("thead", {}, line("th", (key, heading) => heading)),
    element("tbody", {}, ...first.map((row) =>
      line("td", (key, heading, show) => ((row[key] ?? null) === null ? "–" : show(row[key], row))))));
  const note = `The first ${most} of ${counted(rows.length, "row")}. The CSV has all.`;
  return element("div", {},
    element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label }, grid),
    rows.length > most ? element("small", {}, note) : null);
}

/** A sentence of the service, with its `field names` set as code. */
function sentence(tag, text) {
  const parts = text.split(/`([a-z][a-z0-9_-]*)`/);
  return element(tag, {}, ...parts.map((part, index) => (index % 2 ? element("code", {}, part) : part)));
}

function messages(warnings, nameSeries) {
  const lines = warnings.slice(0, MOST_WARNINGS).map(({ message, series }) =>
    nameSeries && series && !message.includes(series) ? `${series}: ${message}` : message);
  if (warnings.length > MOST_WARNINGS) lines.push(`And ${warnings.length - MOST_WARNINGS} more, which the report lists.`);
  return element("ul", {}, ...lines.map((text) => sentence("li", text)));
}

/** The service's own sentences. Many of one kind are folded, and so are those of a network, whose series are each a `noun`. */
export function warningList(warnings, noun) {
  if (!warnings.length) return null;
  const isNetwork = Boolean(noun);
  const kinds = [...grouped(warnings, "code")].map(([code, ofKind]) => {
    const stations = new Set(ofKind.map(({ series }) => series).filter((name) => name !== null)).size;
    if (ofKind.length < 3 && !(isNetwork && stations)) return messages(ofKind);
    const kind = capitalised(code.replaceAll("_", " "));
    const count = isNetwork && stations ? counted(stations, noun) : counted(ofKind.length, "warning");
    return folded(`${kind}: ${count}`, messages(ofKind, isNetwork));
  });
  return element("div", { className: "warnings" }, element("h3", {}, "Take care"), ...kinds);
}

/** An error, with a button for each `[text, action]` that would settle it. */
export function problemBox(problem, remedies = []) {
  const fields = (problem.errors ?? []).length > 1 ? problem.errors : [];
  return element("div", { className: "problem" },
    sentence("p", problem.message),
    fields.length ? element("ul", {}, ...fields.map(({ pointer, detail }) =>
      element("li", {}, `${pointer.replace(/^#?\//, "")}: ${detail}`))) : null,
    remedies.length ? element("div", { className: "buttons" },
      ...remedies.map(([text, action]) => button(text, action))) : null);
}

export function save(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
