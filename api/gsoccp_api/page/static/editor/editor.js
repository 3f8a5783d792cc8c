// The three views of a problem (form, JSON, file), and what each of them submits.

import { Refusal } from "../api.js";
import { announce, byId, element } from "../dom.js";
import { count } from "../format.js";
import { clearError, showError } from "./errors.js";
import { EXAMPLES, FIRST_EXAMPLE } from "./examples.js";
import { MOST_EDITED_BYTES, inspect, onFile, optionsQuery } from "./files.js";
import { comparedFormulations, formRoute, readForm, readOptions, showRelevantControls, writeForm } from "./form.js";
import { parseRequest, prettyJson, textOf } from "./json.js";

const JSON_TYPE = "application/json";
const ACTIONS = { solve: "Solve", compare: "Compare", batch: "Solve all" };
const editor = byId("editor");
const { view, json, route, example, file: chooser } = editor.elements;
let typedView = "form"; // of the form and the JSON, the one that holds the user's latest text
let attached = null; // see `inspect`

/** The request that the editor describes: `{path, body, type}`. Throws a Refusal if it describes none. */
export function submission() {
  clearError();
  if (view.value === "form") return { path: formRoute(), body: prettyJson(readForm()), type: JSON_TYPE };
  if (view.value === "json") return { path: route.value, body: json.value || " ", type: JSON_TYPE };
  if (!attached) throw new Refusal("Choose a file first.");
  if (attached.route) return { path: attached.route, body: attached.file, type: JSON_TYPE };
  return { path: `solve/file?${optionsQuery(readOptions())}`, body: attached.file, type: "application/octet-stream" };
}

export function refuse(refusal) {
  showError(refusal, refusal.isPassing ? null : { json, file: chooser }[view.value]);
}

/** Puts a job's request, a Blob, back in the editor. */
export async function restore(job, request) {
  nameExample(null);
  if (!request) {
    attach(null);
    byId("file-name").textContent = "This job was made from a file. Choose or drop it to solve it again.";
  } else if (request.size > MOST_EDITED_BYTES) {
    attach({ file: new File([request], `job-${job.id}.json`), route: job.kind });
  } else {
    load(job.kind, await textOf(request));
  }
}

/** Into the form if it fits there, else into the JSON view. */
function load(toRoute, text) {
  const request = parseRequest(text);
  route.value = toRoute;
  json.value = request && !text.trim().includes("\n") ? prettyJson(request) : text;
  view.value = "form";
  show(writeForm(toRoute, request) ? "form" : "json");
  nameExample(EXAMPLES.find((known) => prettyJson(known.request.problem) === prettyJson(request?.problem ?? null)));
}

function attach(inspected) {
  attached = inspected;
  const { file } = inspected ?? {};
  const size = file && `${count(Math.ceil(file.size / 1000))} kB`;
  byId("file-name").textContent = file ? `${file.name} (${size})` : "Choose a file, or drop one anywhere";
  show("file");
}

async function takeFile(file) {
  const inspected = await inspect(file).catch(() => null);
  if (inspected?.text) load(inspected.route, inspected.text);
  else attach(inspected);
  editor.dispatchEvent(new Event("input"));
  if (inspected) announce(`Loaded ${file.name}.`);
  else refuse(new Refusal(`${file.name} cannot be read. Is it a folder?`));
}

function show(name) {
  view.value = name;
  if (name !== "file") typedView = name;
  for (const part of editor.querySelectorAll("[data-views]")) part.hidden = !part.dataset.views.includes(name);
  if (name === "file" && attached?.route) byId("options").hidden = true; // a JSON request carries its own
  clearError();
  refresh();
}

function refresh() {
  showRelevantControls();
  const routes = { form: formRoute(), json: route.value, file: attached?.route };
  byId("run").textContent = ACTIONS[routes[view.value]] ?? ACTIONS.solve;
}

/** Carries the text over to the chosen view. Where that would lose something, the view stays as it was. */
function switchView() {
  const [from, to] = [typedView, view.value];
  try {
    if (from === "form" && to === "json") [json.value, route.value] = [prettyJson(readForm()), formRoute()];
    if (from === "json" && to === "form" && !writeForm(route.value, typedRequest())) {
      throw new Refusal("The form cannot hold this text, so it stays as JSON. Empty it, or pick an example, to leave.");
    }
    show(to);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    show(from);
    refuse(error);
  }
}

const typedRequest = () => (json.value.trim() ? parseRequest(json.value) : { problem: {} });

function nameExample(chosen) {
  example.value = chosen?.id ?? "";
  byId("example-note").textContent = chosen?.note ?? "";
}

function loadExample(id) {
  const { problem, options } = EXAMPLES.find((known) => known.id === id)?.request ?? { problem: {} };
  // Someone who is comparing formulations goes on comparing them on the next example.
  const formulations = view.value === "form" && formRoute() === "compare" && !options && comparedFormulations();
  load(formulations ? "compare" : "solve", prettyJson(formulations ? { problem, formulations } : { problem, options }));
}

for (const group of new Set(EXAMPLES.map((known) => known.group))) {
  const choices = EXAMPLES.filter((known) => known.group === group);
  const options = choices.map(({ id, title }) => element("option", { value: id }, title));
  example.append(element("optgroup", { label: group }, options));
}
editor.addEventListener("change", ({ target }) => {
  if (target.name === "view") switchView();
  else if (target === example) loadExample(example.value);
  else refresh();
});
editor.addEventListener("input", ({ target }) => {
  if (target.closest(".field")?.querySelector(".error")) clearError();
  if (target === json || target.closest("#problem")) nameExample(null);
});
onFile(takeFile);
loadExample(FIRST_EXAMPLE);
