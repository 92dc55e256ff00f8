// Wires the page together. One task runs at a time: starting another abandons it.

import { answersTo, compute, credentials, runJob } from "./api.js";
import { loadVega } from "./chart.js";
import { examples } from "./choices.js";
import { button, byId, problemBox } from "./dom.js";
import { fieldsOf, stateOf } from "./forms.js";
import { reveal } from "./options.js";
import { chosenCall, chosenName, chosenView, offerViews, questionControl, showControls } from "./question.js";
import { describeExample, readFile } from "./record.js";
import { remedies } from "./remedies.js";
import { clearResult, showResult } from "./result.js";

let upload = null; // The file or pasted text last given, whether or not it could be read.
let record = null;
let task = new AbortController();
let answered = {}; // What the forms held when the record was read, and when the answer was asked for.

const say = (text) => byId("status").replaceChildren(text);

function markIfStale() {
  const hasChanged = Object.entries(answered).some(([form, state]) => stateOf(byId(form)) !== state);
  const isStale = hasChanged && !byId("result").hidden;
  byId("stale").hidden = !isStale;
  byId("result").classList.toggle("stale", isStale);
  byId("result").inert = isStale;
}

/** On a phone, the answer is far below the controls. */
function bringIntoView(part) {
  if (part.getBoundingClientRect().top > 0.8 * innerHeight) part.scrollIntoView();
}

/** Clears the last result and runs `work`. An error is shown in `where`. */
async function begin(work, where = byId("problem")) {
  task.abort();
  const { signal } = (task = new AbortController());
  byId("job").hidden = true;
  byId("problem").replaceChildren();
  clearResult();
  markIfStale();
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    const leftCancel = document.activeElement === byId("cancel");
    byId("job").hidden = true;
    if (leftCancel) byId("compute").focus();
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
  where.replaceChildren(problemBox(problem, buttonsFor(problem)));
  bringIntoView(where);
}

/** Buttons that answer the question which an error asks. */
function buttonsFor(problem) {
  if (problem.code === "not_annual" && record?.isDated && record.kind !== "daily") {
    return [["Take the annual extremes", () => useKind("daily", chosenName())]];
  }
  return remedies(problem, { read: upload && read, answer: () => begin(answer) });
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
  answered.question = stateOf(byId("question"));
  const [view, look] = [chosenView(), fieldsOf(byId("look"))];
  const { call, warnings = [] } = await chosenCall(record, signal);
  const result = await (view.isJob ? runJob : compute)(call, signal, showProgress);
  const beside = await answersTo(view.beside?.(call, result.answer), signal);
  signal.throwIfAborted();
  byId("job").hidden = true;
  const drawn = showResult({ view, record, call, result, beside, look, warnings, complain });
  markIfStale();
  await drawn;
  signal.throwIfAborted();
  say("");
  bringIntoView(byId("result"));
}

/** Answers at once, except in the view whose job takes a while. */
function refresh() {
  showControls(record);
  begin(chosenView().isJob ? () => say("") : answer);
}

function useKind(kind, view) {
  record.kind = kind;
  offerViews(record, view);
  refresh();
}

function useRecord(chosen, description) {
  record = chosen;
  byId("read").replaceChildren(...description);
  byId("question").reset();
  offerViews(record);
  refresh();
}

function read() {
  if (!upload) return;
  offerViews((record = null));
  byId("read").replaceChildren("Reading…");
  answered = { reading: stateOf(byId("reading")) };
  begin(async (signal) => {
    say("");
    const chosen = { ...upload, fields: fieldsOf(byId("reading")) };
    const { description, ...traits } = await readFile(chosen, signal);
    signal.throwIfAborted();
    useRecord({ ...chosen, ...traits }, description);
  }, byId("read"));
}

/** The options that suited the last file say nothing about the next. */
function useUpload(chosen) {
  if (upload) byId("reading").reset();
  byId("file").value = "";
  upload = chosen;
  read();
}

function useExample(example) {
  upload = null;
  answered = {};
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
onSubmit(byId("question"), () => (upload && stateOf(byId("reading")) !== answered.reading ? read() : begin(answer)));
for (const form of ["question", "reading"]) byId(form).addEventListener("input", markIfStale);
byId("views").addEventListener("change", refresh);
byId("other-option").addEventListener("change", ({ target }) => target.value && reveal(questionControl(target.value)));
byId("kind").addEventListener("change", ({ target }) => useKind(target.value));
byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("curl"));
  navigator.clipboard?.writeText(byId("curl").textContent).catch(() => {});
});
// Nobody is left to read the result of a job once the page is closed.
addEventListener("pagehide", () => task.abort());
loadVega().catch(() => {}); // Drawing tries again, and reports a failure.
