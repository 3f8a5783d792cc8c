// The traces of the plane picture, bottom first, and their legend.

import { INK, legendEntry } from "./plotly.js";

const REGIONS = [
  { margin: "G_margin", text: "G(x) ∈ K", colour: "rgba(0, 114, 178, 0.17)" },
  { margin: "F_margin", text: "F(x) ∈ K*", colour: "rgba(230, 159, 0, 0.2)" },
];
const BOTH = "rgb(215, 216, 194)"; // the second colour over the first, on white
const CURVE = { text: "F · G = 0", colour: "#46566a" };
const CLEAR = "rgba(255, 255, 255, 0)";

/** `sample` is an answer of POST /sample. */
export function regionTraces(sample) {
  const levelZero = (z, coloring) => {
    const contours = { start: 0, end: 0, size: 1, coloring };
    return { type: "contour", x: sample.x1, y: sample.x2, z, contours, showscale: false, hoverinfo: "skip" };
  };
  const regions = REGIONS.map(({ margin, text, colour }) => {
    const colorscale = [[0, CLEAR], [0.5, CLEAR], [0.5, colour], [1, colour]];
    return { ...levelZero(sample[margin], "fill"), name: text, colorscale, line: { width: 0, smoothing: 0 } };
  });
  const line = { color: CURVE.colour, width: 1.4, smoothing: 0 };
  return [...regions, { ...levelZero(sample.complementarity, "none"), name: CURVE.text, line }];
}

const coordinates = (points) => ({ x: points.map((x) => x[0]), y: points.map((x) => x[1]) });

export function startTrace({ name, colour, solved, starts }) {
  const marker = solved
    ? { color: colour, size: 6.5, opacity: 0.9 }
    : { symbol: "x-thin", size: 6, line: { color: colour, width: 1.6 } };
  const hovertemplate = `Start (%{x:.4g}, %{y:.4g}) ended at ${name}<extra></extra>`;
  return { name: `Starts to ${name}`, mode: "markers", ...coordinates(starts), marker, hovertemplate };
}

/** A label goes on the side away from the nearest other point, so that those of close points stay apart. */
function labelSide([x, y], others) {
  const distance = (other) => Math.hypot(other[0] - x, other[1] - y) || Infinity;
  const [nearX, nearY] = others.reduce((best, other) => (distance(other) < distance(best) ? other : best));
  return `${nearY > y ? "bottom" : "top"} ${nearX > x ? "left" : "right"}`;
}

export function pointTrace({ name, colour, solved, points }, everyPoint) {
  const isAlone = points.length === 1;
  const marker = solved
    ? { symbol: "diamond", color: colour, size: isAlone ? 12 : 7, line: { color: INK, width: isAlone ? 1.5 : 0.8 } }
    : { symbol: "square-open", color: colour, size: isAlone ? 10 : 7, line: { width: 2 } };
  return {
    name,
    mode: isAlone ? "markers+text" : "markers",
    ...coordinates(points.map(({ x }) => x)),
    text: points.map((point) => point.name),
    textposition: isAlone ? labelSide(points[0].x, everyPoint) : undefined,
    textfont: { weight: 600 },
    marker,
    hovertemplate: "%{text} (%{x:.6g}, %{y:.6g})<extra></extra>",
  };
}

export function legend(groups, hasRegions) {
  const regions = REGIONS.map(({ colour, text }) => legendEntry("area", colour, text));
  const has = (solved) => groups.some((group) => group.solved === solved && group.points.length);
  const started = groups.filter((group) => group.starts.length);
  return [
    hasRegions && [...regions, legendEntry("area", BOTH, "Both"), legendEntry("line solid", CURVE.colour, CURVE.text)],
    has(true) && legendEntry("diamond", INK, "Solution"),
    has(false) && legendEntry("square", INK, "Other end point"),
    started.map(({ name, colour, solved }) => legendEntry(solved ? "disc" : "cross", colour, `Start led to ${name}`)),
  ];
}
