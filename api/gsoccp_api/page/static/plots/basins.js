// Sorts a plane problem's starts by where they ended.

import { END_POINTS, SOLUTIONS, pointName } from "../results/points.js";
import { COLOURS } from "./plotly.js";

// Dark, and drawn as crosses, so that none passes for a solution's.
const END_POINT_COLOURS = ["#b3261e", "#5b3a9e", "#6b4f1d", "#3d4b5a"];
const NOWHERE = { name: "an undefined value", colour: "#8a96a3", solved: false, points: [] };

const isFinitePoint = (x) => x?.every(Number.isFinite) ?? false;
const isDefined = ({ x, residual }) => isFinitePoint(x) && residual !== null;

/** Groups of `{name, colour, solved, points, starts}`, where `points` are `{name, x}` and `starts` are x0s. */
export function basins(result, runs) {
  const solved = groupsOf(SOLUTIONS, result, COLOURS, "a solution");
  const failed = groupsOf(END_POINTS, result, END_POINT_COLOURS, "another end point");
  const lost = { ...NOWHERE, starts: [] };
  for (const run of runs.filter(({ x0 }) => isFinitePoint(x0))) {
    ((isDefined(run) && nearest(run.solved ? solved : failed, run.x)) || lost).starts.push(run.x0);
  }
  return [...solved, ...failed, ...(lost.starts.length ? [lost] : [])];
}

/** A group for each point while the colours last and the list is whole; else one group for them all. */
function groupsOf(kind, result, colours, together) {
  const named = result[kind.list].map(({ x, residual }, index) => ({ name: pointName(kind, index), x, residual }));
  const points = named.filter(isDefined);
  const group = (name, colour, points) => ({ name, colour, solved: kind === SOLUTIONS, points, starts: [] });
  // Undefined points are listed last, so a list that reaches them has left out no other.
  const isWhole = !result[`more_${kind.list}`] || points.length < named.length;
  if (points.length > colours.length || !isWhole) return [group(together, colours[0], points)];
  return points.map((point, index) => group(point.name, colours[index], [point]));
}

function nearest(groups, [x, y]) {
  if (groups.length < 2) return groups[0];
  const distance = ({ points: [point] }) => Math.hypot(point.x[0] - x, point.x[1] - y);
  return groups.reduce((best, group) => (distance(group) < distance(best) ? group : best));
}
