// Between a control's text and its value in a request.

import { Refusal } from "../refusal.js";
import { bounds } from "./bounds.js";
import { itemsOf, linesOf, refusalAt, splitNamed, trimmed, wordsOf } from "./lines.js";
import { readMatrix, readVector } from "./matrix.js";
import { isDecimal, readNumber, readNumbers } from "./numbers.js";

const whole = (text) => ({ text, offset: 0 });
const onlyOrAll = (list) => (list.length === 1 ? list[0] : list);
const writeList = (values) => [values].flat().join(", ");
const readNames = (text) => itemsOf(whole(text), /[\s,;]/).map((item) => item.text);
const lineAt = (text, step) => linesOf(text)[/^\[(\d+)\]$/.exec(step)?.[1]];

/** The cells `2` and `-1` of a pasted matrix would pass for the expression 2 − 1. */
function readExpression(line) {
  const words = wordsOf({ ...line, text: line.text.replace(/[[\],;]/g, " ") });
  const isNumbers = words.length > 1 && words.every(({ text }) => isDecimal(text)) && !/^\d+,\d+$/.test(line.text);
  if (isNumbers || /[\w.)] *\t *[-+−]?[\w.(]/.test(line.text)) {
    throw refusalAt(line, "This is a row of a table, not one expression. Paste a matrix in the Matrix view.");
  }
  return line.text;
}

function readNamed(pieces, mark, form, readValue) {
  const values = new Map();
  for (const piece of pieces) {
    const entry = splitNamed(piece, mark);
    if (!entry) throw refusalAt(piece, `Write this as ${form}.`);
    if (values.has(entry.name)) throw refusalAt(piece, `${entry.name} is given twice.`);
    values.set(entry.name, readValue(entry.text));
  }
  return Object.fromEntries(values);
}

const writeNamed = (values, joint) => Object.entries(values).map((entry) => entry.join(joint));

function namedLines(joint, form, readValue) {
  const mark = joint.trim();
  return {
    read: (text) => readNamed(linesOf(text), mark, form, readValue),
    write: (values) => writeNamed(values, joint).join("\n"),
    locate: (text, step) =>
      linesOf(text)
        .map((line) => splitNamed(line, mark))
        .find((one) => `.${one?.name}` === step),
  };
}

function readPoint(line) {
  return line.text.includes("=")
    ? readNamed(itemsOf(line, /[,;]/), "=", "name = number", readNumber)
    : readNumbers(line);
}

const writePoint = (point) => writeList(Array.isArray(point) ? point : writeNamed(point, " = "));

/** By a control's `data-type`. `locate(text, step)` finds the entry for a last step, `[2]` or `.name`. */
const CODECS = {
  word: { read: (text) => text.trim(), write: String },
  flag: { read: (text) => text === "true", write: String },
  number: { read: (text) => readNumber(text.trim()), write: String },
  numbers: { read: (text) => readNumbers(whole(text)), write: writeList },
  bound: { read: (text) => onlyOrAll(readNumbers(whole(text))), write: writeList },
  names: { read: readNames, write: writeList },
  labels: {
    read: (text) => linesOf(text).map((line) => line.text),
    write: (lines) => lines.join("\n"),
    locate: lineAt,
  },
  expression: { read: (text) => text.trim(), write: String, locate: (text) => trimmed(whole(text)) },
  lines: { read: (text) => linesOf(text).map(readExpression), write: (lines) => lines.join("\n"), locate: lineAt },
  points: {
    read: (text) => onlyOrAll(linesOf(text).map(readPoint)),
    write: (points) => (typeof points[0] === "object" ? points : [points]).map(writePoint).join("\n"),
  },
  matrix: { read: readMatrix, write: (rows) => rows.map((row) => row.join("\t")).join("\n") },
  vector: { read: readVector, write: (values) => values.join(values.every(Number.isFinite) ? "\t" : "\n") },
  namedNumbers: namedLines(" = ", "name = number", readNumber),
  namedLines: namedLines(" = ", "name = expression", String),
  relations: namedLines(": ", "name: left <= right, or with >= or ==", String),
  bounds,
};

/** An empty text reads as undefined, which JSON leaves out. A refusal is given the field. */
export function readText(type, text, field) {
  try {
    return text?.trim() ? CODECS[type].read(text) : undefined;
  } catch (error) {
    throw error instanceof Refusal ? Object.assign(error, { field }) : error;
  }
}

export const writeText = (type, value) => (value === undefined || value === null ? "" : CODECS[type].write(value));

export const locate = (type, text, step) => CODECS[type]?.locate?.(text, step);
