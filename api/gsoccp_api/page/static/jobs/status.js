// What a job's state and outcome mean, in a headline and a sentence or two.

import { element, hint } from "../dom.js";
import { count, counted, words } from "../format.js";

const INFEASIBLE = "So there is no solution, and no other start or method would find one.";

export function headline(job) {
  if (job.status === "finished") return finishedHeadline(job);
  const title = { queued: "Waiting for a worker", running: "Running", failed: "Failed", cancelled: "Cancelled" };
  return { title: title[job.status] ?? words(job.status), tone: job.status === "failed" ? "bad" : "plain" };
}

function finishedHeadline({ kind, result }) {
  if (kind === "compare") return { title: "Comparison finished", tone: "plain" };
  if (result?.outcome === "not_found") return { title: "No solution found", tone: "doubtful" };
  if (result?.outcome === "infeasible") return { title: "Infeasible", tone: "bad", meaning: INFEASIBLE };
  if (result?.outcome !== "solved") return { title: "Finished", tone: "plain" };
  const found = (result.more_solutions ? "more than " : "") + counted(result.solutions.length, "solution");
  return { title: `Solved: ${found}`, tone: "good" };
}

export function statusBanner(job) {
  const { title, tone, meaning } = headline(job);
  const message = job.error?.message ?? (job.status !== "running" && job.result?.message);
  return element(
    "div",
    { class: `status ${tone}` },
    element("strong", {}, title),
    message && element("p", {}, message),
    meaning && hint(meaning),
  );
}

export const unitOf = (job) => (job.kind === "batch" ? "problem" : "start");

export function progressText(job) {
  const { done, total } = job.progress;
  return total ? `${count(done)} of ${counted(total, unitOf(job))}` : "";
}
