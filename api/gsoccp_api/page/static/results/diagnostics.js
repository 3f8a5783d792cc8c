// Section 4 of the paper at one end point.

import { element, tag } from "../dom.js";
import { number, rough, vector, words } from "../format.js";
import { inPageWords } from "../wording.js";
import { facts, numeric, table } from "./tables.js";

const CASES = { a: "(a)", b: "(b)", c_i: "(c)(i)", c_ii: "(c)(ii)", none: "none holds" };

export function diagnosticsView({ explanation, stationary, projected_gradient, theorem_1, two_in_one }) {
  const gradient = `${rough(projected_gradient)}, ${stationary ? "stationary" : "not stationary"}`;
  return [
    element("h5", {}, "Diagnosis"),
    element("p", {}, inPageWords(explanation)),
    facts([
      ["Projected gradient", gradient],
      ...(theorem_1 ? theoremFacts(theorem_1) : []),
      two_in_one && ["Rank condition at λ = 0", rankText(two_in_one.at_lambda_0)],
      two_in_one && ["Rank condition at λ = 1", rankText(two_in_one.at_lambda_1)],
    ]),
    theorem_1 && matrixTable(theorem_1),
    two_in_one && termTable(two_in_one.terms),
  ];
}

function theoremFacts({ case: holding, descent, descent_r }) {
  return [
    ["Case of Theorem 1", CASES[holding] ?? words(holding)],
    descent && [`Descent direction at r = ${number(descent_r)}`, vector(descent, 3)],
  ];
}

function matrixTable({ H_f, H_g }) {
  const columns = [
    { title: "Matrix", cell: ({ of }) => ["H", element("sub", {}, of)] },
    { title: "Symmetric part", cell: ({ definiteness }) => words(definiteness).replace("jacobian", "Jacobian") },
    { title: "Eigenvalues", cell: ({ eigenvalues }) => eigenvalues && vector(eigenvalues, 4) },
    { title: "Rows", cell: ({ matrix }) => matrix?.map((row) => element("div", {}, vector(row, 4))) },
  ];
  return table("Matrices of Theorem 1", columns, [{ of: "f", ...H_f }, { of: "g", ...H_g }]);
}

function rankText({ applies, rank, required, independent }) {
  const verdict = applies ? (independent ? "holds" : "fails") : "does not apply";
  return `${verdict} (rank ${rank ?? "undefined"} of ${required})`;
}

function termTable(terms) {
  const columns = [
    { title: "Term", cell: ({ name }) => (/^l\d$/.test(name) ? ["ℓ", element("sub", {}, name.slice(1))] : name) },
    { title: "Meaning", cell: ({ meaning, blocking }) => [inPageWords(meaning), blocking && tag("blocking", "warn")] },
    numeric("Value", ({ values }) => (values.length > 1 ? vector(values, 3) : number(values[0] ?? 0, 3))),
  ];
  return table("Terms of formulation (9)", columns, terms);
}
