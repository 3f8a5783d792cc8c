// The result of a batch: a row for each problem.

import { callJson, jobPath } from "../api.js";
import { count, rough, vector, words } from "../format.js";
import { fetchedTable, numeric, section } from "./tables.js";

const COLUMNS = [
  { title: "Index", cell: ({ index }) => index },
  { title: "Outcome", cell: ({ result }) => words(result.outcome) },
  numeric("Solutions", ({ result }) => count(result.solutions.length)),
  { title: "First solution", kind: "vector", cell: ({ result: { solutions: [first] } }) => first && vector(first.x) },
  numeric("Residual", ({ result: { solutions: [first] } }) => first && rough(first.residual)),
];

export function batchView(_, { job }) {
  const path = `${jobPath(job.id)}/items`;
  const items = async (offset, limit) => (await callJson(`${path}?offset=${offset}&limit=${limit}`)).items;
  return section("Problems", fetchedTable("Problems of the batch", COLUMNS, job.progress.done, items));
}
