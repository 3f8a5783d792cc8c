// Makes a job of a submission, and only one: not a second for a double click, or for a retry after a lost answer.

import { call } from "../api.js";
import { checkUnchanged } from "../editor/files.js";

const DOUBLE_CLICK_MILLISECONDS = 700;
let last = {};

/** The job's id. */
export async function send({ path, text, file, options, meaning }) {
  if (file) await checkUnchanged(file);
  const content = JSON.stringify([path, text, meaning]);
  // Until it is answered, a submission keeps its key, by which the server knows it again.
  const isRepeat = content === last.content && !(performance.now() > last.answered + DOUBLE_CLICK_MILLISECONDS);
  if (!isRepeat) last = { content, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const body = options ? formOf(file, options) : (text ?? file);
  const { id } = await call(path, { body, headers: { "Idempotency-Key": last.key } });
  last.answered = performance.now();
  return id;
}

/** A form has room for long starting points, and gives the job the file's name. */
function formOf(file, options) {
  const form = new FormData();
  form.append("options", JSON.stringify(options));
  form.append("file", file);
  return form;
}
