// The question: the kind of record, its views, and the controls of the chosen one.

import { byId, element } from "./dom.js";
import { fieldsOf } from "./forms.js";
import { firstView, KINDS } from "./kinds.js";
import { optionControl, optionLabel, optionsOf } from "./options.js";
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
  offerOptions();
}

const shownControl = (name) => ["controls", "more-controls", "years"].map(byId)
  .filter((part) => !part.hidden).map((part) => part.querySelector(`[name=${name}]`)).find(Boolean);

/** Whether the chosen view has a control of this name, or can be given one. */
export function takesOption(name) {
  if (byId("question").hidden || !/^[a-z_]+$/.test(name ?? "")) return false;
  return Boolean(shownControl(name)) || (!chosenView().ask && name in optionsOf(chosenView().operation));
}

/** The chosen view's control for an option. One that it lacks is added under "More options". */
export function questionControl(name) {
  if (!shownControl(name)) {
    const [, more] = made.get(chosenView());
    more.push(optionControl(chosenView().operation, name));
    byId("more-controls").append(more.at(-1));
    offerOptions();
  }
  return shownControl(name);
}

function offerOptions() {
  const names = Object.keys(optionsOf(chosenView().operation)).filter((name) => takesOption(name) && !shownControl(name));
  byId("other-option").parentElement.hidden = !names.length;
  byId("other-option").replaceChildren(new Option("choose one", ""), ...names.sort().map((name) => new Option(optionLabel(name), name)));
}

/** The call that the controls describe, and any warnings met on the way to it. */
export async function chosenCall(record, signal) {
  const view = chosenView();
  const chosen = fieldsOf(...["controls", "more-controls", "years"].map(byId).filter((each) => !each.hidden));
  if (view.ask) return view.ask(record, chosen, signal);
  return { call: callOf(record, view.operation, (await view.fields?.(chosen, record)) ?? chosen) };
}
