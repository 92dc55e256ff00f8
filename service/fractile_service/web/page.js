// Wires the page together. One task runs at a time: starting another abandons it.

import { compute, credentials, runJob } from "./api.js";
import { Chart, loadVega } from "./chart.js";
import { curlCommand } from "./curl.js";
import { button, byId, problemBox, save, table, warningList } from "./dom.js";
import { fieldsOf, fillChoices } from "./forms.js";
import { describeExample, readFile } from "./record.js";
import { offerEstimators, present, VIEWS } from "./views.js";

const chart = new Chart(byId("chart"));
const [choices, examples] = await Promise.all(
  ["choices", "examples"].map(async (name) => (await fetch(`static/${name}.json`)).json()));

let upload = null; // The file or pasted text last given, whether or not it could be read.
let record = null;
let task = new AbortController();

const viewName = () => document.querySelector("input[name=view]:checked").value;
const say = (text) => byId("status").replaceChildren(text);

/** Clears the last result and runs `work`. An error is shown in `where`. */
async function begin(work, where = byId("problem")) {
  task.abort();
  const { signal } = (task = new AbortController());
  byId("result").hidden = byId("job").hidden = true;
  byId("problem").replaceChildren();
  chart.clear();
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    const leftCancel = document.activeElement === byId("cancel");
    byId("job").hidden = true;
    if (leftCancel) byId(viewName()).querySelector("button").focus();
    say(error.code === "cancelled" ? error.message : "");
    if (error.code !== "cancelled") complain(error, where);
  }
}

function complain(problem, where = byId("problem")) {
  if (problem.name === "AbortError") return;
  if (problem.status === 401) {
    byId("key-form").hidden = false;
    byId("key").focus();
    problem.message = credentials.key ? "The service refused this API key." : "Enter an API key to go on.";
  }
  where.replaceChildren(problemBox(problem, remedies(problem)));
}

/** Buttons that answer the question which an error asks. */
function remedies(problem) {
  if (problem.code === "not_annual") {
    return [["Take the annual extremes", () => {
      byId("return-levels").elements.extract.checked = true;
      begin(answer);
    }]];
  }
  const control = byId("reading").elements[problem.field];
  if (!control) return [];
  byId("reading-details").open = true;
  return (problem.choices ?? []).slice(0, 30).map((choice) => {
    const option = [...(control.options ?? [])].find(({ value }) => value === String(choice));
    return [option?.text ?? String(choice), () => {
      control.value = choice;
      read();
    }];
  });
}

function showProgress(job, cancel) {
  byId("job").hidden = false;
  byId("progress").value = job.progress;
  byId("cancel").onclick = () => cancel().catch(complain);
  const text = job.status === "queued" ? "The job is waiting for a worker…" : "The job is running…";
  if (byId("status").textContent !== text) say(text);
}

async function answer(signal) {
  if (!record) return say("Choose a record to begin.");
  say("Computing…");
  const view = VIEWS[viewName()];
  const { call, warnings = [] } = await view.ask(record, choices, signal);
  const result = await (view.isJob ? runJob : compute)(call, signal, showProgress);
  signal.throwIfAborted();
  const { verdict, columns } = present(view, result.answer, record);
  byId("job").hidden = true;
  byId("verdict").textContent = verdict;
  const unseen = [...warnings, ...result.answer.warnings].filter(({ message }) => !record.told?.has(message));
  byId("warnings").replaceChildren(warningList(unseen, record.stations.length > 1) ?? "");
  byId("table").replaceChildren(table("Results", result.answer.rows, columns, view.digits));
  byId("curl").textContent = curlCommand(call, result.isJob);
  for (const control of byId("downloads").children) {
    control.onclick = () => result.fetchAs(control.value)
      .then(async (response) => save(await response.blob(), `${call.operation}.${control.value}`))
      .catch(complain);
  }
  byId("result").hidden = false;
  const specification = await (await result.fetchAs("vega-lite")).json();
  signal.throwIfAborted();
  await chart.draw(specification);
  signal.throwIfAborted();
  say("");
}

/** Answers at once, except in the view whose job takes a while. */
function refresh() {
  for (const form of document.querySelectorAll(".view")) form.hidden = form.id !== viewName();
  begin(record && VIEWS[viewName()].isJob ? () => say("") : answer);
}

function useRecord(chosen, description) {
  record = chosen;
  byId("read").replaceChildren(...description);
  const stations = record.stations.map((name) => new Option(name));
  byId("bin-criterion").elements.station.replaceChildren(...stations);
  byId("station-field").hidden = stations.length < 2;
  refresh();
}

function read() {
  if (!upload) return;
  record = null;
  byId("read").replaceChildren("Reading…");
  begin(async (signal) => {
    say("");
    const chosen = { ...upload, fields: fieldsOf(byId("reading")) };
    const { description, ...found } = await readFile(chosen, signal);
    signal.throwIfAborted();
    useRecord({ ...chosen, ...found }, description);
  }, byId("read"));
}

/** The options that suited the last file say nothing about the next. */
function useUpload(chosen) {
  if (upload) byId("reading").reset();
  byId("return-levels").elements.extract.checked = false;
  byId("file").value = "";
  upload = chosen;
  read();
}

function useExample(example) {
  upload = null;
  byId("return-levels").elements.extract.checked = false;
  document.querySelector(`input[name=view][value=${example.view}]`).checked = true;
  byId("return-levels").elements.method.value = example.method ?? "";
  useRecord({ ...example, stations: [] }, describeExample(example));
}

function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

function acceptDrops() {
  const hasFile = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  document.addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    byId("drop").classList.remove("over");
    const [file] = event.dataTransfer.files;
    useUpload({ name: file.name, file });
  });
}

fillChoices(choices);
offerEstimators(choices);
acceptDrops();
byId("examples").append(...examples.map((example) => button(example.name, () => useExample(example))));
byId("file").addEventListener("change", ({ target: { files: [file] } }) => file && useUpload({ name: file.name, file }));
onSubmit(byId("paste-form"), () => {
  const pasted = byId("paste").value;
  useUpload({ name: "Pasted values", file: new File([pasted], "pasted.txt"), pasted });
});
onSubmit(byId("reading"), read);
onSubmit(byId("key-form"), () => {
  credentials.key = byId("key").value.trim();
  byId("key-form").hidden = true;
  if (record || !upload) begin(answer);
  else read();
});
for (const form of document.querySelectorAll(".view")) onSubmit(form, () => begin(answer));
byId("views").addEventListener("change", () => {
  if (record) return refresh();
  for (const form of document.querySelectorAll(".view")) form.hidden = form.id !== viewName();
});
byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("curl"));
  navigator.clipboard?.writeText(byId("curl").textContent).catch(() => {});
});
// Nobody is left to read the result of a job once the page is closed.
addEventListener("pagehide", () => task.abort());
refresh();
loadVega().catch(() => {}); // Drawing tries again, and reports a failure.
