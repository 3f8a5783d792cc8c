// Tables, which scroll sideways when the screen is narrow and come in pages when they are long.

import { button, element, fill, hint } from "../dom.js";
import { count } from "../format.js";

const PAGE_ROWS = 10;

/** A column is `{title, cell(row, index), kind}`, where `kind` is its class. The first one heads its row. */
export function table(label, columns, rows, first = 0) {
  const heads = columns.map(({ title, kind }) => element("th", { scope: "col", class: kind }, title));
  const cells = (row, index) =>
    columns.map(({ cell, kind }, column) => {
      return element(column ? "td" : "th", { class: kind, scope: !column && "row" }, cell(row, first + index));
    });
  const body = element("tbody", {}, rows.map((row, index) => element("tr", {}, cells(row, index))));
  const content = element("table", { "aria-label": label }, element("thead", {}, element("tr", {}, heads)), body);
  return element("div", { class: "scroller" }, content);
}

export const numeric = (title, cell) => ({ title, cell, kind: "number" });

/** A numeric column that a phone leaves out. */
export const minor = (title, cell) => ({ title, cell, kind: "number minor" });

export function pagedTable(label, columns, rows) {
  if (rows.length <= PAGE_ROWS) return table(label, columns, rows);
  return fetchedTable(label, columns, rows.length, (first, limit) => rows.slice(first, first + limit));
}

/** `rowsFrom(first, limit)` gives a page's rows, or the promise of them. */
export function fetchedTable(label, columns, total, rowsFrom) {
  const pages = Math.max(Math.ceil(total / PAGE_ROWS), 1);
  const holder = element("div");
  const onchange = () => turnTo(Math.trunc(input.valueAsNumber) || 1);
  const input = element("input", { type: "number", min: 1, max: pages, "aria-label": `${label}: page`, onchange });
  let page;

  async function turnTo(wanted) {
    const turned = (input.value = page = Math.min(Math.max(wanted, 1), pages));
    const first = (page - 1) * PAGE_ROWS;
    try {
      const rows = await rowsFrom(first, PAGE_ROWS);
      if (turned === page) fill(holder, table(label, columns, rows, first));
    } catch (error) {
      fill(holder, hint(error.message));
    }
  }

  turnTo(1);
  const step = (text, by) => button(text, () => turnTo(page + by), { "aria-label": `${label}: ${text} page` });
  const controls = [step("Previous", -1), input, `of ${count(pages)}`, step("Next", 1)];
  return element("div", {}, holder, pages > 1 && element("div", { class: "pager" }, controls));
}

/** Pairs of a name and a value; those without a value are left out. */
export function facts(pairs) {
  const given = pairs.filter((pair) => pair?.[1]);
  const entries = given.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  return element("dl", { class: "facts" }, entries);
}

export const section = (title, ...content) =>
  element("section", { class: "stack tight" }, element("h3", {}, title), content);
