// The service's warnings and refusals, each with the controls that settle it.

import { capitalised, counted } from "./digits.js";
import { element, folded, grouped } from "./dom.js";
import { optionLabel } from "./options.js";
import { mention, remedyButtons } from "./remedies.js";

const MOST_WARNINGS = 20;

function sentence(tag, text) {
  const parts = text.split(/`([a-z][a-z0-9_-]*)`/);
  return element(tag, {}, ...parts.map((part, index) => (index % 2 ? mention(part) : part)));
}

function messages(warnings, nameSeries) {
  const items = warnings.slice(0, MOST_WARNINGS).map(({ message, series, remedy }) => {
    // The advice about a history spells it out in JSON, so buttons stand in its place.
    const isHistory = remedy?.option === "thresholds" && remedy.value !== null;
    const text = isHistory ? message.replace(remedy.text, "") : message;
    const item = sentence("li", nameSeries && series && !text.includes(series) ? `${series}: ${text}` : text);
    // Advice that names its option has a link already, and needs a button only for a value.
    const isOffered = remedy && (remedy.value !== null || !text.includes(`\`${remedy.option}\``));
    item.append((isOffered && remedyButtons(isHistory ? [remedy, { ...remedy, value: null }] : [remedy])) || "");
    return item;
  });
  if (warnings.length > MOST_WARNINGS) items.push(element("li", {}, `And ${warnings.length - MOST_WARNINGS} more, which the report lists.`));
  return element("ul", {}, ...items);
}

/** Many of one kind are folded, and so are those of a network, whose series are each a `noun`. */
export function warningList(warnings, noun) {
  if (!warnings.length) return null;
  const isNetwork = Boolean(noun);
  const ofAll = isNetwork ? warnings.filter(({ series }) => series === null) : [];
  const kinds = [...grouped(warnings.filter((each) => !ofAll.includes(each)), "code")].map(([code, ofKind]) => {
    if (ofKind.length < 3 && !isNetwork) return messages(ofKind);
    const kind = capitalised(code.replaceAll("_", " "));
    const count = isNetwork ? counted(grouped(ofKind, "series").size, noun) : counted(ofKind.length, "warning");
    return folded(`${kind}: ${count}`, messages(ofKind, isNetwork));
  });
  return element("div", { className: "warnings" }, element("h3", {}, "Take care"), ofAll.length ? messages(ofAll) : null, ...kinds);
}

export function problemBox({ message, errors = [], field, remedies = [], choices }) {
  const faults = errors.length > 1 ? errors : [];
  const blamed = ["values", "series"].includes(field) ? [] : [{ option: field, value: null }];
  return element("div", { className: "problem" },
    sentence("p", message),
    faults.length ? element("ul", {}, ...faults.map(({ pointer, detail }) =>
      element("li", {}, `${optionLabel(pointer.split("/")[1] || "request")}: ${detail}`))) : null,
    remedyButtons([...remedies, ...blamed], choices));
}
