// Tables of counts and lists of members, as people paste them from a spreadsheet.

const HEADINGS = {
  yes: /\b(yes|ja|oui|s[ií]|accept\w*)(?!\w)/i,
  no: /\b(no|nein|non|reject\w*)\b/i,
  bid: /\b(bid|price|amount|offer|preis|gebot|betrag|prix|precio)/i,
};
// Such as "% yes", "No answer" and "No. asked".
const NOT_A_COUNT = /%|percent|share|total|asked|know|^no\.|\b(no|non)[ -](answer|opinion|respon)/i;
const MEMBERS_HEADING = /^\W*(name|member|owner|flat|unit|household)s?"?\s*($|[\t;,]\W*\p{L})/iu;
const TOTAL = /^(total|sum|all):?$/i;

const linesOf = (text) => text.split(/\r\n?|\n/).filter((line) => /[^\s;,]/.test(line));

/** The cells of one line. A spreadsheet puts quotation marks round a cell that holds a separator. */
function cellsOf(line, separator) {
  if (separator == " ") return line.trim().split(/ +/);
  const outsideQuotes = new RegExp(`${separator}(?=(?:[^"]*"[^"]*")*[^"]*$)`);
  const unquoted = (cell) => cell.match(/^"(.*)"$/)?.[1].replaceAll('""', '"') ?? cell;
  return line.split(outsideQuotes).map((cell) => unquoted(cell.trim()));
}

/** The places of the columns of bids, yeses and noes, by their headings. */
function columnsHeaded(headings) {
  const kinds = headings.map((heading) => {
    const words = heading.replaceAll("_", " ");
    if (NOT_A_COUNT.test(words)) return "other";
    return Object.keys(HEADINGS).find((kind) => HEADINGS[kind].test(words));
  });
  if (!kinds.includes("bid")) kinds[0] ??= "bid";
  return ["bid", "yes", "no"].map((kind) => {
    if (kinds.filter((other) => other == kind).length == 1) return kinds.indexOf(kind);
    throw new Mistake("Paste counts of people, in one column each headed bid, yes and no.");
  });
}

/** Rows of bid, yes and no, still as text. Any headings say which column is which. */
function readCounts(text) {
  const spaceOrComma = /\d +\d/.test(text) ? " " : ",";
  const separator = ["\t", ";", ", "].find((mark) => text.includes(mark)) ?? spaceOrComma;
  let rows = linesOf(text).map((line) => cellsOf(line, separator));
  if (!rows.length) return [];

  const areHeadings = (cells) => !cells.some(isNumber);
  const column = (place) => rows.map((row) => row[place] ?? "");
  if (rows.length > 1 && !areHeadings(rows[0]) && areHeadings(column(0)))
    rows = rows[0].map((_, place) => column(place)); // the headings run down the side

  let places = [0, 1, 2];
  if (areHeadings(rows[0])) places = columnsHeaded(rows.shift());
  else if (rows.some((row) => row.slice(3).some(Boolean)))
    throw new Mistake("Paste three columns (bid, yes, no), or copy their headings too.");
  const counts = rows.map((row) => places.map((place) => row[place] ?? ""));
  return counts.filter(([bid]) => !TOTAL.test(bid));
}

/** The comma in "Smith, Ann" is part of a name, and the second in "Flat 1, 2,5" of a number. */
function nameAndShare(line) {
  const parts =
    line.match(/^(.*?),\s+(-?[\d.,]+ ?%?)\s*$/) ?? line.match(/^(.*?),(-?[\d.,]+ ?%?)\s*$/);
  return parts ? [...cellsOf(parts[1], "\t"), parts[2]] : cellsOf(line, "\t");
}

/** One member to a line: a name, and perhaps a relative share after a tab, semicolon or comma. */
function readMembers(text) {
  const separator = ["\t", ";"].find((mark) => text.includes(mark));
  const rows = linesOf(text)
    .filter((line, i) => i > 0 || !MEMBERS_HEADING.test(line))
    .map((line) => (separator ? cellsOf(line, separator) : nameAndShare(line)))
    .filter(([name, share]) => !(share && TOTAL.test(name)));
  if (rows.length < 2 || rows.length > MOST_MEMBERS)
    throw new Mistake(`List from 2 to ${kit.number(MOST_MEMBERS)} members, one to a line.`);
  if (rows.some((row) => row.slice(2).some(Boolean)))
    throw new Mistake("Give at most two columns: the name, and the share.");
  const names = checkNames(rows.map(([name]) => name));
  if (!rows.some(([, share]) => share)) return { names };

  const weights = rows.map(([name, share = ""]) => {
    const unit = share.includes("%") ? "percent" : "money";
    try {
      return readNumber(share, { least: 1e-6, most: 1e12, unit }).value;
    } catch (mistake) {
      throw new Mistake(`The share of “${name}”: ${mistake.message}`);
    }
  });
  return { names, weights };
}
