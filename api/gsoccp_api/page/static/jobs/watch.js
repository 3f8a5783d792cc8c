// Follows a job until it ends. The job outlives a restart of the server, so a passing failure is waited out.

import { callJson, jobPath } from "../api.js";

const RETRY_MILLISECONDS = 2000;

/** A job is `cancelled` at once, but its result is final only when its workers have stopped. */
export const hasEnded = (job) => job.finished_at !== null;

/** Yields `{job}` about once a second, or `{trouble}` while the server gives none. */
export async function* watch(id, signal) {
  // The first wait is short, so that a long job shows its progress at once and a quick one does not flicker.
  for (let wait = 0.25; ; wait = 1) {
    try {
      const job = await callJson(`${jobPath(id)}?wait=${wait}`, { signal });
      yield { job };
      if (hasEnded(job)) return;
    } catch (error) {
      if (!error.isPassing) throw error;
      yield { trouble: `${error.message} Trying again…` };
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}
