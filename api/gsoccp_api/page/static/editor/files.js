// Files: taking them from a drop or the chooser, and telling JSON from the formats that only the server reads.

import { byId } from "../dom.js";
import { textOf } from "./json.js";

/** A text area slows the whole page beyond this, so longer JSON is sent as a file, unopened. */
export const MOST_EDITED_BYTES = 300_000;

/** What a file is sent as: `{file, route, text}`. A binary file has no route, and a long one no text. */
export async function inspect(file) {
  if (!/^\s*\{/.test(await textOf(file.slice(0, 1024)))) return { file };
  const text = await textOf(file);
  const has = (key) => new RegExp(`"${key}"\\s*:`).test(text);
  const route = has("problems") || has("parameter_sets") ? "batch" : has("formulations") ? "compare" : "solve";
  const isBareProblem = route === "solve" && !has("problem");
  if (file.size <= MOST_EDITED_BYTES) return { route, text: isBareProblem ? `{"problem": ${text.trim()}}` : text };
  return isBareProblem ? { file } : { file, route };
}

/** Options as the query of POST /solve/file. */
export function optionsQuery(options) {
  const asText = (value) => (typeof value === "object" ? JSON.stringify(value) : value);
  return new URLSearchParams(Object.entries(options).map(([name, value]) => [name, asText(value)])).toString();
}

export function onFile(take) {
  const chooser = byId("file");
  chooser.addEventListener("change", () => {
    const [file] = chooser.files;
    chooser.value = ""; // so that the same file, once edited, can be chosen again
    if (file) take(file);
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
    });
  }
}
