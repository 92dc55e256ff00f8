// Buttons that follow a refusal: one for each of its choices, and one for each further option that it names.

import { byId } from "./dom.js";
import { optionControl, optionLabel, optionsOf, reveal } from "./options.js";
import { questionControl, takesOption } from "./question.js";

const MOST_CHOICES = 30;
const ALL_COLUMNS = { each: "Each column as a series", "*": "All numbers as one sample" };

function readingControl(name) {
  const form = byId("reading");
  if (!form.elements[name]) form.lastElementChild.before(optionControl("reading", name));
  return form.elements[name];
}

/** `read` and `answer` try again. `read` is null if the record is not from a file. */
export function remedies(problem, { read, answer }) {
  const isReading = (name) => Boolean(read) && name in optionsOf("reading");
  const controlOf = (name) => (isReading(name) ? readingControl(name) : questionControl(name));
  const quoted = [...problem.message.matchAll(/`([a-z_]+)`/g)].map(([, name]) => name);
  const named = [...new Set([problem.field, ...quoted])].filter((name) => isReading(name) || takesOption(name));
  return named.flatMap((name) => {
    const offered = name === problem.field ? (problem.choices ?? []).map(String) : [];
    const byHand = [`Set ${optionLabel(name).toLowerCase()}…`, () => reveal(controlOf(name))];
    if (!offered.length) return [byHand];
    const control = controlOf(name);
    const isList = control.dataset.kind === "cells";
    const choose = (values) => () => {
      if (control.type === "checkbox") control.checked = values[0] === "true";
      else control.value = [isList && control.value, ...values].filter(Boolean).join("; ");
      (isReading(name) ? read : answer)();
    };
    const textOf = (choice) => [...(control.options ?? [])].find(({ value }) => value === choice)?.text ?? choice;
    const ofAll = name === "column" ? offered.filter((choice) => Object.hasOwn(ALL_COLUMNS, choice)) : [];
    const single = offered.filter((choice) => !ofAll.includes(choice));
    const each = single.slice(0, MOST_CHOICES).map((choice) => [textOf(choice), choose([choice])]);
    each.push(...ofAll.map((choice) => [ALL_COLUMNS[choice], choose([choice])]));
    return [...each, ...(name === "missing" && offered.length > 1 ? [["All of these", choose(offered)]] : []), byHand];
  });
}
