// A job as a file to keep.

import { asBlob, call, jobPath } from "../api.js";
import { element } from "../dom.js";

const ITEMS_AT_ONCE = 1000;

/** A comparison's table has a row for each run, and any other job's a row for each solution. */
export async function downloadCsv(job) {
  const table = job.kind === "compare" ? "runs" : "solutions";
  save(await call(`${jobPath(job.id)}/${table}.csv`, { read: asBlob }), `${table}-${job.id}.csv`);
}

/** The job as the server wrote it, so that no digit changes. A batch gains its `items`. */
export async function downloadJson(job) {
  const text = await call(jobPath(job.id), { read: (answer) => answer.text() });
  const parts =
    job.kind === "batch" ? [text.trimEnd().slice(0, -1), ',"items":[', ...(await items(job)), "]}"] : [text];
  save(new Blob(parts, { type: "application/json" }), `job-${job.id}.json`);
}

async function items(job) {
  const parts = [];
  for (let offset = 0; offset < job.progress.done; offset += ITEMS_AT_ONCE) {
    const page = await call(`${jobPath(job.id)}/items?offset=${offset}&limit=${ITEMS_AT_ONCE}`);
    for (const item of page.items) parts.push((parts.length ? "," : "") + JSON.stringify(item));
  }
  return parts;
}

function save(blob, download) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download }).click();
  URL.revokeObjectURL(href);
}
