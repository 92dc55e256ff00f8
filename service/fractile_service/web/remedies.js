// From the options that a refusal or a warning names to the controls that set them.

import { choices } from "./choices.js";
import { exact } from "./digits.js";
import { button, byId, element } from "./dom.js";
import { labelOf } from "./forms.js";
import { optionControl, optionLabel, reveal } from "./options.js";
import { isReading, questionControl, shownControl, takesOption, viewOf } from "./question.js";
import { HISTORY, remember } from "./study.js";

const MOST_CHOICES = 30;
const ALL_COLUMNS = { each: "Each column as a series", "*": "All numbers as one sample" };
// Fields that the page takes through a control of another name.
const CONTROLS = {
  times: "time_column", series: "series_column", censoring: "censoring_column", entry: "entry_column",
  thresholds: "history_start", change: "change_years",
};

/** What the page can do again: `read` the file, `answer`, and `extract` annual extremes. */
export const actions = {};

const controlName = (option) => (Object.hasOwn(CONTROLS, option) ? CONTROLS[option] : option);
const canSet = (option) => isReading(controlName(option)) || takesOption(controlName(option));

function labelFor(option) {
  const name = controlName(option);
  const control = isReading(name) ? byId("reading").elements[name] : !Object.hasOwn(HISTORY, name) && shownControl(name);
  return control ? labelOf(control) : optionLabel(option);
}

function controlFor(option) {
  const [name, form] = [controlName(option), byId("reading")];
  if (!isReading(name)) return questionControl(name);
  if (!form.elements[name]) form.lastElementChild.before(optionControl("reading", name));
  return form.elements[name];
}

/** A list of cells grows, since each refusal names further ones. */
function fill(control, value) {
  const isList = control.dataset.kind === "cells";
  if (control.type === "checkbox") control.checked = String(value) === "true";
  else control.value = [isList && control.value ? control.value : [], value].flat().join(isList || isReading(control.name) ? "; " : " ");
  if (control.form.id === "question") remember(control);
}

function apply(option, value) {
  if (option === "extract") return actions.extract();
  if (option !== "thresholds") fill(controlFor(option), value);
  else for (const [name, part] of Object.entries(HISTORY)) fill(shownControl(name), value.map((period) => period[part]));
  return (isReading(controlName(option)) ? actions.read : actions.answer)();
}

/** One of several ways to read a file needs no label. */
function textOf({ option, value }, isChoice) {
  if (option === "thresholds") return `Use the history of ${value.map(({ start, end, lower }) => `${start}–${end}, above ${exact(lower)}`).join(" and ")}`;
  if (option === "column" && Object.hasOwn(ALL_COLUMNS, [value].flat()[0])) return ALL_COLUMNS[value];
  if (isChoice) return { day_first: { true: "day first", false: "month first" } }[option]?.[value] ?? value;
  if (value === true) return labelFor(option);
  const words = { year_start_month: choices.months, distribution: choices.distributions, shape_prior: { network: "learn it from these stations" } };
  return `${labelFor(option)}: ${value === false ? "no" : words[option]?.[value] ?? [value].flat().slice(0, 6).join(", ")}`;
}

/** Buttons for some { option, value }. One with a value sets it and tries again, and one without leads to the control. */
export function remedyButtons(remedies, offered = []) {
  const usable = remedies.filter(({ option }) => option && canSet(option));
  const valued = usable.filter(({ value }) => value !== null)
    .filter(({ value }, index) => index < MOST_CHOICES || Object.hasOwn(ALL_COLUMNS, value));
  const buttons = valued.map((each) => button(textOf(each, offered.includes(each.value)), () => apply(each.option, each.value)));
  const marks = usable.filter(({ option, value }) => option === "missing" && value !== null).map(({ value }) => value);
  if (marks.length > 1) buttons.push(button("All of these", () => apply("missing", marks)));
  const open = new Set(usable.filter(({ option, value }) => value === null && option !== "extract").map(({ option }) => option));
  buttons.push(...[...open].map((option) => button(`Set “${labelFor(option)}”…`, () => reveal(controlFor(option)))));
  return buttons.length ? element("div", { className: "buttons" }, ...buttons) : null;
}

function link(text, follow) {
  const onclick = (event) => {
    event.preventDefault();
    follow();
  };
  return element("a", { href: "#", onclick }, text);
}

/** A name that a sentence of the service quotes: a link to its control or its view, under the page's own label. */
export function mention(name) {
  if (name === "extract" && canSet(name)) return link(optionLabel(name), actions.extract);
  if (canSet(name)) return link(labelFor(name), () => reveal(controlFor(name)));
  const view = viewOf(name);
  return view ? link(labelOf(view), () => view.click()) : name.replace(/[_-]/g, " ");
}
