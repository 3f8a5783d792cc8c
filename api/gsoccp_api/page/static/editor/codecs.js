// Between a field's text and its value in a request. What is not a number stays text, for the server to judge.

import { Refusal } from "../api.js";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The lines that hold something, each with its place in the text. */
export function linesOf(text) {
  return Array.from(text.matchAll(/\S(?:.*\S)?/g), (match) => ({ text: match[0], offset: match.index }));
}

/** A `name = value` line as its name and its value's text and place; null if it has another form. */
export function splitNamed(line) {
  const match = /^([^=]+?)\s*=\s*/.exec(line.text);
  return match && { name: match[1], text: line.text.slice(match[0].length), offset: line.offset + match[0].length };
}

function readNumber(text) {
  const plain = text.replaceAll("−", "-");
  const value = Number(plain);
  const losesDigits = /^[+-]?\d+$/.test(plain) && String(Math.abs(value)) !== plain.replace(/^[+-]?0*(?=\d)/, "");
  return DECIMAL.test(plain) && Number.isFinite(value) && !losesDigits ? value : text;
}

const readNames = (text) => text.split(/[\s,;]+/).filter(Boolean);
const readNumbers = (text) => readNames(text.replace(/^[[(]|[\])][,;]?$/g, "")).map(readNumber);
const onlyOrAll = (list) => (list.length === 1 ? list[0] : list);
const writeList = (values) => [values].flat().join(", ");

function named(readValue) {
  return {
    read(text, field) {
      const values = new Map();
      linesOf(text).forEach((line, index) => {
        const entry = splitNamed(line);
        const place = { field: `${field}[${index}]` };
        if (!entry) throw new Refusal("Write this line as name = value.", place);
        if (values.has(entry.name)) throw new Refusal(`${entry.name} is given twice.`, place);
        values.set(entry.name, readValue(entry.text));
      });
      return Object.fromEntries(values);
    },
    write: (values) => Object.entries(values).map(([name, value]) => `${name} = ${value}`).join("\n"),
  };
}

/** By a control's `data-type`. */
const CODECS = {
  word: { read: String, write: String },
  flag: { read: (text) => text === "true", write: String },
  number: { read: readNumber, write: String },
  numbers: { read: readNumbers, write: writeList },
  bound: { read: (text) => onlyOrAll(readNumbers(text)), write: writeList },
  names: { read: readNames, write: writeList },
  lines: { read: (text) => linesOf(text).map((line) => line.text), write: (lines) => [lines].flat().join("\n") },
  points: {
    read: (text) => onlyOrAll(linesOf(text).map((line) => readNumbers(line.text))),
    write: (points) => (Array.isArray(points[0]) ? points : [points]).map(writeList).join("\n"),
  },
  namedNumbers: named(readNumber),
  namedLines: named(String),
};

/** An empty control reads as undefined, which JSON leaves out. */
export function readControl(control) {
  const text = control.value.trim();
  return text ? CODECS[control.dataset.type].read(text, control.dataset.field) : undefined;
}

export function writeControl(control, value) {
  control.value = value === undefined || value === null ? "" : CODECS[control.dataset.type].write(value);
}
