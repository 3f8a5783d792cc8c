// The cone that a result was solved on: runs of `{type, dim, count}`, in the order of the rows.

import { BLOCK_TITLES, count, counted, words } from "../format.js";

const MOST_NAMED = 6;
const SCALAR = ["nonneg", "free", "zero", "box"];
export const CONTACTS = ["coulomb", "rolling"];

/** A result that an earlier release stored does not name its cone, but its request may. Null if neither does. */
export async function conesOf(result, source) {
  if (result.cones) return result.cones;
  const problem = await source.problem();
  const n = [...result.solutions, ...result.end_points][0]?.x.length;
  if (!problem?.F || !n) return null;
  const one = (value) => [value].flat()[0];
  const runs = [problem.cones ?? []].flat().map(({ type, dim, count: copies, mu }) => {
    const name = String(one(type)).toLowerCase();
    return {
      type: name,
      dim: Number(one(dim)),
      count: CONTACTS.includes(name) ? [mu].flat(2).length : Number(one(copies) ?? 1),
    };
  });
  if (!runs.length) return [{ type: "soc", dim: n, count: 1 }];
  return runs.reduce((rows, run) => rows + run.dim * run.count, 0) === n ? runs : null;
}

export function coneText(cones) {
  const more = cones.length - MOST_NAMED;
  return [...cones.slice(0, MOST_NAMED).map(runText), ...(more > 0 ? [`${count(more)} more`] : [])].join(" × ");
}

function runText({ type, dim, count: copies }) {
  const title = BLOCK_TITLES[type] ?? words(type);
  if (CONTACTS.includes(type)) return `${title} (${counted(copies, "contact")} of ${dim} rows)`;
  if (SCALAR.includes(type) || copies === 1) return `${title} (${counted(dim * copies, "row")})`;
  return `${title} (${count(copies)} of ${counted(dim, "row")} each)`;
}
