// Calls to the service. A call is { operation, fields, file }: a form if it has a file, else JSON.

export const credentials = { key: "" };

const RETRIES = 30;

export class Problem extends Error {
  constructor({ detail, code, status, errors, choices, remedies, job_route }) {
    super(detail);
    Object.assign(this, { code, status, errors, choices, remedies, canBeJob: Boolean(job_route) });
  }

  /** The name of the field at fault. */
  get field() {
    return this.errors?.[0]?.pointer.split("/")[1];
  }
}

async function send(path, options = {}) {
  const headers = { ...options.headers };
  if (credentials.key) headers.Authorization = `Bearer ${credentials.key}`;
  let response;
  try {
    response = await fetch(path, { ...options, headers, referrerPolicy: "same-origin" }); // Else `Origin` may be null.
  } catch (error) {
    if (error.name === "AbortError") throw error;
    const detail = "The service did not answer. Check that it is running, and if you changed the file, choose it again.";
    throw new Problem({ code: "unreachable", detail });
  }
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  const detail = `The service answered ${response.status} ${response.statusText}.`;
  throw new Problem({ detail, ...body, status: response.status });
}

/** Fields as a form holds them: text, a list as a repeated field, and an object as JSON. */
export function formEntries(fields) {
  const text = (item) => (typeof item === "object" ? JSON.stringify(item) : String(item));
  return Object.entries(fields).flatMap(([name, value]) => [value].flat().map((item) => [name, text(item)]));
}

export const query = (format, more) => `?${new URLSearchParams({ format, ...more })}`;

export function post({ operation, fields, file }, suffix, signal) {
  const path = `v1/${operation}${suffix}`;
  if (!file) {
    const headers = { "Content-Type": "application/json" };
    return send(path, { method: "POST", headers, body: JSON.stringify(fields), signal });
  }
  const body = new FormData();
  body.append("file", file);
  for (const [name, value] of formEntries(fields)) body.append(name, value);
  return send(path, { method: "POST", body, signal });
}

/** A result is { answer, isJob, fetchAs(format, parameters) }. A call too heavy to wait for becomes a job. */
export async function compute(call, signal, onProgress) {
  let job;
  // A chart or a report also computes the curve, so it can be too heavy where the table is not.
  const fetchAs = (format, more) => post(call, query(format, more), signal).catch(async (error) => {
    if (!error.canBeJob) throw error;
    job ??= runJob(call, signal, onProgress);
    return (await job).fetchAs(format, more);
  });
  try {
    return { answer: await (await post(call, query("json"), signal)).json(), isJob: false, fetchAs };
  } catch (error) {
    if (!error.canBeJob) throw error;
    return runJob(call, signal, onProgress);
  }
}

/** The answers to some calls, by their names. One that is refused is left out. */
export async function answersTo(calls, signal) {
  const answered = Object.entries(calls || {}).map(async ([name, call]) => [name, await (await post(call, "", signal)).json()]);
  return Object.fromEntries((await Promise.allSettled(answered)).map(({ value }) => value).filter(Boolean));
}

/** Submits a job and follows it to its end. `onProgress` gets the job and a way to cancel it, and at last null. */
export async function runJob(call, signal, onProgress) {
  // A job's chart is drawn from its stored answer, so that must hold the curve.
  const hasCurve = ["return-levels", "peaks-over-threshold", "fitted-quantiles", "regional-frequency"].includes(call.operation);
  const fields = hasCurve ? { ...call.fields, curve: true } : call.fields;
  // Submitting is never aborted: the job's id is needed to cancel it.
  let job = await (await post({ ...call, fields }, "/jobs")).json();
  const path = `v1/jobs/${job.id}`;
  const cancel = () => send(`${path}/cancel`, { method: "POST", keepalive: true });
  const abandon = () => cancel().catch(() => {});
  if (signal.aborted) abandon();
  signal.throwIfAborted();
  signal.addEventListener("abort", abandon);
  try {
    while (job.status === "queued" || job.status === "running") {
      onProgress(job, cancel);
      job = await poll(path, signal);
    }
  } finally {
    signal.removeEventListener("abort", abandon);
  }
  onProgress(null);
  if (job.status === "cancelled") throw new Problem({ code: "cancelled", detail: "The job was cancelled." });
  if (job.status === "failed") throw new Problem({ detail: "The job failed.", ...job.error });
  const fetchAs = (format, more) => send(`${path}/result${query(format, more)}`, { signal });
  return { answer: await (await fetchAs("json")).json(), isJob: true, fetchAs };
}

/** A job outlives a restart of the service, so a failed look at it is tried again. */
async function poll(path, signal) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await (await send(path, { headers: { Prefer: "wait=1" }, signal })).json();
    } catch (error) {
      if (attempt === RETRIES || !(error.code === "unreachable" || error.status >= 502)) throw error;
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}
