// The result panel: one job at a time, from queued to ended.

import { Refusal, call, jobPath } from "../api.js";
import { copy } from "../clipboard.js";
import { announce, byId, element, fill } from "../dom.js";
import { releasePlots } from "../plots/plotly.js";
import { batchView } from "../results/batch.js";
import { comparisonSoFar, comparisonView } from "../results/comparison.js";
import { solutionsSoFar, solveView } from "../results/solve.js";
import { jobLink } from "./links.js";
import { problemOf } from "./request.js";
import { headline, progressText, statusBanner } from "./status.js";
import { hasEnded, watch } from "./watch.js";

const FINAL_VIEWS = { solve: solveView, compare: comparisonView, batch: batchView };
const RUNNING_VIEWS = { solve: solutionsSoFar, compare: comparisonSoFar };
let watching = new AbortController();
let shown = null;

/** Resolves with the job when it is first seen (null if it never is), and goes on following it. */
export function showJob(id, request, onStatusChange) {
  clearJob();
  byId("no-job").hidden = true;
  const { signal } = watching;
  return new Promise(async (resolve) => {
    try {
      for await (const { job, trouble } of watch(id, signal)) {
        signal.throwIfAborted();
        showTrouble(trouble);
        if (!job) continue;
        if (job.status !== shown?.status) onStatusChange();
        render(job, request);
        resolve(job);
      }
    } catch (error) {
      resolve(null);
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) throw error;
      clearJob();
      showTrouble(error.message);
      onStatusChange();
    }
  });
}

export function clearJob() {
  watching.abort();
  [watching, shown] = [new AbortController(), null];
  showTrouble(null);
  fill(byId("job-status"));
  fill(byId("job-result"));
  releasePlots();
  for (const id of ["job-actions", "job-progress", "job-outdated"]) byId(id).hidden = true;
  byId("no-job").hidden = false;
}

/** So that one problem's result is not read as another's. */
export function markOutdated() {
  byId("job-outdated").hidden = shown === null;
}

function render(job, request) {
  const ended = hasEnded(job);
  if (job.status !== shown?.status || ended) fill(byId("job-status"), statusBanner(job));
  if (job.status !== shown?.status) announce(headline(job).title);
  shown = job;
  if (ended && document.activeElement === byId("cancel")) byId("result-title").focus();
  byId("job-actions").hidden = false;
  byId("cancel").hidden = byId("job-progress").hidden = ended;
  byId("download").hidden = !ended;
  showProgress(job);
  const view = (ended ? FINAL_VIEWS : RUNNING_VIEWS)[job.kind];
  fill(byId("job-result"), job.result && view?.(job.result, { job, problem: () => problemOf(request) }));
}

function showProgress(job) {
  const [bar, text] = byId("job-progress").children;
  if (job.progress.total) bar.value = job.progress.done / job.progress.total;
  else bar.removeAttribute("value");
  text.textContent = progressText(job);
}

function showTrouble(message) {
  const notice = byId("job-trouble");
  if (notice.textContent !== (message ?? "")) notice.textContent = message ?? "";
  notice.hidden = !message;
}

function download() {
  const href = URL.createObjectURL(new Blob([JSON.stringify(shown)], { type: "application/json" }));
  element("a", { href, download: `job-${shown.id}.json` }).click();
  URL.revokeObjectURL(href);
}

byId("cancel").addEventListener("click", () => {
  call(`${jobPath(shown.id)}/cancel`, { method: "POST" }).catch((error) => showTrouble(error.message));
});
byId("copy-link").addEventListener("click", ({ currentTarget }) => copy(jobLink(shown.id), currentTarget));
byId("download").addEventListener("click", download);
