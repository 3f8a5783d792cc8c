// Requests as JSON text.

const LINE_WIDTH = 48;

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

/** The object that the text holds; null if it holds none, or a number that JavaScript would change. */
export function parseRequest(text) {
  try {
    const value = JSON.parse(text, (_, item) => {
      if (typeof item === "number" && Math.abs(item) > Number.MAX_SAFE_INTEGER) throw new RangeError();
      return item;
    });
    return typeof value === "object" && !Array.isArray(value) ? value : null;
  } catch {
    return null;
  }
}
