// Wires the page together. One task runs at a time: starting another abandons it.

import { answersTo, compute, Problem, runJob } from "./api.js";
import { loadVega } from "./chart.js";
import { examples } from "./choices.js";
import { button, byId, onSubmit } from "./dom.js";
import { fieldsOf, stateOf } from "./forms.js";
import { askForKey } from "./key.js";
import { problemBox } from "./messages.js";
import { reveal } from "./options.js";
import { endProgress, say, showProgress } from "./progress.js";
import { chosenCall, chosenName, chosenView, offerViews, questionControl, showControls, showStudy } from "./question.js";
import { describeExample, readFile, showSkipped } from "./record.js";
import { actions } from "./remedies.js";
import { clearResult, showResult } from "./result.js";
import { beginStudy, remember, study } from "./study.js";

let record = null;
let task = new AbortController();
let answered = {}; // What the forms held when the record was read, and when the answer was asked for.

const hasChanged = (form) => form in answered && stateOf(byId(form)) !== answered[form];

function markIfStale() {
  const isStale = ["reading", "question"].some(hasChanged) && !byId("result").hidden;
  byId("stale").hidden = !isStale;
  byId("result").classList.toggle("stale", isStale);
  byId("result").inert = isStale;
}

/** On a phone, the answer is far below the controls. */
function bringIntoView(part) {
  const { top } = part.getBoundingClientRect();
  if (top < 0 || top > 0.8 * innerHeight) part.scrollIntoView();
}

/** Clears the last result and runs `work`. An error is shown in `where`. */
async function begin(work, where = byId("problem")) {
  task.abort();
  const { signal } = (task = new AbortController());
  byId("problem").replaceChildren();
  clearResult();
  markIfStale();
  try {
    await work(signal);
    if (!signal.aborted) endProgress();
  } catch (error) {
    if (signal.aborted) return;
    endProgress(error.code === "cancelled" ? error.message : "");
    if (error.status === 401) askForKey(() => begin(work, where));
    else if (error.code !== "cancelled") complain(error, where);
  }
}

function complain(problem, where = byId("problem")) {
  if (problem.name === "AbortError") return;
  where.replaceChildren(problemBox(problem));
  bringIntoView(where);
}

function cancel() {
  task.abort();
  if (!record) byId("read").replaceChildren();
  endProgress("Cancelled.");
}

function showJob(job, cancelJob) {
  if (!job) return endProgress();
  const text = job.status === "queued" ? "The job is waiting for a worker…" : "The job is running…";
  return showProgress(text, () => cancelJob().catch(complain), job.progress);
}

async function answer(signal) {
  showProgress("Computing…", cancel);
  showStudy();
  answered.question = stateOf(byId("question"));
  const [view, name] = [chosenView(), chosenName()];
  const { call, warnings = [] } = await chosenCall(record, signal);
  const result = await (view.isJob ? runJob : compute)(call, signal, showJob);
  const beside = await answersTo(view.beside?.(call, result.answer), signal);
  signal.throwIfAborted();
  showProgress("Drawing…", cancel);
  if (record.file && result.answer.tables.skipped) showSkipped(record, result.answer.tables.skipped, result.fetchAs);
  const drawn = showResult({ view, name, record, call, result, beside, warnings, complain });
  markIfStale();
  await drawn;
  signal.throwIfAborted();
  bringIntoView(byId("result"));
}

const ask = () => (study.upload && hasChanged("reading") ? read() : begin(answer));

/** Answers at once, except in a view that waits for its button. */
function refresh() {
  showControls(record);
  if (chosenView().action) begin(() => {});
  else ask();
}

function useKind(kind) {
  record.kind = study.kind = kind;
  offerViews(record);
  refresh();
}

function useRecord(chosen, description) {
  record = { ...chosen, kind: study.kind ?? chosen.kind };
  byId("read").replaceChildren(...description);
  offerViews(record);
  refresh();
}

/** Reads the file again, with the study as it is. */
function read() {
  offerViews((record = null));
  byId("read").replaceChildren();
  answered = { reading: stateOf(byId("reading")) };
  begin(async (signal) => {
    showProgress("Reading…", cancel);
    const chosen = { ...study.upload, fields: fieldsOf(byId("reading")) };
    const { description, ...traits } = await readFile(chosen, signal);
    signal.throwIfAborted();
    useRecord({ ...chosen, ...traits }, description);
  }, byId("read"));
}

/** What suited the last record says nothing about the next. What was set before the first is meant for it. */
function changeRecord(upload) {
  if (study.upload || record) {
    byId("reading").reset();
    for (const name of ["title", "notes"]) byId("look").elements[name].value = "";
  }
  beginStudy(upload);
}

function useExample(example) {
  changeRecord(null);
  answered = {};
  useRecord({ ...example, stations: [] }, describeExample(example));
}

function useSpecification(specification) {
  Object.assign(study, { specification }, specification && { view: "bulletin-17c" });
  if (!record) return say(`${specification.name} is kept for the peak file that you choose next.`);
  offerViews(record);
  return refresh();
}

/** Takes a record, a PeakFQ specification, or one of each. */
async function useFiles(files) {
  const [[file, ...others], [psf, ...more]] = [false, true].map((wanted) => files.filter(({ name }) => /\.psf$/i.test(name) === wanted));
  if (others.length || more.length) {
    return complain(new Problem({ detail: "Choose one record at a time, with at most one .psf file. Several stations go into one table." }));
  }
  const specification = psf && { name: psf.name, text: await psf.text() };
  if (!file) return specification && useSpecification(specification);
  const waiting = !record && study.specification;
  changeRecord({ name: file.name, file });
  if (specification || waiting) Object.assign(study, { specification: specification || waiting, view: "bulletin-17c" });
  return read();
}

function takeFiles(chooser) {
  useFiles([...chooser.files]);
  chooser.value = "";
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
    useFiles([...event.dataTransfer.files]);
  });
}

Object.assign(actions, {
  read,
  answer: ask,
  extract() {
    study.view = chosenName();
    useKind("daily");
  },
});
acceptDrops();
byId("examples").append(...examples.map((example) => button(example.name, () => useExample(example))));
document.addEventListener("change", ({ target }) => target.type === "file" && takeFiles(target));
takeFiles(byId("file")); // On a slow connection, one may have been chosen before this script ran.
onSubmit(byId("paste-form"), () => {
  const pasted = byId("paste").value;
  changeRecord({ name: "Pasted values", file: new File([pasted], "pasted.txt"), pasted });
  read();
});
onSubmit(byId("reading"), () => study.upload && read());
onSubmit(byId("question"), ask);
byId("question").addEventListener("input", ({ target }) => {
  if (target.name) remember(target);
  showStudy();
  markIfStale();
});
byId("reading").addEventListener("input", markIfStale);
byId("views").addEventListener("change", () => {
  study.view = chosenName();
  refresh();
});
byId("remove-specification").addEventListener("click", () => useSpecification(null));
byId("other-option").addEventListener("change", ({ target }) => target.value && reveal(questionControl(target.value)));
byId("kind").addEventListener("change", ({ target }) => {
  study.view = null;
  useKind(target.value);
});
byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("curl"));
  navigator.clipboard?.writeText(byId("curl").textContent).catch(() => {});
});
// Nobody is left to read the result of a job once the page is closed.
addEventListener("pagehide", () => task.abort());
loadVega().catch(() => {}); // Drawing tries again, and reports a failure.
