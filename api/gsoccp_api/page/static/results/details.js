// All that is known of one point.

import { element } from "../dom.js";
import { count, number, rough, variableName, vector } from "../format.js";
import { diagnosticsView } from "./diagnostics.js";
import { facts, numeric, pagedTable } from "./tables.js";

const DIGITS = 10;
const SYMBOLS = { lambda: "λ", mu: "μ", xi: "ξ", nu: "ν", zeta: "ζ", alpha: "α" };

export function pointDetails(name, point, variables) {
  const { violations, contact, diagnostics } = point;
  const auxiliary = Object.entries(point.auxiliary ?? {}).filter(([, values]) => values.length);
  const columns = [
    { title: "Variable", cell: (_, row) => variableName(variables, row) },
    ...["x", "F", "G"].map((map) => numeric(map, (_, row) => number(point[map][row], DIGITS))),
  ];
  return element(
    "section",
    { class: "details stack", "aria-label": `Details of ${name}` },
    element("h4", {}, `Point ${name}`),
    facts([
      ["Distance of G from K", rough(violations.G)],
      ["Distance of F from K*", rough(violations.F)],
      ["F · G", rough(violations.complementarity)],
      ["Starts", count(point.hits)],
      ["Merit", number(point.merit, 5)],
      ["Worst block", point.worst_block],
      contact && ["Contact error", rough(contact.error)],
    ]),
    pagedTable(`Values at ${name}`, columns, point.x),
    contact && contactTable(name, contact.states),
    auxiliary.length > 0 && [element("h5", {}, "Auxiliary variables"), facts(auxiliary.map(auxiliaryFact))],
    diagnostics && diagnosticsView(diagnostics),
  );
}

function auxiliaryFact([name, values]) {
  return [SYMBOLS[name] ?? name, values.length === 1 ? number(values[0], 4) : vector(values, 4)];
}

function contactTable(name, states) {
  const columns = [{ title: "Contact", cell: (_, index) => index + 1 }, { title: "State", cell: (state) => state }];
  return pagedTable(`Contacts at ${name}`, columns, states);
}
