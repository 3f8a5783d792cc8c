// The API key: asked for when the server wants one, and kept for this tab only.

import { byId } from "./dom.js";

const STORED = "gsoccp-key";
const [form, input, change] = [byId("key-form"), byId("key"), byId("key-change")];
const storage = tabStorage();
let key = storage?.getItem(STORED) ?? null;
let waiting = [];

export const currentKey = () => key;
export const keyIsNeeded = () => key !== null || !form.hidden;

/** Resolves once the user has entered a key. */
export function askForKey() {
  show(key ? "The server did not accept that key." : "This server needs a key. It is kept until this tab closes.");
  return new Promise((resolve) => waiting.push(resolve));
}

function show(reason) {
  byId("key-reason").textContent = reason;
  form.hidden = false;
  input.focus();
}

function tabStorage() {
  try {
    return sessionStorage;
  } catch {
    return null; // the browser is set to keep nothing
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const entered = input.value.trim();
  if (!/^[ -~]+$/.test(entered)) return show("A key holds only ASCII letters, digits and punctuation.");
  key = entered;
  storage?.setItem(STORED, key);
  form.reset();
  [form.hidden, change.hidden] = [true, false];
  change.focus();
  for (const resolve of waiting) resolve();
  waiting = [];
});
change.addEventListener("click", () => show("The new key replaces the one in use."));
change.hidden = key === null;
