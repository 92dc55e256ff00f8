// From the page's forms to the fields of a request.

import { Problem } from "./api.js";

function number(text, control) {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))) return Number(text);
  const label = control.labels[0].firstChild.textContent.trim();
  throw new Problem({ detail: `${label}: "${text}" is not a number. Write decimals with a point, and put spaces between numbers.` });
}

// A comma with no space after it may be a decimal mark, so it does not separate numbers.
const KINDS = {
  text: (text) => text,
  list: (text) => [text],
  number,
  numbers: (text, control) => text.split(/[,;]?\s+|;/).filter(Boolean).map((item) => number(item, control)),
};

/** A blank control or a clear checkbox sends nothing, so the service's default holds. */
export function fieldsOf(form) {
  const fields = {};
  for (const control of form.elements) {
    if (!control.name) continue;
    if (control.type === "checkbox") {
      if (control.checked) fields[control.name] = true;
    } else if (control.value.trim()) {
      fields[control.name] = KINDS[control.dataset.kind ?? "text"](control.value.trim(), control);
    }
  }
  return fields;
}

/** Fills each list with the names that the service knows. */
export function fillChoices(choices) {
  for (const select of document.querySelectorAll("select[data-choices]")) {
    select.append(...Object.entries(choices[select.dataset.choices]).map(([value, label]) => {
      const usual = value === select.dataset.default;
      return new Option(label, value, usual, usual);
    }));
  }
}
