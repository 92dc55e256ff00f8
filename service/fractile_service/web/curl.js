// The shell command that repeats a call of the page.

import { credentials, formEntries } from "./api.js";

const quoted = (text) => (/^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** Inside -F, curl gives a meaning to ; and , unless the file's name is in double quotes. */
function fileField(name) {
  return /^[\w.][\w. -]*$/.test(name) ? `file=@${name}` : `file=@"./${name.replace(/["\\]/g, "\\$&")}"`;
}

function bodyArguments({ fields, file, pasted }) {
  if (!file) return ["-H 'Content-Type: application/json'", `-d ${quoted(JSON.stringify(fields))}`];
  // -F would read a value that starts with @ or < from a file.
  const others = formEntries(fields).map(([name, value]) =>
    `${/^[\w.-]*$/.test(value) ? "-F" : "--form-string"} ${quoted(`${name}=${value}`)}`);
  const source = pasted === undefined ? fileField(file.name) : "file=@-";
  return [`-F ${quoted(source)}`, others.join(" ")].filter(Boolean);
}

export function curlCommand(call, isJob) {
  const url = (path) => new URL(`v1/${path}`, document.baseURI).href;
  const curl = credentials.key ? 'curl -H "Authorization: Bearer $FRACTILE_API_KEY"' : "curl";
  const input = call.pasted === undefined ? "" : `printf %s ${quoted(call.pasted)} |\n`;
  const target = url(call.operation + (isJob ? "/jobs" : "?format=csv"));
  const command = input + [`${curl} ${quoted(target)}`, ...bodyArguments(call)].join(" \\\n  ");
  if (!isJob) return command;
  return [
    `job=$(${command} \\\n  -sS -o /dev/null -D - | tr -d '\\r' | sed -n 's|^[Ll]ocation: .*/||p')`,
    `while ${curl} -sS -H 'Prefer: wait=30' "${url("jobs")}/$job" |`,
    `  grep -qE '"status": ?"(queued|running)"'; do :; done`,
    `${curl} "${url("jobs")}/$job/result?format=csv"`,
  ].join("\n");
}
