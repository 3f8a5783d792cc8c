// The caller's latest jobs, each a link.

import { callJson } from "../api.js";
import { byId, element, fill } from "../dom.js";
import { counted, words } from "../format.js";
import { jobInAddress, jobLink } from "./links.js";
import { unitOf } from "./status.js";

const LISTED = 6;
const list = byId("recent-jobs");
let latest = 0;

export async function listRecentJobs(open) {
  const turn = ++latest;
  const page = await callJson(`jobs?limit=${LISTED}`).catch(() => null);
  if (!page || turn !== latest) return;
  const focused = list.contains(document.activeElement) && document.activeElement.href;
  fill(list, page.jobs.map((job) => element("li", {}, entry(job, open))));
  [...list.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
  byId("recent").hidden = page.jobs.length === 0;
}

function moment(date) {
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "medium" } : { dateStyle: "medium" });
}

function entry(job, open) {
  const href = jobLink(job.id);
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    open(href);
  };
  const done = counted(job.progress.done, unitOf(job));
  return element(
    "a",
    { href, onclick, "aria-current": job.id === jobInAddress() && "true" },
    element("span", { class: "kind" }, words(job.kind)),
    element("span", {}, job.finished_at ? `${words(job.status)}, ${done}` : words(job.status)),
    element("time", { datetime: job.created_at }, moment(new Date(job.created_at))),
  );
}
