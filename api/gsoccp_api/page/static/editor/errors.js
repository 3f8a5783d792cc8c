// Shows a refusal at the control that caused it, with the caret on the character.

import { byId, element } from "../dom.js";
import { linesOf, splitNamed } from "./codecs.js";

const ERROR_ID = "field-error";
const EXCERPT_REACH = 24;
const editor = byId("editor");

/** `fallback` is the control to blame when none has the refusal's field. */
export function showError(refusal, fallback) {
  clearError();
  const control = controlFor(refusal.field) ?? fallback;
  const place = control && placeIn(control, refusal);
  const message = place?.line ? `Line ${place.line}${causeAfterPlace(refusal)}` : refusal.message;
  const shown = element("div", { id: ERROR_ID, class: "error", role: "alert" }, message, place?.excerpt);
  if (!control) return byId("actions").prepend(shown);
  control.closest(".field").append(shown);
  control.closest("details")?.setAttribute("open", "");
  control.setAttribute("aria-invalid", "true");
  control.setAttribute("aria-describedby", ERROR_ID);
  control.focus();
  if (place) control.setSelectionRange(place.start, place.end);
  control.closest(".field").scrollIntoView({ block: "nearest" });
}

export function clearError() {
  byId(ERROR_ID)?.remove();
  for (const control of editor.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

/** The control of the longest path that leads to the field, or else the first control inside the field. */
function controlFor(field) {
  const leadsTo = (outer, inner) => inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);
  const controls = [...editor.querySelectorAll("[data-field]")].filter((control) => !control.closest("[hidden]"));
  const around = controls.filter((control) => leadsTo(control.dataset.field, field));
  around.sort((a, b) => b.dataset.field.length - a.dataset.field.length);
  return around[0] ?? (field.includes(".") ? controls.find((control) => leadsTo(field, control.dataset.field)) : null);
}

function placeIn(control, { field, position }) {
  if (control.tagName !== "TEXTAREA" || !control.dataset.field) return null;
  const entry = entryIn(control.value, field.slice(control.dataset.field.length));
  if (!entry) return null;
  const line = control.value.slice(0, entry.offset).split("\n").length;
  if (position === null) return { line, start: entry.offset, end: entry.offset + entry.text.length };
  // The server counts characters, and JavaScript counts UTF-16 units.
  const characters = Array.from(entry.text);
  const [before, culprit] = [characters.slice(0, position - 1), characters[position - 1] ?? ""];
  const start = entry.offset + before.join("").length;
  return { line, start, end: start + culprit.length, excerpt: excerpt(before, culprit, characters.slice(position)) };
}

/** The line that `[index]` or `.name` stands for. */
function entryIn(text, step) {
  const index = /^\[(\d+)\]$/.exec(step);
  const lines = linesOf(text);
  return index ? lines[index[1]] : lines.map(splitNamed).find((entry) => entry && `.${entry.name}` === step);
}

function excerpt(before, culprit, after) {
  const ellipsis = (characters) => characters.length > EXCERPT_REACH && "…";
  const [head, tail] = [before.slice(-EXCERPT_REACH).join(""), after.slice(0, EXCERPT_REACH).join("")];
  return element("code", {}, ellipsis(before), head, element("mark", {}, culprit || " "), tail, ellipsis(after));
}

/** The server's sentence begins with the field's path, which the line number stands in for. */
function causeAfterPlace({ message, field }) {
  return message.startsWith(field) ? message.slice(field.length) : `: ${message}`;
}
