// Find x in the second-order cone with Mx + q in it too, and orthogonal to x, with types generated from /openapi.json.
import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

const client = createClient<paths>({ baseUrl: process.env.GSOCCP_URL ?? "http://127.0.0.1:8000" });

const matrix = [[2, 1, 0], [-1, 3, 1], [0.03125, -2, 4]];
const offset = [-8, -11, -14.15625];

let answer = await client.POST("/solve", { body: { problem: { F: { matrix, offset } } } });
while (answer.data?.status === "queued" || answer.data?.status === "running") {
  answer = await client.GET("/jobs/{id}", { params: { path: { id: answer.data.id }, query: { wait: 30 } } });
}
if (answer.error) throw new Error(answer.error.detail);

// The job's kind tells the compiler which result it holds.
const job = answer.data;
if (job.kind !== "solve" || job.result?.outcome !== "solved") throw new Error(job.error?.message ?? "Not solved.");
const x: (number | null)[] = job.result.solutions[0].x;
console.log("x =", ...x);
