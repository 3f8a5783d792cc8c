// Joins the editor, the job on show and the address bar.

import { Refusal, callJson } from "./api.js";
import { copy } from "./clipboard.js";
import { curlCommand } from "./curl.js";
import { byId } from "./dom.js";
import { refuse, restore, submission } from "./editor/editor.js";
import { jobInAddress, jobLink } from "./jobs/links.js";
import { clearJob, markOutdated, showJob } from "./jobs/panel.js";
import { listRecentJobs } from "./jobs/recent.js";
import { fetchRequest } from "./jobs/request.js";
import { keyIsNeeded } from "./key.js";

const [editor, runButton] = [byId("editor"), byId("run")];

async function run({ moveFocus }) {
  if (runButton.ariaDisabled) return;
  runButton.ariaDisabled = "true";
  try {
    const { path, body, type } = submission();
    const job = await callJson(path, { body, type });
    history.pushState(null, "", jobLink(job.id));
    if (moveFocus) byId("result-title").focus();
    follow(job.id, new Blob([body], { type }));
  } catch (error) {
    refuseAtField(error);
  } finally {
    runButton.ariaDisabled = null;
  }
}

function refuseAtField(error) {
  if (!(error instanceof Refusal)) throw error;
  refuse(error);
}

/** `request` is the job's body as a Blob, or the promise of one. */
function follow(id, request) {
  return showJob(id, request, () => listRecentJobs(openLink));
}

function openJobInAddress() {
  const id = jobInAddress();
  if (id === null) {
    clearJob();
    return listRecentJobs(openLink);
  }
  const request = fetchRequest(id);
  follow(id, request).then(async (job) => {
    if (job && id === jobInAddress()) await restore(job, await request);
  });
}

function openLink(link) {
  history.pushState(null, "", link);
  openJobInAddress();
  byId("result-title").focus();
}

editor.addEventListener("submit", (event) => {
  event.preventDefault();
  run({ moveFocus: true });
});
editor.addEventListener("input", ({ target }) => target.name === "view" || markOutdated());
editor.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  run({ moveFocus: false });
});
byId("copy-curl").addEventListener("click", ({ currentTarget }) => {
  try {
    copy(curlCommand(submission(), keyIsNeeded()), currentTarget);
  } catch (error) {
    refuseAtField(error);
  }
});
// A change of fragment would count as a move in the history, and so open the job again.
document.querySelector(".skip").addEventListener("click", (event) => {
  event.preventDefault();
  byId("result-title").focus();
});
addEventListener("popstate", openJobInAddress);
openJobInAddress();
