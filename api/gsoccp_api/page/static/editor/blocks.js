// The editor of a product of cones: a row of fields for each block.

import { button, byId, element, fill } from "../dom.js";
import { readControl, writeControl } from "./codecs.js";

const TYPES = {
  soc: { title: "Second-order cone", fields: ["dim", "count", "weights"] },
  nonneg: { title: "Nonnegative", fields: ["dim", "count"] },
  free: { title: "Free (F = 0)", fields: ["dim", "count"] },
  zero: { title: "Zero (G = 0)", fields: ["dim", "count"] },
  box: { title: "Box", fields: ["dim", "count", "lower", "upper"] },
  coulomb: { title: "Coulomb friction", fields: ["dim", "mu"] },
};
const FIELDS = {
  dim: { title: "Rows", type: "number" },
  count: { title: "Copies", type: "number", placeholder: "1" },
  weights: { title: "Weights", type: "numbers", placeholder: "all 1" },
  lower: { title: "Lower", type: "bound", placeholder: "-inf" },
  upper: { title: "Upper", type: "bound", placeholder: "inf" },
  mu: { title: "μ, one per contact", type: "numbers" },
};
const NEW_BLOCK = { type: "soc", dim: 2 };
const [list, addButton] = [byId("blocks"), byId("add-block")];
const reportEdit = () => list.dispatchEvent(new Event("input", { bubbles: true }));

export const readBlocks = () => Array.from(list.children, readBlock);

export function writeBlocks(blocks = [NEW_BLOCK]) {
  fill(list, blocks.map(blockRow));
}

function readBlock(row) {
  const controls = row.querySelectorAll("[data-name]");
  return Object.fromEntries(Array.from(controls, (control) => [control.dataset.name, readControl(control)]));
}

function blockRow(block, index) {
  const path = `problem.cones[${index}]`;
  const control = (tag, name, attributes, ...children) => {
    const node = element(tag, { "data-name": name, "data-field": `${path}.${name}`, ...attributes }, children);
    writeControl(node, block[name]);
    return node;
  };
  const choices = Object.entries(TYPES).map(([value, { title }]) => element("option", { value }, title));
  const type = control("select", "type", { "data-type": "word", onchange: () => retype(index) }, choices);
  const inputs = (TYPES[block.type]?.fields ?? []).map((name) => {
    const { title, type, placeholder } = FIELDS[name];
    return element("label", { class: name }, title, control("input", name, { "data-type": type, placeholder }));
  });
  return element(
    "div",
    { class: "block field", role: "group", "aria-label": `Block ${index + 1}`, "data-field": path, tabindex: -1 },
    element("label", { class: "type" }, `Block ${index + 1}`, type),
    inputs,
    button("×", () => remove(index), { class: "remove", "aria-label": `Remove block ${index + 1}` }),
  );
}

function retype(index) {
  writeBlocks(readBlocks());
  list.children[index].querySelector("select").focus();
}

function remove(index) {
  writeBlocks(readBlocks().filter((_, other) => other !== index));
  addButton.focus();
  reportEdit();
}

addButton.addEventListener("click", () => {
  writeBlocks([...readBlocks(), NEW_BLOCK]);
  list.lastChild.querySelector("select").focus();
  reportEdit();
});
