// Builds elements. Strings become text nodes, and nothing on the page ever parses markup.

export const byId = (id) => document.getElementById(id);

/** Attributes that are false or missing are left off, and `on…` ones are listeners. So are empty children. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return node;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;

export const hint = (...text) => element("p", { class: "hint" }, text);

export const button = (text, onclick, attributes = {}) =>
  element("button", { type: "button", onclick, ...attributes }, text);

export const tag = (text, tone = "") => element("span", { class: `tag ${tone}` }, text);

/** Shows a sentence in its place, or hides the place. The same sentence is not read out again. */
export function say(node, text) {
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
  node.hidden = !text;
}

/** Tells screen readers. */
export function announce(text) {
  byId("announcer").textContent = text;
}
