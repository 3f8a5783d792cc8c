// The request that a job was made from.

import { call, jobPath } from "../api.js";
import { MOST_EDITED_BYTES } from "../editor/files.js";
import { textOf } from "../editor/json.js";

/** As a Blob; null if the server does not give it, which leaves the result as readable as ever. */
export async function fetchRequest(id) {
  try {
    return await (await call(`${jobPath(id)}/request`)).blob();
  } catch {
    return null;
  }
}

/** The request's problem, if it is JSON of a size worth parsing here. */
export async function problemOf(request) {
  const body = await request;
  if (body?.type !== "application/json" || body.size > MOST_EDITED_BYTES) return null;
  return JSON.parse(await textOf(body)).problem;
}
