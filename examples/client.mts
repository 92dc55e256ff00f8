// Runs a job and prints its rows. docs/api.md says how to make fractile.d.ts and compile this.
// Usage: node client.mjs [URL], with any API key in FRACTILE_API_KEY.
import createClient from "openapi-fetch";
import type { paths } from "./fractile.js";

const key = process.env.FRACTILE_API_KEY;
const fractile = createClient<paths, "application/json">({
  baseUrl: process.argv[2] ?? "http://127.0.0.1:8000",
  headers: key ? { Authorization: `Bearer ${key}` } : {},
});

function answered<T>(reply: { data?: T; error?: unknown }): T {
  if (reply.data === undefined) throw new Error(JSON.stringify(reply.error));
  return reply.data;
}

// Made-up annual peaks.
const peaks = [412, 655, 380, 921, 540, 467, 718, 395, 603, 1140, 488, 572, 350, 806, 529];

let job = answered(await fractile.POST("/v1/return-levels/jobs", { body: { values: peaks } }));
const path = { id: job.id };
while (!job.finished_at) {
  const params = { path, header: { Prefer: "wait=60" } };
  job = answered(await fractile.GET("/v1/jobs/{id}", { params }));
}

const result = answered(await fractile.GET("/v1/jobs/{id}/result", { params: { path } }));
// This test narrows the result to the rows of one operation.
if (result.operation === "return-levels") {
  for (const row of result.rows) console.log(`${row.return_period} years: ${row.value?.toFixed(0)}`);
  for (const warning of result.warnings) console.error(warning.message);
}
