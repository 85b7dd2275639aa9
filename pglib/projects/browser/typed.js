// Numbers and names, as people type them.

/** Something that the reader can mend. */
class Mistake extends Error {}

const CURRENCY = /[a-z]{0,2}\p{Sc}|usd|eur|gbp|chf|jpy|cad|aud|inr|sek|nok|dkk|pln|kr\.?|zł/iu;
const UNITS = { money: CURRENCY, percent: /%/ };
const MULTIPLES = { k: 3, thousand: 3, m: 6, million: 6, bn: 9, billion: 9 };
// Digits may stand in groups of three, or of two as in India, before the decimal mark.
const WITH_POINT = /^(\d*|[1-9]\d{0,2}([,' ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?$/;

/** A number as it can be typed with no doubt: 1.125 could be over a thousand, but not 1.1250. */
const plainly = (x) => String(x).replace(/^[1-9]\d{0,2}\.\d{3}$/, "$&0");

/** The number if its decimal mark is a point, and if it is a comma. NaN where it cannot be. */
function bothReadings(text) {
  const parts = text.match(/^([-+]?) ?([\d.,' ]*\d[.,]?)(?:e([-+]?\d+))? ?([a-z]*)$/);
  if (!parts) return [NaN, NaN];
  const [, sign, digits, exponent = 0, word] = parts;
  const power = Number(exponent) + (word ? MULTIPLES[word] : 0);
  const read = (written) =>
    WITH_POINT.test(written) ? Number(`${sign}${written.replace(/[,' ]/g, "")}e${power}`) : NaN;
  const swapped = digits.replace(/[.,]/g, (mark) => (mark == "." ? "," : "."));
  return [read(digits), read(swapped)];
}

/** The text in plain characters, less the `sign` of its unit, which may come before or after. */
function withoutUnit(typed, unit) {
  let text = typed
    .normalize("NFKC")
    .replace(/\p{Cf}/gu, "")
    .replace(/\s+/g, " ")
    .trim();
  const sign = text.match(UNITS[unit] ?? /^/)?.[0] ?? "";
  const [before, after = ""] = sign ? text.split(sign) : [text];
  if (!/\d/.test(before) || !/\d/.test(after)) text = text.replace(sign, "").trim();
  text = text
    .toLowerCase()
    .replace(/[−–]/g, "-")
    .replaceAll("’", "'")
    .replace(/[.,]-$/, "");
  return { text, sign };
}

const isNumber = (cell) => bothReadings(withoutUnit(cell, "money").text).some(Number.isFinite);

/**
 * The number in a box, with the sign of any unit that came with it.
 *
 * "1.500" and "1,500" have two readings each. If only one suits the box, it is the one meant.
 * Otherwise the comma marks thousands, as everywhere in this book, and the point is queried.
 */
function readNumber(typed, { least, most, whole = false, unit }) {
  const { text, sign } = withoutUnit(typed, unit);
  const suits = (x) => x >= least && x <= most && (!whole || Number.isInteger(x));
  const [point, comma] = bothReadings(text);
  if (suits(point) && suits(comma) && point < comma)
    throw new Mistake(`This could mean ${plainly(comma)} or ${plainly(point)}. Type one of those.`);
  const value = [point, comma].find(suits);
  if (value !== undefined) return { value, sign };
  const [from, to] = [least, most].map((end) =>
    end.toLocaleString("en-US", { maximumFractionDigits: 6 }),
  );
  throw new Mistake(`Type a ${whole ? "whole " : ""}number from ${from} to ${to}.`);
}

/** Names that differ only in capitals or spaces stand for one member. */
const nameKey = (name) =>
  name.normalize("NFKC").toUpperCase().toLowerCase().replace(/\s+/g, " ").trim();

function checkNames(names) {
  const seen = new Map();
  for (const name of names) {
    if (!name) throw new Mistake("A line has no name.");
    if (/[\p{Cc}\p{Cs}]/u.test(name))
      throw new Mistake(`The name “${name}” has a character that cannot be printed.`);
    if (seen.has(nameKey(name)))
      throw new Mistake(`“${seen.get(nameKey(name))}” and “${name}” are the same name.`);
    seen.set(nameKey(name), name);
  }
  return names;
}
