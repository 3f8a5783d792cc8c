// A point's contacts: the force, the velocity and the state of each in one row.

import { element, hint } from "../dom.js";
import { capitalised, count, vector } from "../format.js";
import { CONTACTS } from "./cones.js";
import { filteredTable } from "./tables.js";

const DIGITS = 5;

/** `[[state, how many]]` */
export const stateCounts = (states) => Array.from(Map.groupBy(states, String), ([state, all]) => [state, all.length]);

/** `cones` is null where the rows of each contact are not known. */
export function contactsView(name, { F, G, contact: { states } }, cones) {
  const rows = cones && rowsOfContacts(cones);
  const contacts = states.map((state, index) => ({ state, index }));
  const part = (title, values) => ({ title, cell: ({ index }) => vector(values.slice(...rows[index]), DIGITS) });
  const columns = [
    { title: "Contact", cell: ({ index }) => index + 1 },
    { title: "State", cell: ({ state }) => state },
    ...(rows ? [part("Force", G), part("Velocity", F)] : []),
  ];
  const choices = stateCounts(states).map(([value, total]) => {
    return element("option", { value }, `${capitalised(value)} (${count(total)})`);
  });
  const all = element("option", { value: "" }, `All (${count(states.length)})`);
  const control = element("select", { class: "filter", "aria-label": `Contacts at ${name}: state` }, all, choices);
  const keeps = ({ state }, wanted) => !wanted || state === wanted;
  const order = cones?.some(({ type }) => type === "rolling")
    ? "then the tangents, then any rolling"
    : "then the tangents";
  return [
    element("div", { class: "card-head" }, element("h5", {}, "Contacts"), control),
    hint(rows ? `The normal comes first, ${order}.` : "Forces are in G and velocities in F, below."),
    filteredTable(`Contacts at ${name}`, columns, contacts, { control, keeps }),
  ];
}

/** Each contact's `[first, end]`. */
function rowsOfContacts(cones) {
  const rows = [];
  let first = 0;
  for (const { type, dim, count: copies } of cones) {
    for (let copy = 0; CONTACTS.includes(type) && copy < copies; copy++)
      rows.push([first + copy * dim, first + (copy + 1) * dim]);
    first += copies * dim;
  }
  return rows;
}
