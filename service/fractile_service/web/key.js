// Asking for the API key, which is kept only while the page is open.

import { credentials } from "./api.js";
import { byId, onSubmit } from "./dom.js";

let waiting = () => {};

/** `retry` is called once a key is given. */
export function askForKey(retry) {
  waiting = retry;
  byId("key-problem").textContent = credentials.key ? "The service refused this API key." : "Enter an API key to go on.";
  byId("key-form").hidden = false;
  byId("key").focus();
  byId("key-form").scrollIntoView();
}

onSubmit(byId("key-form"), () => {
  credentials.key = byId("key").value.trim();
  byId("key-form").hidden = true;
  waiting();
});
