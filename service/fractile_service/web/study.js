// The study: all that the user has chosen about one record. Every view shares it, and only another record ends it.

import { Problem } from "./api.js";
import { choices } from "./choices.js";
import { element } from "./dom.js";
import { checkbox, input, labelOf, select, valueOf, wide } from "./forms.js";
import { optionLabel } from "./options.js";

/**
 * `upload` is the file or pasted text, whether or not it could be read, and null for an example.
 * `typed` holds what was put into each control, and `added` the options that were given one. `kind`, `view` and
 * `station` are null until they are chosen. A `specification` is a PeakFQ file, as { name, text }.
 */
export const study = {};

export function beginStudy(upload = null) {
  Object.assign(study, { upload, typed: new Map(), added: new Set(), kind: null, view: null, station: null, specification: null });
}

/** Controls of one name and one label are one option, in whichever view they stand. */
const keyOf = (control) => `${control.name}: ${labelOf(control)}`;

export const remember = (control) => study.typed.set(keyOf(control), valueOf(control));

export function restore(control) {
  const value = study.typed.get(keyOf(control));
  const isOffered = !control.options || [...control.options].some((each) => each.value === value);
  if (value !== undefined && isOffered) control[control.type === "checkbox" ? "checked" : "value"] = value;
}

/** The controls of the history, and the part of a period that each holds. */
export const HISTORY = { history_start: "start", history_end: "end", history_lower: "lower" };

/** The field of a request that a control is for. */
export const fieldOf = ({ name }) => (name in HISTORY ? "thresholds" : name);

const named = (name, kind, placeholder) => input(name, optionLabel(name), kind, "", placeholder);

/** The controls for the years, the flags and the history, as far as this record has any. */
export function studyControls({ kind, isDated, hasFlags }) {
  const years = [
    named("start_year", "number"), named("end_year", "number"), named("exclude_years", "years", "such as 1963-1970"),
    select("year_start_month", optionLabel("year_start_month"), { "": "automatic", ...choices.months }, "", "number"),
  ];
  const season = [named("months", "months", "such as Nov-Mar"), kind === "daily" && named("min_coverage", "number", "0.9")];
  const flags = [named("exclude_flags", "words", "such as 6"), kind === "annual" && checkbox("include_regulated", optionLabel("include_regulated"))];
  const history = [
    element("p", { className: "about" }, "To use historic floods, give the years outside the gauged record in which any flood above a perception threshold would be known. For several such periods, give a list in each field."),
    input("history_start", "History from", "years"), input("history_end", "History to", "years"),
    input("history_lower", "Perception threshold", "numbers"),
    wide(named("historic_peaks", "floods", "those not in the file, such as 1884: 210000; 1862: 150000-180000")),
  ];
  const hasSeasons = isDated && !["annual", "minima", "durations"].includes(kind);
  return [isDated && years, hasSeasons && season, hasFlags && flags, kind === "annual" && history].flat().filter(Boolean);
}

/** The fields with the three of the history as `thresholds`. */
export function withHistory({ history_start: starts = [], history_end: ends = [], history_lower: lowers = [], ...fields }) {
  if (starts.length !== ends.length || ends.length !== lowers.length) {
    throw new Problem({ detail: "Give both years of the history and its perception threshold, or none of them." });
  }
  const thresholds = starts.map((start, index) => ({ start, end: ends[index], lower: lowers[index] }));
  return thresholds.length ? { ...fields, thresholds } : fields;
}

beginStudy();
