// A plan made in the browser, as the file that `Plan.load` opens and as a ballot box.

const MOST_MEMBERS = 2000;

const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** SHA-256 (FIPS 180-4). The browser's own is missing on a page served over plain http. */
function sha256(text) {
  const primes = range(312).filter((n) => n > 1 && range(n).every((d) => d < 2 || n % d));
  const fraction = (x) => Math.floor((x % 1) * 2 ** 32);
  const constants = primes.map((prime) => fraction(Math.cbrt(prime)));
  const turn = (word, bits) => (word >>> bits) | (word << (32 - bits));

  const bytes = new TextEncoder().encode(text);
  const padded = new Uint8Array(64 * Math.ceil((bytes.length + 9) / 64));
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  const message = new DataView(padded.buffer);
  message.setUint32(padded.length - 4, 8 * bytes.length);

  let hash = primes.slice(0, 8).map((prime) => fraction(Math.sqrt(prime)));
  for (let block = 0; block < padded.length; block += 64) {
    const words = range(16).map((i) => message.getUint32(block + 4 * i));
    for (let i = 16; i < 64; i++) {
      const [x, y] = [words[i - 15], words[i - 2]];
      const mixed =
        (turn(x, 7) ^ turn(x, 18) ^ (x >>> 3)) + (turn(y, 17) ^ turn(y, 19) ^ (y >>> 10));
      words[i] = (words[i - 16] + words[i - 7] + mixed) | 0;
    }
    let state = hash;
    for (let i = 0; i < 64; i++) {
      const [a, b, c, d, e, f, g, h] = state;
      const choice = (turn(e, 6) ^ turn(e, 11) ^ turn(e, 25)) + ((e & f) ^ (~e & g));
      const majority = (turn(a, 2) ^ turn(a, 13) ^ turn(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      const added = h + choice + constants[i] + words[i];
      state = [(added + majority) | 0, a, b, c, (added + d) | 0, e, f, g];
    }
    hash = hash.map((word, i) => (word + state[i]) >>> 0);
  }
  return hash.map((word) => word.toString(16).padStart(8, "0")).join("");
}

/** The one text that Python and JavaScript both make of some data. Numbers go by their bits. */
function canonical(data) {
  if (typeof data == "number") {
    const bits = new DataView(new ArrayBuffer(8));
    bits.setFloat64(0, data + 0);
    return hex(new Uint8Array(bits.buffer));
  }
  if (typeof data == "string") return `'${hex(new TextEncoder().encode(data))}`;
  if (Array.isArray(data)) return `[${data.map(canonical)}]`;
  if (data === null || typeof data == "boolean") return String(data);
  const entries = Object.keys(data)
    .sort()
    .map((key) => `${canonical(key)}:${canonical(data[key])}`);
  return `{${entries}}`;
}

/** The terms as a file holds them: with every field, and with null for an infinite ε. */
function storedTerms(
  project,
  { cutoff, quota, chance = 1, grant, surcharge = 0, shares = [], silence = [] },
) {
  const { people, cost, subsidy, goal, ceiling, binding, names } = project;
  const epsilon = project.epsilon < Infinity ? project.epsilon : null;
  const fixed = { floor: 0, payments: "balanced", max_grant: project.maxGrant ?? null };
  const asks = cutoff !== undefined;
  return {
    project: { people, cost, subsidy, epsilon, goal, ceiling, binding, names, ...fixed },
    question: { cutoffs: asks ? [cutoff] : [], points: asks ? [0, 1] : [0], epsilon },
    quota: asks ? quota : 0,
    chance,
    grant,
    surcharges: asks ? [0, surcharge] : [0],
    shares,
    silence,
    version: 2,
  };
}

const fingerprintOf = (terms) => sha256(canonical(terms)).slice(0, 16);

/** What a ballot box needs to know. `notice` and `explanation` are lists of [heading, text]. */
function planForBox({ terms, verdict, explanation, notice, caution = "", title, currency }) {
  const plan = { verdict, terms, explanation, figures: [], options: [] };
  const file = { format: "pglib plan", format_version: 2, checksum: sha256(canonical(plan)), plan };
  return {
    terms,
    fingerprint: fingerprintOf(terms),
    title,
    currency,
    names: terms.project.names,
    pivot: null,
    notice,
    caution,
    plan_file: JSON.stringify(file, null, 1),
  };
}

/** Put a plan into an empty page from pages.py. With no "<", a name cannot end its element. */
function pageWithPlan(page, plan) {
  return page.replace('"the plan"', () => JSON.stringify(plan).replaceAll("<", "\\u003c"));
}

/** The text of a page that stands alone, with no script. */
function pageToPrint(title, style, content) {
  const head = [
    html("meta", { charset: "utf-8" }),
    html("meta", { name: "viewport", content: "width=device-width" }),
    html("title", {}, title),
    html("style", {}, `body { font: 11pt/1.4 sans-serif; }${style}`),
  ];
  const page = html("html", { lang: "en" }, html("head", {}, head), html("body", {}, content));
  return `<!doctype html>${page.outerHTML}`;
}
