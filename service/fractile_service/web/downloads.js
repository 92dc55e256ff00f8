// Buttons that save a file. Each says beside itself that it is at work, or why it failed.

import { button, element } from "./dom.js";
import { askForKey } from "./key.js";

/** A name that is safe on any disk, such as 09380000-return-levels.csv. */
export function fileName(format, ...parts) {
  const safe = parts.filter(Boolean).map((part) => part.replace(/[^\p{L}\p{N}.-]+/gu, "_").replace(/^[_.]+|_+$/g, "").slice(0, 60));
  return `${safe.filter(Boolean).join("-")}.${format}`;
}

function save(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** `fetchFile` resolves to the service's response. */
export function downloadButton(text, name, fetchFile, ariaLabel = null) {
  const state = element("small", { ariaLive: "polite" });
  async function download() {
    for (const each of document.querySelectorAll(".download small")) each.replaceChildren();
    state.append("Preparing…");
    try {
      save(await (await fetchFile()).blob(), name);
      state.replaceChildren();
    } catch (error) {
      state.replaceChildren(error.name === "AbortError" ? "" : element("span", { className: "problem" }, error.message));
      if (error.status === 401) askForKey(download);
      else state.scrollIntoView({ block: "nearest" });
    }
  }
  return element("span", { className: "download" }, Object.assign(button(text, download), { ariaLabel }), state);
}

/** A table of the page, with the button for its CSV below it. */
export const withCsv = (table, title, name, fetchFile) => element("div", {}, table, downloadButton("CSV", name, fetchFile, `CSV of ${title}`));
