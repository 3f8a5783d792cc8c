// Find x in the second-order cone with Mx + q in it too, and orthogonal to x, with types generated from /openapi.json.
import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

const client = createClient<paths>({ baseUrl: process.env.GSOCCP_URL ?? "http://127.0.0.1:8000" });

const matrix = [[2, 1, 0], [-1, 3, 1], [0.03125, -2, 4]];
const offset = [-8, -11, -14.15625];

function unwrap<Data>({ data, error }: { data?: Data; error?: components["schemas"]["ProblemDetails"] }): Data {
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

let job: components["schemas"]["Job"];
job = unwrap(await client.POST("/solve", { body: { problem: { F: { matrix, offset } } } }));
while (job.status === "queued" || job.status === "running") {
  const id: string = job.id;
  job = unwrap(await client.GET("/jobs/{id}", { params: { path: { id }, query: { wait: 30 } } }));
}

// The job's kind tells the compiler which result it holds.
if (job.kind !== "solve" || job.result?.outcome !== "solved") throw new Error(job.error?.message ?? "Not solved.");
const x: (number | null)[] = job.result.solutions[0].x;
console.log("x =", ...x);
