// A name for a job that was given none, so that the list can tell it from the others.

import { exampleOf } from "./examples.js";

const LONGEST = 80;

export function printable(text) {
  const characters = Array.from(text.replace(/[\p{C}\p{Z}]+/gu, " ").trim());
  return characters.length > LONGEST ? `${characters.slice(0, LONGEST).join("")}…` : characters.join("");
}

/** `problem` is one that the form made. */
export const labelFor = (problem) => exampleOf(problem)?.title ?? printable(summary(problem));

function summary({ F, agents = [], conditions = {}, parameters = {} }) {
  const values = Object.entries(parameters).map((entry) => entry.join(" = "));
  const names = [...agents.map(({ name }) => name), ...Object.keys(conditions)];
  const rows = F?.matrix ? `M of ${F.matrix.length} × ${F.matrix.length}, q = ${F.offset?.join(", ") ?? 0}` : F;
  return [values.join(", "), F ? [rows].flat().join("; ") : `Model of ${names.join(", ")}`].filter(Boolean).join(": ");
}
