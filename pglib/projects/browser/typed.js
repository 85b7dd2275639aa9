// Numbers, tables and lists of members, as people type or paste them.

/** Something that the reader can mend. */
class Mistake extends Error {}

const CURRENCY = /[a-z]{0,2}\p{Sc}|usd|eur|gbp|chf|jpy|cad|aud|inr|sek|nok|dkk|pln|kr\.?|zł/iu;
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

/**
 * The number in a box, with any currency sign that came with it.
 *
 * "1.500" and "1,500" have two readings each. If only one suits the box, it is the one meant.
 * Otherwise the comma marks thousands, as everywhere in this book, and the point is queried.
 */
function readNumber(typed, { least, most, whole = false, unit = "" }) {
  let text = typed.normalize("NFKC").replace(/\p{Cf}/gu, "").replace(/\s+/g, " ").trim();
  const [sign = ""] = (unit == "money" && text.match(CURRENCY)) || [];
  const mark = unit == "%" ? "%" : sign;
  if (text.endsWith(mark) || !/\d/.test(text.split(mark)[0])) text = text.replace(mark, "").trim();
  text = text.toLowerCase().replace(/[−–]/g, "-").replace(/’/g, "'").replace(/[.,]-$/, "");

  const suits = (x) => x >= least && x <= most && (!whole || Number.isInteger(x));
  const [point, comma] = bothReadings(text);
  if (suits(point) && suits(comma) && point < comma)
    throw new Mistake(`This could mean ${plainly(comma)} or ${plainly(point)}. Type one of those.`);
  const value = [point, comma].find(suits);
  if (value !== undefined) return { value, sign };
  const [from, to] = [least, most].map((end) => end.toLocaleString("en-US"));
  throw new Mistake(`Type a ${whole ? "whole " : ""}number from ${from} to ${to}.`);
}

/** The cells of one line. A spreadsheet puts quotation marks round a cell with a separator. */
function cellsOf(line, separator) {
  const cell = new RegExp(`(?:^|${separator})(?: *"((?:[^"]|"")*)" *(?=${separator}|$)|(.*?)(?=${separator}|$))`, "g");
  const padded = ` ${line}`; // so that an empty first cell is a match of its own
  return [...padded.matchAll(cell)].map(([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare).trim());
}

const linesOf = (text) => text.split(/\r\n?|\n/).filter((line) => /[^\s;,]/.test(line));

/** Which of the three columns a heading stands for, if any. */
function columnOf(heading) {
  if (/%|percent|share|total|answer|know|opinion|respon|^no\./i.test(heading)) return undefined;
  if (/\b(yes|ja|oui|s[ií]|accept\w*)(?!\w)/i.test(heading)) return "yes";
  if (/\b(no|nein|non|reject\w*)\b/i.test(heading)) return "no";
  if (/\b(bid|price|amount|offer|preis|gebot|betrag|prix|precio)/i.test(heading)) return "bid";
}

/** Pasted counts, as rows of text. Headings, if there are any, say which column is which. */
function readCounts(text) {
  const separator = ["\t", ";", ", "].find((mark) => text.includes(mark)) ?? (/\d +\d/.test(text) ? " +" : ",");
  let table = linesOf(text).map((line) => cellsOf(line, separator));
  if (!table.length) return [];
  const isHeading = (cells) => !cells.some((cell) => /\d/.test(cell));
  // A table may have its headings down the side.
  if (!isHeading(table[0]) && table.length > 1 && isHeading(table.map((row) => row[0])))
    table = table[0].map((_, column) => table.map((row) => row[column] ?? ""));

  let places = [0, 1, 2];
  if (isHeading(table[0])) {
    const kinds = table.shift().map((heading) => columnOf(heading.replaceAll("_", " ")));
    if (!kinds.includes("bid") && !kinds[0]) kinds[0] = "bid";
    const once = (kind) => kinds.indexOf(kind) == kinds.lastIndexOf(kind) ? kinds.indexOf(kind) : -1;
    places = ["bid", "yes", "no"].map(once);
    if (places.includes(-1))
      throw new Mistake("Paste counts of people, in columns headed bid, yes and no.");
  } else if (table.some((row) => row.findLastIndex(Boolean) > 2)) {
    throw new Mistake("Paste three columns (bid, yes, no), or copy their headings too.");
  }
  const isTotal = (row) => /^(total|sum|all)\b/i.test(row[places[0]] ?? "");
  return table.filter((row) => !isTotal(row)).map((row) => places.map((place) => row[place]));
}

/** Names that differ only in capitals or spaces stand for one member. */
const nameKey = (name) => name.normalize("NFKC").toUpperCase().toLowerCase().replace(/\s+/g, " ").trim();

function checkNames(names) {
  const seen = new Map();
  for (const name of names) {
    if (!name) throw new Mistake("A line has a share but no name.");
    if (/[\p{Cc}\p{Cs}]/u.test(name))
      throw new Mistake(`The name “${name}” has a character that cannot be printed.`);
    if (seen.has(nameKey(name)))
      throw new Mistake(`“${seen.get(nameKey(name))}” and “${name}” are the same name.`);
    seen.set(nameKey(name), name);
  }
  return names;
}

/** One member to a line: a name, and perhaps a relative share after a tab, semicolon or comma. */
function readMembers(text) {
  const lines = linesOf(text);
  const separator = ["\t", ";"].find((mark) => text.includes(mark));
  const split = (line) => {
    if (separator) return cellsOf(line, separator);
    // The comma in "Smith, Ann" is part of a name, and the second in "Flat 1, 2,5" of a number.
    const parts = line.match(/^(.*?\S),\s+(-?[\d.,]+ ?%?)\s*$/) ?? line.match(/^(.*?),(-?[\d.,]+ ?%?)\s*$/);
    return parts ? [cellsOf(parts[1], "\t")[0], parts[2]] : cellsOf(line, "\t");
  };
  const rows = lines.map(split);
  if (/^(names?|members?)$/i.test(rows[0][0]) || /^\D+$/.test(rows[0][1] ?? "")) rows.shift();
  const names = checkNames(rows.map((row) => row[0]));
  if (rows.some((row) => row.slice(2).some(Boolean)))
    throw new Mistake("Give at most two columns: the name, and the share.");
  if (!rows.some((row) => row[1])) return { names };
  const weights = rows.map(([name, share = ""]) => {
    try {
      const unit = share.includes("%") ? "%" : "money";
      return readNumber(share, { least: 0.001, most: 1e12, unit }).value;
    } catch (mistake) {
      throw new Mistake(`The share of “${name}”: ${mistake.message}`);
    }
  });
  return { names, weights };
}
