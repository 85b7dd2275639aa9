// The mathematics of the footbridge, with no drawing. Values are uniform on [low, high], and the
// noise is Laplace. Then the paper's score is a multiple of "estimate less a hurdle", the estimate
// has a closed form, and the best rule for a subsidy is quick enough to find at every move.

const REPORT_STEP = 50; // dollars between the reports that a reader can choose
const PANELS = 480; // of Simpson's rule over the signals, with an even node every half a step
const FREQUENCIES = 48;
const PERIOD = 24; // of the Fourier series for a sum of estimates, in standard deviations

function sum(list, term = (x) => x) {
  let total = 0;
  for (let i = 0; i < list.length; i++) total += term(list[i], i);
  return total;
}

const range = (count, entry) => Array.from({ length: count }, (_, i) => entry(i));
const clamp = (x, least, most) => Math.min(Math.max(x, least), most);

/** The point of [a, b] at which `isPast` turns true. */
function bisect(isPast, a, b) {
  for (let i = 0; i < 48; i++) {
    const middle = (a + b) / 2;
    if (isPast(middle)) b = middle;
    else a = middle;
  }
  return b;
}

/** A seeded source of rounds: the neighbours' values in order, and everyone's noise at scale 1. */
function dealer({ low, high, n, seed }) {
  const uniform = () => {
    // A counter, scrambled by a 32-bit hash.
    let z = (seed = (seed + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x21f0aaad);
    z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
    return (((z ^ (z >>> 15)) >>> 0) + 0.5) / 2 ** 32;
  };
  return () => {
    const values = new Float64Array(n - 1), noise = new Float64Array(n);
    for (let i = 0; i < n - 1; i++) values[i] = low + (high - low) * uniform();
    for (let i = 0; i < n; i++) noise[i] = Math.log(uniform() / uniform());
    return { values: values.sort(), noise };
  };
}

/** What the council makes of signals at one privacy level. An `epsilon` of null means no noise. */
function survey({ low, high, n }, epsilon) {
  const width = high - low, mean = (low + high) / 2, scale = epsilon ? width / epsilon : 0;
  const odds = Math.exp(-epsilon);

  /** E[X | Y = signal]. All signals beyond an end of the support say the same. */
  function estimate(signal) {
    const y = clamp(signal, low, high);
    if (!scale) return y;
    const a = (y - low) / scale, b = (high - y) / scale, left = Math.exp(-a), right = odds / left;
    return y + (scale * ((1 + a) * left - (1 + b) * right)) / (2 - left - right);
  }

  const signals = range(PANELS + 1, (i) => low + (width * i) / PANELS);
  const simpson = signals.map((_, i) => ((i % PANELS ? 2 + 2 * (i % 2) : 1) * width) / PANELS / 3);
  const beyond = (distance) => (scale ? Math.exp(-distance / scale) / 2 : 0);
  // A tail of the signal's law is lumped at its end of the support.
  const withTail = (i) => simpson[i] + (i % PANELS ? 0 : scale);
  const rough = signals.map((y, i) => withTail(i) * (1 - beyond(y - low) - beyond(high - y)));
  // The masses must add up to exactly 1, since any error is raised to the power n.
  const whole = sum(rough), mass = rough.map((m) => m / whole);
  const centred = signals.map((y) => estimate(y) - mean);
  const spread = Math.sqrt(n * sum(mass, (m, i) => m * centred[i] ** 2));

  // One estimate is symmetric about its mean, so its characteristic function is real.
  const waves = range(FREQUENCIES, (k) => {
    const t = (2 * Math.PI * (k + 0.5)) / (PERIOD * spread);
    const one = sum(mass, (m, i) => m * Math.cos(t * centred[i]));
    const slope = -sum(mass, (m, i) => m * centred[i] * Math.sin(t * centred[i]));
    return { t, one, slope, others: one ** (n - 1) / (Math.PI * (k + 0.5)) };
  });

  // Beyond nine standard deviations the decision is certain, and the series would repeat itself.
  const limited = (gap) => clamp(gap, -9 * spread, 9 * spread);

  return {
    scale,
    estimate,
    largestHurdle: mean + (6 * spread) / n,

    /** The chance of building, the welfare and the revenue when everyone is honest. */
    totals(hurdle) {
      const gap = limited(n * (hurdle - mean));
      const built = 0.5 - sum(waves, (w) => w.others * w.one * Math.sin(w.t * gap));
      const welfare = n * (mean * built - sum(waves, (w) => w.others * w.slope * Math.cos(w.t * gap)));
      // The virtual value of x is 2x − high.
      return { built, welfare, revenue: 2 * welfare - n * high * built };
    },

    /** The function from a report to the chance of building, when the others are honest. */
    allocation(hurdle) {
      const given = (y) => {
        const gap = limited(n * (hurdle - mean) - (estimate(y) - mean));
        return 0.5 - sum(waves, (w) => w.others * Math.sin(w.t * gap));
      };
      if (!scale) return given;
      const chances = signals.map(given);
      return (report) => {
        const weights = signals.map((y, i) => withTail(i) * beyond(Math.abs(y - report)));
        return sum(weights, (weight, i) => weight * chances[i]) / sum(weights);
      };
    },
  };
}

/** The chance of building at a report, with no noise, if each neighbour reports an extreme. */
function amongExaggerators({ low, high, n }) {
  const keen = high / (high - low), logs = [(n - 1) * Math.log(1 - keen)];
  for (let k = 1; k < n; k++) logs.push(logs[k - 1] + Math.log(((n - k) * keen) / (k * (1 - keen))));
  const chances = logs.map(Math.exp);
  return (report) => sum(chances, (p, k) => p * (k * high + (n - 1 - k) * low + report > 0));
}

/**
 * The best rule for a subsidy per household. `payments` is "none", "report" (pay what you say) or
 * "pivot". Only the last goes with noise or a subsidy, and neighbours `exaggerate` only under the first.
 */
function council(town, { epsilon, subsidy, payments, exaggerate }) {
  const { low, high, n } = town, heard = survey(town, epsilon), { scale, estimate } = heard;
  const affordable = (hurdle) => heard.totals(hurdle).revenue >= -n * (subsidy + 1e-6);
  const hurdle = affordable(0) ? 0 : bisect(affordable, 0, heard.largestHurdle);
  const score = (signal) => estimate(signal) - hurdle;
  const said = (value) => (exaggerate ? (value > 0 ? high : low) : value);
  const [least, most] = [score(low), score(high)];

  const decay = (distance) => (scale ? scale * Math.exp(-Math.abs(distance) / scale) : 0);

  /** The signal above which the bridge is built, given the sum of the others' scores. */
  function criticalSignal(others) {
    if (others + least > 0) return -Infinity;
    if (others + most <= 0) return Infinity;
    return bisect((y) => others + score(y) > 0, low, high);
  }

  /** What a household pays, given its signal and its critical signal. */
  function bill(signal, critical) {
    const built = signal > critical;
    if (payments != "pivot") return payments == "report" && built ? signal : 0;
    if (!Number.isFinite(critical)) return built ? low : 0;
    // A signal beyond an end of the support gets its tail's average rebate, which is half the end's.
    const within = clamp(signal, low, high);
    const rebate = decay(within - critical) / (within == signal ? 1 : 2);
    return (built ? critical : 0) - rebate + decay(critical - low) / 2;
  }

  /**
   * What a report brings against given neighbours, averaged over the household's own noise.
   * Under pivot bills that is U(r) + (value − r) q(r), where q is the chance of passing the critical
   * signal and U is the area under q. It peaks at the truth, whoever the neighbours are.
   */
  function expectedGain(critical, value, report) {
    if (!scale || !Number.isFinite(critical)) return (report > critical) * value - bill(report, critical);
    const tail = decay(report - critical) / scale / 2, built = report > critical ? 1 - tail : tail;
    const area = Math.max(report - critical, 0) + (decay(report - critical) - decay(critical - low)) / 2;
    return area + (value - report) * built;
  }

  // What each report brings on average. The pivot bill averages to r Q(r) − ∫ Q.
  const chance = exaggerate ? amongExaggerators(town) : heard.allocation(hurdle), menu = [];
  for (let report = low, rent = 0; report <= high; report += REPORT_STEP) {
    const built = chance(report), middle = report - REPORT_STEP / 2;
    if (menu.length) rent += (REPORT_STEP * (menu.at(-1).built + 4 * chance(middle) + built)) / 6;
    const payment = { none: 0, report: report * built, pivot: report * built - rent }[payments];
    menu.push({ report, built, payment });
  }

  return {
    hurdle,
    menu,
    totals: heard.totals(hurdle),

    /** All of a round that matters to the reader: the critical signal, the others' values, the noise. */
    digest({ values, noise }) {
      let others = -(n - 1) * hurdle, worth = 0;
      for (let i = 0; i < n - 1; i++) {
        others += estimate(said(values[i]) + scale * noise[i]);
        worth += values[i];
      }
      return { critical: criticalSignal(others), worth, noise: noise[n - 1] };
    },

    /** How a digested round ends for the reader. */
    outcome({ critical, worth, noise }, value, report) {
      const signal = report + scale * noise, built = signal > critical;
      const gain = built * value - bill(signal, critical);
      return { built, good: worth + value > 0, gain, expected: expectedGain(critical, value, report) };
    },

    /** A round in full. The reader is the last household. */
    play(round, value, report) {
      const values = [...round.values, value], reports = [...round.values.map(said), report];
      const signals = reports.map((r, i) => r + scale * round.noise[i]);
      const scores = signals.map(score), total = sum(scores);
      const bills = signals.map((y, i) => bill(y, criticalSignal(total - scores[i])));
      return { values, signals, scores, bills, total, worth: sum(values), built: total > 0 };
    },
  };
}
