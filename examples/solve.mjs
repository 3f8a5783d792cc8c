// Find x in the second-order cone with Mx + q in it too, and orthogonal to x. Needs Node 18 or later.
const url = process.env.GSOCCP_URL ?? "http://127.0.0.1:8000";

const M = [[2, 1, 0], [-1, 3, 1], [0.03125, -2, 4]];
const q = Float64Array.of(-8, -11, -14.15625);

async function call(path, body) {
  const response = await fetch(url + path, body && { method: "POST", body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

// JSON.stringify writes a typed array as an object, and Infinity as null: use Array.from, and "inf".
let job = await call("/solve", { problem: { F: { matrix: M, offset: Array.from(q) } } });
while (job.status === "queued" || job.status === "running") job = await call(`/jobs/${job.id}?wait=30`);

if (job.result?.outcome !== "solved") throw new Error((job.error ?? job.result)?.message);
console.log("x =", ...job.result.solutions[0].x);
