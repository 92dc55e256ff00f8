// Building the page. Text always goes in as text nodes, never as markup.

import { counted, shown } from "./digits.js";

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

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}
