// What happens to the draft when the view changes or a request is loaded. Each view keeps what it holds.

import { Refusal } from "../refusal.js";
import { FIELDS, blankSheet } from "./controls.js";
import { BLANK, amend, current, replace } from "./draft.js";
import { EXAMPLES, exampleOf } from "./examples.js";
import { parseRequest, prettyJson } from "./json.js";
import { labelFor } from "./labels.js";
import { isBlank, requestOf, sheetFor } from "./requests.js";

/** These say how to solve and not what, so a choice made by hand goes along to the next view. */
const METHOD = ["formulation", "diagnostics", "starts", "stop", "seed", "tolerance", "time-limit", "max-iterations"];
const CONE = ["cone", "weights", "blocks"];

export const sheetOf = (view) => current().sheets[view] ?? blankSheet(view);
export const withSheet = (view, sheet) => ({ sheets: { ...current().sheets, [view]: sheet } });

/** Into the view that can hold the request, or else as JSON. */
export function load(route, text) {
  const request = parseRequest(text);
  const fitting = request && fit(route, request);
  const json = request && !text.trim().includes("\n") ? prettyJson(request) : text;
  replace({ ...BLANK, ...(fitting ?? { view: "json", json, route, isJsonTyped: true }) });
}

function fit(route, request, sheets = {}) {
  const { view, sheet } = sheetFor(route, request) ?? {};
  if (!view) return null;
  // A label that the page made up would be untrue after the next edit.
  if (sheet.label && sheet.label === labelFor(request.problem)) sheet.label = "";
  const example = exampleOf(request.problem)?.id ?? "";
  return {
    view,
    source: view,
    sheets: { ...sheets, [view]: sheet },
    example,
    loaded: example ? { view, sheet } : null,
  };
}

export function loadExample(id) {
  const { problem, options } = EXAMPLES.find((known) => known.id === id)?.request ?? {};
  const { view } = current();
  if (!problem) return replace({ ...BLANK, view });
  // Someone who is comparing formulations goes on comparing them on the next example.
  const { task, compared: formulations } = sheetOf(view);
  const isCompared = task === "compare" && formulations.length > 0 && !options;
  load(isCompared ? "compare" : "solve", prettyJson(isCompared ? { problem, formulations } : { problem, options }));
  if (view === "json") switchView(view);
}

/** Once an example's rows are replaced, what is left of it belongs to another problem. Answers whether any was. */
export function leaveExample(sheet, rowsId) {
  const { view, loaded } = current();
  const left = FIELDS.filter(({ id }) => id !== rowsId && sheet[id] && sheet[id] === loaded.sheet[id]);
  if (left.length) replace(withSheet(view, { ...sheet, ...Object.fromEntries(left.map(({ id }) => [id, ""])) }));
  amend({ loaded: null });
  return left.length > 0;
}

/** Answers with a sentence if the new view does not show what the old one held. */
export function switchView(to) {
  const { view: from, isJsonTyped, json } = current();
  if (to === "json") return enterJson();
  if (from === "json" && to !== "file" && isJsonTyped && json.trim()) return leaveJson(to);
  const carried = from === "json" ? {} : withSheet(to, carriedOver(from, to));
  amend({ ...carried, view: to, ...(to !== "file" && { source: to }) });
}

function carriedOver(from, to) {
  const isNew = to !== "file" && from !== "file" && isBlank(to, sheetOf(to));
  const names = [...METHOD, ...(isNew && from !== "agents" ? CONE : [])].filter((name) =>
    current().chosen.includes(name),
  );
  const given = names.filter((name) => name in sheetOf(from)).map((name) => [name, sheetOf(from)[name]]);
  return { ...sheetOf(to), ...Object.fromEntries(given) };
}

function enterJson() {
  const { source, mirror } = current();
  const isJsonTyped = current().isJsonTyped && current().json.trim() !== "";
  const sheet = sheetOf(source);
  amend({ view: "json" });
  try {
    const json = isBlank(source, sheet) ? "" : prettyJson(requestOf(source, sheet));
    if (isJsonTyped && (json === mirror || !json)) return;
    (isJsonTyped ? replace : amend)({ json, mirror: json, route: sheet.task, isJsonTyped: false });
    if (isJsonTyped) return "The form's problem replaced the JSON that you typed.";
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (!isJsonTyped) amend({ json: "" });
    return `The form's problem is not shown here, as it has an error. ${error.message}`;
  }
}

function leaveJson(to) {
  const { json, route, sheets } = current();
  const request = parseRequest(json);
  const fitting = request && fit(route, request, sheets);
  if (fitting) {
    replace({ ...fitting, isJsonTyped: false });
    return fitting.view === to ? undefined : "This is the view that holds the problem in the JSON.";
  }
  amend({ view: to, source: to });
  return "This view cannot hold the JSON, so it shows what it held before. The JSON view keeps your text.";
}
