// Controls for the options that the page does not show at first. The service says what each one takes.

import { choices } from "./choices.js";
import { capitalised } from "./digits.js";
import { input, select } from "./forms.js";

const KINDS = { exclude_years: "years", months: "months", return_periods: "periods" };
const TRUTHS = { true: "yes", false: "no" };

export const optionLabel = (name) => (Object.hasOwn(choices.labels, name) ? choices.labels[name] : capitalised(name.replaceAll("_", " ")));

/** The options of an operation, or of `reading`, by name. */
export const optionsOf = (operation) => choices.options[operation] ?? {};

/** A control that sends nothing until it is set. */
export function optionControl(operation, name) {
  const { kind, names, description } = optionsOf(operation)[name];
  const offered = kind === "truth" ? TRUTHS : names && Object.fromEntries(names.map((each) => [each, each.replaceAll("_", " ")]));
  const made = offered
    ? select(name, optionLabel(name), { "": "automatic", ...offered }, "", kind)
    : input(name, optionLabel(name), KINDS[name] ?? kind, "", "automatic");
  made.title = description;
  return made;
}

/** Opens the part of a form that holds a control, and puts the cursor there. */
export function reveal(control) {
  const part = control.closest("details");
  if (part) part.open = true;
  control.focus();
}
