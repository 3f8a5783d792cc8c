// One text for all requests that ask the same: keys in order, defaults spelt out or left out, and no label.

export const rowsOf = ({ F }) => (F?.matrix ?? F)?.length ?? 0;

export function meaningOf(route, request) {
  const { formulation, diagnostics, label, ...options } = request.options ?? {};
  if (formulation !== "auto") options.formulation = formulation;
  if (diagnostics !== false) options.diagnostics = diagnostics;
  return orderedJson({ ...request, route, problem: withCone(request.problem), options });
}

/** Text that is no JSON object means itself. */
export function meaningOfText(route, text) {
  try {
    return meaningOf(route, JSON.parse(text));
  } catch {
    return text;
  }
}

function withCone(problem) {
  if (!problem || problem.cones || !rowsOf(problem)) return problem;
  return { ...problem, weights: undefined, cones: [{ type: "soc", dim: rowsOf(problem), weights: problem.weights }] };
}

function orderedJson(request) {
  const inOrder = (value) => Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
  return JSON.stringify(request, (_, value) => {
    return value && typeof value === "object" && !Array.isArray(value) ? inOrder(value) : value;
  });
}
