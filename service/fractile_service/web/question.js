// The question: the kind of record, its views, and the controls of the chosen one, which show the study.

import { choices } from "./choices.js";
import { byId, element } from "./dom.js";
import { controlsIn, fieldsOf, labelOf, valueOf } from "./forms.js";
import { firstView, KINDS } from "./kinds.js";
import { optionControl, optionLabel, optionsOf } from "./options.js";
import { callOf } from "./record.js";
import { fieldOf, restore, study, studyControls, withHistory } from "./study.js";
import { VIEWS, viewsFor } from "./views.js";

const parts = () => ["controls", "more-controls", "study-controls"].map(byId);
const viewButtons = () => [...byId("views").querySelectorAll("input")];

export const chosenName = () => viewButtons().find((each) => each.checked).value;
export const chosenView = () => VIEWS[chosenName()];

/** The button of a view that this record has for an operation. */
export const viewOf = (operation) => viewButtons().find(({ value }) => VIEWS[value].operation === operation);

/** Offers the views of a record, or none. */
export function offerViews(record) {
  byId("kind-field").hidden = byId("question").hidden = byId("views").hidden = !record;
  const names = record ? viewsFor(record) : [];
  const first = names.includes(study.view) ? study.view : record && firstView(record);
  byId("kind").replaceChildren(...Object.entries(KINDS).map(([kind, text]) => new Option(text, kind, false, kind === record?.kind)));
  byId("views").replaceChildren(byId("views").firstElementChild, ...names.map((value) => element("label", {},
    element("input", { type: "radio", name: "view", value, checked: value === first }), ` ${VIEWS[value].label}`)));
}

const takes = (field) => choices.fields[chosenView().operation].includes(field) && !chosenView().ignores?.includes(field);

export const shownControl = (name) => controlsIn(...parts()).find((each) => each.name === name);

export function showControls(record) {
  const view = chosenView();
  const made = [view.controls, view.more, studyControls].map((make) => (make?.(record) ?? []).filter(Boolean));
  parts().forEach((part, index) => part.replaceChildren(...made[index]));
  const added = [...study.added].filter((name) => !shownControl(name) && takesOption(name));
  byId("more-controls").append(...added.map((name) => optionControl(view.operation, name)));
  controlsIn(...parts()).forEach(restore);
  byId("about").textContent = view.about;
  byId("study").hidden = !made[2].length;
  byId("compute").textContent = view.action ?? "Compute";
  showStudy();
  offerOptions();
}

/** Only the design level of highs and Bayes's rule have a prior. */
function hasPrior() {
  const [family, method, tail] = ["distribution", "method", "tail"].map((name) => shownControl(name)?.value ?? "");
  return ["", "gev"].includes(family) && ["", "predictive", "bayes"].includes(method) && tail !== "lower";
}

/** Says what the study holds, and what of it this view cannot use. */
export function showStudy() {
  const [shared, prior] = [controlsIn(byId("study-controls")), shownControl("shape_prior")];
  for (const control of shared) control.disabled = !takes(fieldOf(control));
  if (prior) prior.disabled = !hasPrior();
  const told = (control) => labelOf(control) + (control.type === "checkbox" ? "" : `: ${control.selectedOptions?.[0].text ?? valueOf(control)}`);
  const [used, unused] = [false, true].map((disabled) => shared.filter((each) => valueOf(each) && each.disabled === disabled).map(told));
  if (prior?.disabled && prior.value) unused.push(labelOf(prior));
  if (study.specification) (takes("specification") ? used : unused).push(`PeakFQ specification: ${study.specification.name}`);
  byId("in-force").textContent = [["In force", used], ["Not used in this view", unused]]
    .filter(([, items]) => items.length).map(([heading, items]) => `${heading} — ${items.join("; ")}.`).join("\n");
  byId("remove-specification").hidden = !study.specification;
}

/** Whether the chosen view has a control of this name, or can be given one. */
export function takesOption(name) {
  if (byId("question").hidden) return false;
  const control = shownControl(name);
  return control ? !control.disabled : !chosenView().ask && Object.hasOwn(optionsOf(chosenView().operation), name);
}

/** The chosen view's control for an option. One that it lacks joins the study, under "More options". */
export function questionControl(name) {
  if (!shownControl(name)) {
    study.added.add(name);
    byId("more-controls").append(optionControl(chosenView().operation, name));
    offerOptions();
  }
  return shownControl(name);
}

/** Whether the option belongs with the reading of a file. */
export const isReading = (name) => Boolean(study.upload) && (name === "unit" || Object.hasOwn(optionsOf("reading"), name));

function offerOptions() {
  const names = Object.keys(optionsOf(chosenView().operation)).filter((name) => takesOption(name) && !shownControl(name) && !isReading(name));
  const offered = names.map((name) => new Option(optionLabel(name), name)).sort((a, b) => a.text.localeCompare(b.text));
  byId("other-option").parentElement.hidden = !names.length;
  byId("other-option").replaceChildren(new Option("choose one", ""), ...offered);
}

/** The call that the controls describe, and any warnings met on the way to it. */
export async function chosenCall(record, signal) {
  const [view, chosen] = [chosenView(), withHistory(fieldsOf(...parts()))];
  if (study.specification && takes("specification")) chosen.specification = study.specification.text;
  if (view.ask) return view.ask(record, chosen, signal);
  return { call: callOf(record, view.operation, view.fields?.(chosen, record) ?? chosen) };
}
