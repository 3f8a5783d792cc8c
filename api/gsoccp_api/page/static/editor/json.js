// Requests as JSON text.

import { readNumber } from "./numbers.js";

const LINE_WIDTH = 48;
const TOKEN = /("(?:[^"\\]|\\.)*")\s*:|"(?:[^"\\]|\\.)*"|[{}[\]]|[^\s,:{}[\]"]+/g;

/** Indented, but with what is short, and every list of numbers, on one line. */
export function prettyJson(value, indent = "") {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const isList = Array.isArray(value);
  const inner = `${indent}  `;
  const parts = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => (isList ? "" : `${JSON.stringify(name)}: `) + prettyJson(item, inner));
  const [open, close] = isList ? "[]" : "{}";
  const line = open + parts.join(", ") + close;
  const isNumbers = isList && value.every((item) => typeof item === "number");
  if (isNumbers || (indent && inner.length + line.length <= LINE_WIDTH && !line.includes("\n"))) return line;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** A Blob's text. PowerShell 5 saves JSON as UTF-16, with a byte order mark. */
export async function textOf(blob) {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
}

/** The object that the text holds; null if it holds none, or if JavaScript would change a number or drop a field. */
export function parseRequest(text) {
  try {
    const value = JSON.parse(text);
    const paths = new Set();
    for (const { path, text: token } of valuesIn(text)) {
      const isChanged = /^-?\d/.test(token) && typeof readNumber(token) !== "number";
      if (isChanged || paths.has(path)) return null;
      paths.add(path);
    }
    return typeof value === "object" && !Array.isArray(value) ? value : null;
  } catch {
    return null;
  }
}

/** The first token of each value, as `{path, text, offset}`. Paths are written as in the server's errors. */
export function* valuesIn(text) {
  const around = [];
  for (const { 0: token, 1: key, index: offset } of text.matchAll(TOKEN)) {
    const inner = around.at(-1);
    if (key !== undefined) inner.step = `.${JSON.parse(key)}`;
    else if (token === "}" || token === "]") around.pop();
    else {
      const path = inner ? inner.path + (inner.step ?? `[${inner.entries++}]`) : "";
      yield { path: path.slice(1), text: token, offset };
      if (token === "{" || token === "[") around.push({ path, entries: 0 });
    }
  }
}
