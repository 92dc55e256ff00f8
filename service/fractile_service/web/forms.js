// The page's controls, and the fields of a request that they give.

import { Problem } from "./api.js";
import { element } from "./dom.js";

function number(text, control) {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))) return Number(text);
  const label = control.labels[0].firstChild.textContent.trim();
  throw new Problem({ detail: `${label}: "${text}" is not a number. Write decimals with a point, and put spaces between numbers.` });
}

// A comma with no space after it may be a decimal mark, so it does not separate numbers.
const words = (text) => text.split(/[,;]?\s+|;/).filter(Boolean);

const KINDS = {
  text: (text) => text,
  list: (text) => [text],
  words,
  cells: (text) => text.split(";").map((cell) => cell.trim()).filter(Boolean),
  truth: (text) => text === "true",
  number,
  numbers: (text, control) => words(text).map((item) => number(item, control)),
};

/** A blank control or a clear checkbox sends nothing, so the service's default holds. */
export function fieldsOf(...containers) {
  const fields = {};
  for (const control of containers.flatMap((each) => [...each.querySelectorAll("[name]")])) {
    if (control.type === "checkbox") {
      if (control.checked) fields[control.name] = true;
    } else if (control.type === "file") {
      if (control.files.length) fields[control.name] = control.files[0];
    } else if (control.value.trim()) {
      fields[control.name] = KINDS[control.dataset.kind ?? "text"](control.value.trim(), control);
    }
  }
  return fields;
}

/** Text that changes whenever a control does. */
export function stateOf(...forms) {
  return JSON.stringify(forms.flatMap((form) => [...form.elements]
    .filter(({ name, value }) => name && value).map(({ name, value, checked }) => [name, value, checked])));
}

function labelled(label, control, kind) {
  control.dataset.kind = kind;
  return element("label", {}, `${label} `, control);
}

/** `kind` is one of KINDS. */
export function input(name, label, kind, value = "", placeholder = "") {
  const inputMode = kind === "number" && !name.includes("skew") ? "decimal" : "text"; // Some keypads have no minus.
  return labelled(label, element("input", { name, value, placeholder, inputMode }), kind);
}

/** `options` maps each value to its text. */
export function select(name, label, options, value, kind = "text") {
  const offered = Object.entries(options).map(([key, text]) => new Option(text, key, false, key === value));
  return labelled(label, element("select", { name }, ...offered), kind);
}

export function checkbox(name, label, checked = false) {
  return element("label", { className: "check" }, element("input", { type: "checkbox", name, checked }), ` ${label}`);
}

export function fileInput(name, label) {
  return element("label", { className: "long" }, `${label} `, element("input", { type: "file", name }));
}
