// Between a sheet and the request that it stands for.

import { counted } from "../format.js";
import { Refusal } from "../refusal.js";
import { readText, writeText } from "./codecs.js";
import { FIELDS, blankSheet } from "./controls.js";
import { AGENTS, BLOCKS, readGroups, writeGroups } from "./groups.js";
import { meaningOf, rowsOf } from "./meaning.js";

const MOST_GROUPS = 50;
const WEIGHTS = "problem.cones[0].weights";
const fieldsOf = (view) => FIELDS.filter(({ views, path }) => views.includes(view) && path !== WEIGHTS);
const isFilled = (agent) => Object.entries(agent).some(([name, text]) => name !== "sense" && text.trim());

/** Whether no problem has been entered. */
export function isBlank(view, sheet) {
  if (view === "agents") return !sheet.agents.some(isFilled) && !sheet.conditions?.trim();
  return !sheet[view === "matrix" ? "M" : "F"]?.trim();
}

/** Throws a Refusal where a text cannot be read, or the server would read it as something else. */
export function requestOf(view, sheet) {
  const request = { problem: {} };
  if (view === "agents" && sheet.agents.some(isFilled)) request.problem.agents = readGroups(AGENTS, sheet.agents);
  for (const { id, type, path } of fieldsOf(view)) put(request, path, readText(type, sheet[id], path));
  if (view === "form" || view === "matrix") request.problem.cones = conesOf(sheet, rowsOf(request.problem));
  if (view === "matrix") completeMatrices(request.problem);
  if (view === "file") put(request, "options.cone", coneOfFile(sheet));
  if (sheet.task === "compare") {
    if (!sheet.compared.length) throw new Refusal("Tick at least one.", { field: "formulations" });
    delete request.options?.formulation;
    request.formulations = sheet.compared;
  } else if (sheet.formulation && sheet.diagnostics) {
    request.options.diagnostics = true;
  }
  return request;
}

function conesOf(sheet, rows) {
  if (sheet.cone === "blocks") {
    if (!sheet.blocks.length) throw new Refusal("Add a block, or choose another cone.", { field: BLOCKS.path });
    return readGroups(BLOCKS, sheet.blocks);
  }
  const weights = sheet.cone === "soc" ? readText("numbers", sheet.weights, WEIGHTS) : undefined;
  return rows || weights ? [{ type: sheet.cone, dim: rows || weights.length + 1, weights }] : undefined;
}

/** The page does not know a file's size, so a cone for all of its rows goes by its type alone. */
const coneOfFile = (sheet) => (sheet.cone === "own" ? undefined : (conesOf(sheet, 0) ?? sheet.cone));

/** N defaults to the identity. Sizes are checked here, where they can be told in the names of the form. */
function completeMatrices({ F, G }) {
  const size = F?.matrix?.length;
  if (size && G && !G.matrix) G.matrix = F.matrix.map((row, i) => row.map((_, j) => Number(i === j)));
  for (const [name, map] of Object.entries({ F, G })) {
    if (!size || !map?.offset || map.offset.length === size) continue;
    const cause = `This has ${counted(map.offset.length, "number")}, but M has ${counted(size, "row")}.`;
    throw new Refusal(cause, { field: `problem.${name}.offset` });
  }
}

/** `{view, sheet}` if a view can say exactly what the request says; else null. */
export function sheetFor(route, request) {
  try {
    const { problem } = request;
    if (route === "batch" || (problem.cones ?? problem.agents)?.length > MOST_GROUPS) return null;
    const view = problem.agents || problem.conditions ? "agents" : problem.F?.matrix ? "matrix" : "form";
    const sheet = write(view, route, request);
    return meaningOf(route, requestOf(view, sheet)) === meaningOf(route, request) ? { view, sheet } : null;
  } catch {
    return null; // it has a shape that no control takes
  }
}

function write(view, route, request) {
  const { problem, options, formulations } = request;
  const sheet = { ...blankSheet(view), task: route, ...writeCone(problem) };
  for (const { id, type, path, choices } of fieldsOf(view)) {
    const text = writeText(
      type,
      path.split(".").reduce((value, name) => value?.[name], request),
    );
    sheet[id] = !choices || choices.includes(text) ? text : "";
  }
  if (view === "agents") sheet.agents = writeGroups(AGENTS, problem.agents ?? []);
  return {
    ...sheet,
    compared: formulations ?? sheet.compared,
    diagnostics: options?.diagnostics ?? !sheet.formulation,
  };
}

function writeCone({ weights, cones = [{ type: "soc", weights }] }) {
  const [{ type, count }] = cones;
  const isPlain = cones.length === 1 && ["soc", "nonneg"].includes(type) && count === undefined;
  if (isPlain) return { cone: type, weights: writeText("numbers", cones[0].weights) };
  return { cone: "blocks", blocks: writeGroups(BLOCKS, cones) };
}

function put(request, path, value) {
  if (value === undefined) return;
  const names = path.split(".");
  names.slice(0, -1).reduce((holder, name) => (holder[name] ??= {}), request)[names.at(-1)] = value;
}
