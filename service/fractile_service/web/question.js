// The question: the kind of record, its views, and the controls of the chosen one.

import { byId, element } from "./dom.js";
import { fieldsOf } from "./forms.js";
import { firstView, KINDS } from "./kinds.js";
import { callOf } from "./record.js";
import { VIEWS, viewsFor } from "./views.js";

const made = new Map(); // Each view's controls, which keep their values while the record stays.

export const chosenName = () => document.querySelector("input[name=view]:checked").value;
export const chosenView = () => VIEWS[chosenName()];

/** Offers the views of a record, or none. The view named `kept` stays if the record has it. */
export function offerViews(record, kept) {
  made.clear();
  byId("kind-field").hidden = byId("question").hidden = byId("views").hidden = !record;
  if (!record) return;
  byId("kind").replaceChildren(...Object.entries(KINDS).map(([kind, text]) => new Option(text, kind, false, kind === record.kind)));
  const names = viewsFor(record);
  const first = names.includes(kept) ? kept : firstView(record);
  byId("views").replaceChildren(byId("views").firstElementChild, ...names.map((value) => element("label", {},
    element("input", { type: "radio", name: "view", value, checked: value === first }), ` ${VIEWS[value].label}`)));
}

export function showControls(record) {
  const view = chosenView();
  if (!made.has(view)) made.set(view, [view.controls, view.more].map((make) => (make?.(record) ?? []).filter(Boolean)));
  const [main, more] = made.get(view);
  byId("about").textContent = view.about;
  byId("controls").replaceChildren(...main);
  byId("more-controls").replaceChildren(...more);
  byId("years").hidden = !record.isDated || Boolean(view.takesNoYears);
  byId("compute").textContent = view.isJob ? "Run the comparison" : "Compute";
}

/** The call that the controls describe, and any warnings met on the way to it. */
export async function chosenCall(record, signal) {
  const view = chosenView();
  const chosen = fieldsOf(...["controls", "more-controls", "years"].map(byId).filter((each) => !each.hidden));
  if (view.ask) return view.ask(record, chosen, signal);
  return { call: callOf(record, view.operation, (await view.fields?.(chosen, record)) ?? chosen) };
}
