// The request that a job was made from.

import { asBlob, call, callPatiently, jobPath } from "../api.js";
import { MOST_EDITED_BYTES } from "../editor/files.js";
import { textOf } from "../editor/json.js";
import { meaningOfText } from "../editor/meaning.js";
import { meaningOfFile } from "../editor/submission.js";
import { ifRefused } from "../refusal.js";

/** `{route, meaning}` with its `text`, or as a `file` if it is long; or `{isFile}`; or undefined if it is not known. */
export const fetchRequest = (job, signal) => fetched(job, signal).catch(ifRefused(() => undefined));

async function fetched({ id, kind: route }, signal) {
  const blob = await callPatiently(`${jobPath(id)}/request`, { read: asBlob, signal }).catch((error) => {
    if (error.status !== 404) throw error;
  });
  // A job that has just been deleted has no request either.
  if (!blob) return call(jobPath(id), { method: "HEAD", read: async () => ({ isFile: true }), signal });
  if (blob.size > MOST_EDITED_BYTES) {
    const file = new File([blob], `job-${id}.json`);
    return { route, file, meaning: meaningOfFile(file) };
  }
  const text = await textOf(blob);
  return { route, text, meaning: meaningOfText(route, text) };
}

/** The request's problem, or that of a batch's item, if the page has it as JSON. */
export async function problemOf(request, index) {
  try {
    const { problem, problems } = JSON.parse((await request).text);
    return problem ?? problems[index];
  } catch {
    return null;
  }
}
