// Numbers and lists of them, as people type them. What is not a number stays text, for the server to judge.

import { itemsOf, refusalAt, trimmed, wordsOf } from "./lines.js";

const DECIMAL = /^[-+−]?(\d+\.?\d*|\.\d+)(e[-+−]?\d+)?$/i;
const INFINITE = /^[-+−]?inf(inity)?$/i;
const WRAPPED = /^(?:(?:np\.|numpy\.)?array\()?\[(.*)\]\)?[,;]?$|^\(([^()]*,[^()]*)\)[,;]?$/ds;
export const WITH_DECIMAL_COMMA = /^[-+−]?\d+,\d+(e[-+−]?\d+)?$/i;

export const isDecimal = (text) => DECIMAL.test(text);

export function readNumber(text) {
  const plain = text.replaceAll("−", "-");
  const value = Number(plain);
  const losesDigits = /^[+-]?\d+$/.test(plain) && String(Math.abs(value)) !== plain.replace(/^[+-]?0*(?=\d)/, "");
  return isDecimal(plain) && Number.isFinite(value) && !losesDigits ? value : plain;
}

/** Numbers, or expressions of parameters. Spaces separate numbers only, so `cap - 1` is one entry. */
export function readNumbers(piece) {
  const whole = trimmed(piece);
  const inside = WRAPPED.exec(whole.text)?.indices.findLast(Boolean);
  if (!inside) refuseDecimalCommas(whole);
  const list = inside ? { text: whole.text.slice(...inside), offset: whole.offset + inside[0] } : whole;
  return itemsOf(list, /[,;\t]/).flatMap((item) => {
    const words = wordsOf(item).map(({ text }) => text);
    return (words.every((word) => isDecimal(word) || INFINITE.test(word)) ? words : [item.text]).map(readNumber);
  });
}

/** `0,5` is a half to some and two numbers to others. */
function refuseDecimalCommas(piece) {
  const words = itemsOf(piece, /[\s;]/).map((word) => ({ ...word, text: word.text.replace(/,$/, "") }));
  const doubtful = words.find(({ text }) => WITH_DECIMAL_COMMA.test(text));
  if (!doubtful) return;
  const [one, two] = [".", ", "].map((mark) => doubtful.text.replace(",", mark));
  throw refusalAt(
    doubtful,
    `“${doubtful.text}” may be one number or two. Write “${one}” for one, or “${two}” for two.`,
  );
}
