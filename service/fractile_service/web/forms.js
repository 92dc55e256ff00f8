// The page's controls, and the fields of a request that they give.

import { element } from "./dom.js";
import { KINDS } from "./typed.js";

/** The words of a control's label, without those of the control itself. */
export const labelOf = (control) => [...control.labels[0].childNodes]
  .filter((node) => node.nodeType === Node.TEXT_NODE).map((node) => node.textContent).join("").trim();

export const controlsIn = (...containers) => containers.flatMap((each) => [...each.querySelectorAll("[name]")]);

/** What a control holds, as text or as a tick. */
export const valueOf = (control) => (control.type === "checkbox" ? control.checked : control.value.trim());

/** A blank control, a clear checkbox or a disabled one sends nothing, so the service's default holds. */
export function fieldsOf(...containers) {
  const fields = {};
  for (const control of controlsIn(...containers).filter((each) => valueOf(each) && !each.disabled)) {
    const { name, dataset: { kind = "text" } } = control;
    if (kind === "member") fields[name] = [...fields[name] ?? [], JSON.parse(control.value)];
    else fields[name] = control.type === "checkbox" || KINDS[kind](valueOf(control), labelOf(control));
  }
  return fields;
}

/** Text that changes whenever a control does. */
export const stateOf = (form) => JSON.stringify(controlsIn(form).filter(valueOf).map(({ name, value, checked }) => [name, value, checked]));

function labelled(label, control, kind) {
  control.dataset.kind = kind;
  return element("label", {}, `${label} `, control);
}

/** `kind` is one of those in typed.js. */
export function input(name, label, kind, value = "", placeholder = "") {
  const inputMode = kind === "number" && !name.includes("skew") ? "decimal" : "text"; // Some keypads have no minus.
  return labelled(label, element("input", { name, value, placeholder, inputMode }), kind);
}

/** `options` maps each value to its text. The blank one stands first. */
export function select(name, label, options, value = "", kind = "text") {
  const entries = Object.entries(options).sort(([a], [b]) => Number(b === "") - Number(a === ""));
  return labelled(label, element("select", { name }, ...entries.map(([key, text]) => new Option(text, key, false, key === value))), kind);
}

/** With a `member`, the boxes of one name give a list of theirs. */
export function checkbox(name, label, checked = false, member = null) {
  const box = element("input", { type: "checkbox", name, checked, value: JSON.stringify(member) });
  if (member) box.dataset.kind = "member";
  return element("label", { className: "check" }, box, ` ${label}`);
}

export const wide = (label) => Object.assign(label, { className: "long" });
