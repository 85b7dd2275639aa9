// What the form, the ballot box and the classroom game all use. It comes after kit.js.

const { html } = kit;
const range = (n) => Array.from({ length: n }, (_, i) => i);
const sum = (list) => list.reduce((total, x) => total + x, 0);
const dot = (a, b) => a.reduce((total, x, i) => total + x * b[i], 0);
const clip = (x, low, high) => Math.min(Math.max(x, low), high);
const average = (list) => sum(list) / list.length;
const ascending = (list) => [...Float64Array.from(list).sort()];
const leastOf = (lists) => lists.reduce((a, b) => a.map((x, i) => Math.min(x, b[i])));

const ROUNDING = 1e-9; // no comparison may turn on less

/** The entry with the highest merit, and of a tie the first. */
const best = (list, merit) => list.reduce((a, b) => (merit(b) > merit(a) + ROUNDING ? b : a));

/** The same function of one argument, which computes each result once. */
function remembered(compute) {
  const known = new Map();
  return (key) => known.get(key) ?? known.set(key, compute(key)).get(key);
}

const paragraph = (...children) => html("p", {}, ...children);
const headed = ([heading, text]) => paragraph(html("b", {}, `${heading}. `), text);
const folded = (title, ...children) => html("details", {}, html("summary", {}, title), ...children);
const alarm = (text) => html("p", { role: "alert" }, text);

/** The second half of a double click is ignored, or it would land on the next screen. */
function button(label, action, kind = "") {
  const onclick = (event) => event.detail < 2 && action();
  return html("button", { type: "button", class: kind, onclick }, label);
}

/** A table whose first column names its rows. */
function table(headings, rows) {
  const head = headings.map((heading) => html("th", { scope: "col" }, heading));
  const body = rows.map(([name, ...cells]) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, name),
      cells.map((cell) => html("td", {}, cell)),
    ),
  );
  return html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
}

const moneyFormat = remembered(
  (digits) =>
    new Intl.NumberFormat("en-US", {
      minimumFractionDigits: 2,
      maximumFractionDigits: digits,
      roundingMode: "halfEven",
    }),
);

/** An amount with its currency, and with cents if there are any. It rounds as Python does. */
function money(amount, currency = "", digits = 2) {
  const number = moneyFormat(digits).format(Math.abs(amount).toFixed(30)).replace(/\.00$/, "");
  const space = /\p{L}$/u.test(currency) ? "\u00a0" : "";
  return `${amount < 0 && number != "0" ? "−" : ""}${currency}${space}${number}`;
}

/** Up to so many leading digits. */
function roundUp(amount, digits) {
  if (amount <= 0) return 0;
  const unit = 10 ** (Math.floor(Math.log10(amount)) + 1 - digits);
  return Number((Math.ceil(amount / unit - 1e-9) * unit).toPrecision(digits));
}

/** A share that is never rounded to all or nothing. */
function percent(share, digits = 0) {
  const step = 1 / 10 ** digits;
  if (share > ROUNDING && share < step / 100) return `under ${step}%`;
  if (1 - share > ROUNDING && 1 - share < step / 100) return `over ${100 - step}%`;
  return `${Number((100 * share).toFixed(digits))}%`;
}

/** A chance as people say it. */
function howOften(chance) {
  if (chance > 0.2) return `about ${Math.round(100 * chance)} times in 100`;
  return `about 1 time in ${kit.number(Number(Math.round(1 / chance).toPrecision(2)))}`;
}

/** A cell of a CSV file. A spreadsheet would run "=A1" as a formula, but not after an apostrophe. */
function csvText(text) {
  const safe = /^\s*[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
