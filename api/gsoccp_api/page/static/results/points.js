// The table of solutions, and that of the end points that are not solutions.

import { announce, button, element, fill, hint } from "../dom.js";
import { count, counted, percent, rough, vector } from "../format.js";
import { pointDetails } from "./details.js";
import { minor, numeric, pagedTable } from "./tables.js";

export const SOLUTIONS = {
  list: "solutions",
  prefix: "S",
  title: "Solutions",
  note: "Each was verified from x, F(x) and G(x) alone.",
};
export const END_POINTS = {
  list: "end_points",
  prefix: "E",
  title: "Other end points",
  note: "These are not solutions, however small their merit.",
};

export const pointName = (kind, index) => `${kind.prefix}${index + 1}`;

export function pointsSection(kind, result) {
  const points = result[kind.list];
  if (!points.length) return null;
  const details = element("div");
  const opener = { title: element("span", { class: "visually-hidden" }, "Details"), cell: detailsButton };
  let open = null;

  function detailsButton(point, index) {
    const name = pointName(kind, index);
    const onclick = ({ currentTarget }) => {
      open = open === index ? null : index;
      for (const other of box.querySelectorAll("[aria-expanded]")) other.ariaExpanded = "false";
      currentTarget.ariaExpanded = String(open !== null);
      fill(details, open !== null && pointDetails(name, point, result.variables));
      if (open !== null) announce(`The details of ${name} follow the table.`);
      details.scrollIntoView({ block: "nearest" });
    };
    const states = { "aria-label": `Details of ${name}`, "aria-expanded": String(open === index) };
    return button("Details", onclick, { class: "link", ...states });
  }

  const cut = result[`more_${kind.list}`] && ` More were found than the ${count(points.length)} listed.`;
  const box = element(
    "section",
    { class: `found ${kind.list} stack tight` },
    element("div", { class: "title" }, element("h3", {}, kind.title), hint(kind.note, cut)),
    pagedTable(kind.title, [...pointColumns(kind, result), opener], points),
    details,
  );
  return box;
}

export function pointColumns(kind, result) {
  const points = result[kind.list];
  const names = result.variables ? nameList(result.variables) : "x";
  return [
    { title: "Point", cell: (_, index) => pointName(kind, index) },
    { title: names, kind: "vector", cell: (point) => [vector(point.x), ...tags(point)] },
    minor("Starts", ({ hits }) => [count(hits), element("small", {}, percent(hits / result.summary.starts))]),
    numeric("Residual", (point) => rough(point.residual)),
    points.some((point) => point.auxiliary) && minor("Merit", (point) => rough(point.merit)),
  ].filter(Boolean);
}

const nameList = (names) => `(${names.slice(0, 6).join(", ")}${names.length > 6 ? ", …" : ""})`;

function tags({ isolated, contact }) {
  const totals = {};
  for (const state of contact?.states ?? []) totals[state] = (totals[state] ?? 0) + 1;
  const texts = Object.entries(totals).map(([state, total]) => `${counted(total, "contact")} ${state}`);
  if (isolated === false) texts.push("not isolated");
  return texts.map((text) => element("span", { class: "tag" }, text));
}
