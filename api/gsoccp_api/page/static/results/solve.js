// The result of a solve, or of one formulation in a comparison.

import { hint } from "../dom.js";
import { count, counted, formulationName, number, percent, seconds, tally } from "../format.js";
import { picture } from "../plots/picture.js";
import { END_POINTS, SOLUTIONS, pointColumns, pointsSection } from "./points.js";
import { facts, numeric, pagedTable, section, table } from "./tables.js";

const LISTED_WHILE_RUNNING = 8;

/** `source` is `{job, problem(), formulation}`: where to get what the result itself does not hold. */
export function solveView(result, source) {
  const [first] = [...result.solutions, ...result.end_points];
  return [
    result.certificate && certificateSection(result.certificate),
    pointsSection(SOLUTIONS, result),
    pointsSection(END_POINTS, result),
    first?.x.length === 2 && picture(result, source),
    !source.formulation && result.summary.starts > 0 && effort(result.summary, source.job.options),
  ];
}

export function solutionsSoFar(result) {
  if (!result.solutions.length) return hint("No solution so far.");
  const listed = result.solutions.slice(0, LISTED_WHILE_RUNNING);
  const more = result.solutions.length - listed.length;
  return section(
    "Solutions so far",
    table("Solutions so far", pointColumns(SOLUTIONS, result), listed),
    more > 0 && hint(`And ${count(more)}${result.more_solutions ? " or" : ""} more.`),
  );
}

function certificateSection({ y_F, y_G }) {
  const columns = [
    { title: "Row", cell: (_, row) => row + 1 },
    numeric("y_F", (_, row) => number(y_F[row])),
    numeric("y_G", (_, row) => number(y_G[row])),
  ];
  return section(
    "Proof",
    hint("y_F · F(x) + y_G · G(x) is the same number for every x, and is less than any feasible point would give."),
    pagedTable("Farkas multipliers", columns, y_F),
  );
}

function effort(summary, { formulation }) {
  const { starts, solved, refined, iterations } = summary;
  return section(
    "Effort",
    facts([
      ["Formulation", formulation && formulationName(formulation)],
      ["Solved", `${count(solved)} of ${counted(starts, "start")} (${percent(solved / starts)})`],
      refined > 0 && ["After refinement only", count(refined)],
      ["Iterations per start", `${count(iterations.mean)} (${count(iterations.min)}–${count(iterations.max)})`],
      ["Stop reasons", tally(summary.stop_reasons)],
      ["Solver time", seconds(summary.solve_seconds)],
    ]),
  );
}
