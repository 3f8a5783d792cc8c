// The result of a comparison: the formulations side by side, then one of them in full.

import { element, fill, hint } from "../dom.js";
import { count, formulationName, percent, rough, tally } from "../format.js";
import { meritFigure, profileFigure } from "../plots/curves.js";
import { releasePlots } from "../plots/plotly.js";
import { solveView } from "./solve.js";
import { numeric, section, table } from "./tables.js";

const COUNTERS = {
  iterations: "Iterations",
  function_evaluations: "Evaluations",
  inner_iterations: "Inner iterations",
  matvecs: "Matrix-vector products",
};
const NAME = { title: "Formulation", cell: ({ name }) => formulationName(name) };

export function comparisonView(result, source) {
  const rows = rowsOf(result);
  if (!rows.length) return null;
  const { starts } = result.profiles;
  const profile = (counter) => profileFigure(COUNTERS[counter], result.profiles[counter]);
  return [
    outcomes(rows),
    effort(rows),
    starts > 0 && section(
      "Performance profiles",
      hint(`The share of the ${count(starts)} starts solved within a factor τ of the least effort. Higher is better.`),
      element("div", { class: "figures" }, ["iterations", "matvecs"].map(profile)),
    ),
    section("Final merits", hint("In rising order. Ideally a tall step follows the solutions."), meritFigure(rows)),
    oneFormulation(rows, source),
  ];
}

export const comparisonSoFar = (result) => outcomes(rowsOf(result));

function rowsOf({ formulations }) {
  const rows = Object.entries(formulations).map(([name, result]) => ({ ...result, name }));
  return rows.filter((row) => row.summary.starts > 0);
}

function outcomes(rows) {
  const columns = [
    NAME,
    numeric("Solved", ({ shares }) => element("b", {}, percent(shares.solved))),
    numeric("Unrefined", ({ shares }) => percent(shares.solved_raw)),
    numeric("Near", ({ shares }) => percent(shares.near_raw)),
    numeric("Solutions", (row) => count(row.solutions.length) + (row.more_solutions ? "+" : "")),
    { title: "Stop reasons", kind: "quiet", cell: ({ summary }) => tally(summary.stop_reasons) },
  ];
  const note = "Of the starts: solved after refinement, solved without it, and ending with a residual below 0.001.";
  return section("Outcomes", hint(note), table("Outcomes by formulation", columns, rows));
}

function effort(rows) {
  const spread = (field, write) => ({ summary }) => {
    const { min, mean, max } = summary[field];
    return [write(mean), element("small", { class: "below" }, `${write(min)} – ${write(max)}`)];
  };
  const counters = Object.entries(COUNTERS).map(([field, title]) => numeric(title, spread(field, count)));
  const columns = [NAME, ...counters, numeric("Merit", spread("merit", rough))];
  const note = "The mean per start, with the least and the most below it.";
  return section("Effort", hint(note), table("Effort by formulation", columns, rows));
}

function oneFormulation(rows, source) {
  const holder = element("div", { class: "stack loose" });
  const show = (index) => {
    fill(holder, solveView(rows[index], { ...source, formulation: rows[index].name }));
    releasePlots();
  };
  const choices = rows.map(({ name }) => element("option", {}, formulationName(name)));
  const select = element("select", { onchange: () => show(select.selectedIndex) }, choices);
  show(0);
  return [element("label", { class: "chooser divided" }, "End points of", select), holder];
}
