// Between the form and a request. A control's `data-field` is its path in the request.

import { byId, element } from "../dom.js";
import { FORMULATIONS } from "../format.js";
import { readBlocks, writeBlocks } from "./blocks.js";
import { readControl, writeControl } from "./codecs.js";

const PAPER_STUDY = ["convex_combination", "modified", "mixed", "two_in_one"];
const MOST_BLOCKS = 50;
const editor = byId("editor");
const { task, view, formulation, diagnostics } = editor.elements;
const controlsOf = (section) => [...byId(section).querySelectorAll("[data-type]:not([data-name])")];
const checkboxes = () => [...byId("compared").querySelectorAll("input")];
const isProduct = () => byId("cone-kind").value === "product";

export const formRoute = () => (view.value === "file" ? "solve" : task.value);
export const comparedFormulations = () => checkboxes().filter((box) => box.checked).map((box) => box.value);

export function readForm() {
  const problem = readSection("problem");
  if (isProduct()) Object.assign(problem, { weights: undefined, cones: readBlocks() });
  const request = { problem };
  if (formRoute() === "compare") request.formulations = comparedFormulations();
  const options = readOptions();
  return Object.keys(options).length ? { ...request, options } : request;
}

export function readOptions() {
  const options = readSection("options");
  if (formRoute() === "compare") delete options.formulation;
  else if (options.formulation && diagnostics.checked) options.diagnostics = true;
  return options;
}

/** Fills the form if it can say exactly what the request says, and answers whether it could. */
export function writeForm(route, request) {
  if (route === "batch" || request?.problem?.cones?.length > MOST_BLOCKS) return false;
  const restore = snapshot();
  try {
    write(route, request);
    if (canonical(readForm()) === canonical(request)) return true;
  } catch {
    // The request has a shape that no control takes.
  }
  restore();
  return false;
}

function writeOptions(options = {}) {
  writeSection("options", { ...options, formulation: options.formulation === "auto" ? "" : options.formulation });
  diagnostics.checked = options.diagnostics ?? !formulation.value;
}

/** Hides the controls that the other choices leave without a meaning. */
export function showRelevantControls() {
  const comparing = formRoute() === "compare";
  byId("product").hidden = !isProduct();
  byId("single-cone").hidden = isProduct();
  byId("compared").hidden = !comparing;
  byId("one-formulation").hidden = comparing;
  byId("explain").hidden = comparing || !formulation.value;
}

function write(route, { problem, options, formulations = PAPER_STUDY }) {
  task.value = route;
  writeSection("problem", problem);
  writeOptions(options);
  byId("cone-kind").value = problem.cones ? "product" : "single";
  writeBlocks(problem.cones);
  for (const box of checkboxes()) box.checked = formulations.includes(box.value);
  for (const details of editor.querySelectorAll("details")) {
    details.open = [...details.querySelectorAll("[data-type]")].some((control) => control.value);
  }
}

function snapshot() {
  const blocks = [...byId("blocks").children];
  const states = Array.from(editor.elements, (control) => [control, control.value, control.checked]);
  return () => {
    byId("blocks").replaceChildren(...blocks);
    for (const [control, value, checked] of states) {
      if (control.type !== "file") Object.assign(control, { value, checked });
    }
  };
}

const pathOf = (control) => control.dataset.field.split(".").slice(1);

function readSection(section) {
  const values = {};
  for (const control of controlsOf(section)) {
    const [value, [name, inner]] = [readControl(control), pathOf(control)];
    if (value !== undefined) values[name] = inner ? { ...values[name], [inner]: value } : value;
  }
  return values;
}

function writeSection(section, values) {
  for (const control of controlsOf(section)) {
    writeControl(control, pathOf(control).reduce((value, name) => value?.[name], values));
  }
}

/** One text for requests that mean the same: keys in order, and what only states a default left out. */
function canonical(request) {
  const { formulation, diagnostics, ...options } = request.options ?? {};
  if (formulation !== "auto") options.formulation = formulation;
  if (diagnostics !== false) options.diagnostics = diagnostics;
  const inOrder = (value) => Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
  return JSON.stringify({ ...request, options }, (_, value) => {
    return value && typeof value === "object" && !Array.isArray(value) ? inOrder(value) : value;
  });
}

for (const [name, title] of Object.entries(FORMULATIONS)) {
  formulation.append(element("option", { value: name === "auto" ? "" : name }, title));
  const box = element("input", { type: "checkbox", value: name });
  byId("compared").append(element("label", { class: "choice" }, box, title));
}
