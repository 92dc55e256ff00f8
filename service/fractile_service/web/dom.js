// Building the page. Text always goes in as text nodes, never as markup.

const MOST_ROWS = 200;
const MOST_WARNINGS = 20;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null));
  return made;
}

export function button(text, onclick) {
  return element("button", { type: "button", className: "quiet", onclick }, text);
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** A value for people: to so many significant digits, but with every digit of a whole number. */
export function shown(value, digits = 5) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return String(value);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(Math.min(digits, 4) - 1);
  if (size >= 10 ** digits) return value.toLocaleString("en", { maximumFractionDigits: 0 });
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

/** A scrolling table. `headings` names the columns; one that is empty throughout is left out. */
export function table(label, rows, headings, digits = {}) {
  const first = rows.slice(0, MOST_ROWS);
  const columns = Object.keys(headings).filter((key) => first.some((row) => (row[key] ?? "") !== ""));
  const numeric = columns.filter((key) => first.some((row) => typeof row[key] === "number"));
  const line = (tag, text) => element("tr", {}, ...columns.map((key) =>
    element(tag, { className: numeric.includes(key) ? "number" : "" }, text(key))));
  const grid = element("table", {},
    element("thead", {}, line("th", (key) => headings[key])),
    element("tbody", {}, ...first.map((row) => line("td", (key) => shown(row[key], digits[key])))));
  const note = `The first ${MOST_ROWS} of ${counted(rows.length, "row")}.`;
  return element("div", {},
    element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label }, grid),
    rows.length > MOST_ROWS ? element("small", {}, note) : null);
}

/** A sentence of the service, with its `field names` set as code. */
function sentence(tag, text) {
  const parts = text.split(/`([a-z_]+)`/);
  return element(tag, {}, ...parts.map((part, index) => (index % 2 ? element("code", {}, part) : part)));
}

/** The service's own sentences, each with its station if there are several. */
export function warningList(warnings, nameSeries) {
  if (!warnings.length) return null;
  const lines = warnings.slice(0, MOST_WARNINGS).map(({ message, series }) =>
    nameSeries && series && !message.includes(series) ? `${series}: ${message}` : message);
  if (warnings.length > MOST_WARNINGS) lines.push(`And ${warnings.length - MOST_WARNINGS} more.`);
  return element("div", { className: "warnings" },
    element("h3", {}, "Take care"),
    element("ul", {}, ...lines.map((text) => sentence("li", text))));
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
