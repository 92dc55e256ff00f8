// The line that says what the page is doing, and the bar with its Cancel button.

import { byId } from "./dom.js";

export function say(text) {
  if (byId("status").textContent !== text) byId("status").replaceChildren(text);
}

/** With no `share` of the work done, the bar shows only that there is work. */
export function showProgress(text, cancel, share) {
  say(text);
  byId("job").hidden = false;
  byId("cancel").onclick = cancel;
  if (share === undefined) byId("progress").removeAttribute("value");
  else byId("progress").value = share;
}

export function endProgress(text = "") {
  const leftCancel = document.activeElement === byId("cancel");
  byId("job").hidden = true;
  if (leftCancel) byId("compute").focus();
  say(text);
}
