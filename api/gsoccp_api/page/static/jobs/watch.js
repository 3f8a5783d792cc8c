// Follows a job until it ends.

import { callPatiently, jobPath } from "../api.js";

/** A job is `cancelled` at once, but its result is final only when its workers have stopped. */
export const hasEnded = (job) => job.finished_at !== null;

/** Yields the job about once a second. `options` are those of `callPatiently`. */
export async function* watch(id, options) {
  // The first wait is short, so that a long job shows its progress at once and a quick one does not flicker.
  for (let wait = 0.25; ; wait = 1) {
    const job = await callPatiently(`${jobPath(id)}?wait=${wait}`, options);
    yield job;
    if (hasEnded(job)) return;
  }
}
