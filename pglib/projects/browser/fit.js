// The Beta distribution that best explains counts of yes and no, as `Survey.fit` finds it.

// The 99th percentile, for 1, 2, … degrees of freedom.
const CHI_SQUARE_99 = [
  6.6349, 9.2103, 11.3449, 13.2767, 15.0863, 16.8119, 18.4753, 20.0902, 21.666, 23.2093, 24.725,
  26.217, 27.6882, 29.1412,
];
const FEWEST_IN_A_GROUP = 15;

/** By Stirling's series, which is exact to rounding from 15 on. */
function logGamma(x) {
  if (x < 15) return logGamma(x + 1) - Math.log(x);
  const series = 1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * x * x)) / (x * x)) / (x * x);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series / x;
}

/** A Beta's mass below x, by its continued fraction and Lentz's method. */
function betaBelow(a, b, x) {
  if (x <= 0) return 0;
  if (x >= 1) return 1;
  if (x > (a + 1) / (a + b + 2)) return 1 - betaBelow(b, a, 1 - x);
  let [c, d, fraction] = [1, 0, 1];
  for (let i = 1; i < 20000 && Math.abs(c * d - 1) > 1e-15; i++) {
    const m = Math.floor(i / 2);
    const numerator = i % 2 ? -(a + m) * (a + b + m) : m * (b - m);
    const term = (numerator * x) / ((a + i - 1) * (a + i));
    [c, d] = [1 + term / c, 1 / (1 + term * d)];
    fraction *= c * d;
  }
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  return Math.exp(a * Math.log(x) + b * Math.log(1 - x) - logBeta) / a / fraction;
}

/** Nelder and Mead's search for a peak in the plane. */
function climb(height, start) {
  const at = (point) => ({ point, height: height(point) });
  let simplex = [start, [start[0] + 0.3, start[1]], [start[0], start[1] + 1]].map(at);
  for (let step = 0; step < 250; step++) {
    const [top, middle, worst] = simplex.sort((p, q) => q.height - p.height);
    const centre = top.point.map((x, i) => (x + middle.point[i]) / 2);
    const along = (t) => at(worst.point.map((x, i) => x + t * (centre[i] - x)));
    const shrunk = ({ point }) => at(point.map((x, i) => (x + top.point[i]) / 2));
    let next = along(2);
    if (next.height > top.height) next = best([next, along(3)], (corner) => corner.height);
    else if (next.height <= middle.height) next = along(0.5);
    simplex =
      next.height > worst.height ? [top, middle, next] : [top, shrunk(middle), shrunk(worst)];
  }
  return simplex[0];
}

/** The log-likelihood of the counts, if `accepting` has the chance of a yes at each bid. */
function logLikelihood(rows, accepting) {
  const log = (chance) => Math.log(Math.max(chance, 1e-300));
  return sum(rows.map(({ yes, no }, i) => yes * log(accepting[i]) + no * log(1 - accepting[i])));
}

/**
 * Whether the answers accept the fit, by a likelihood-ratio test at the 1 % level. The gaps between
 * bids are joined into groups, and the rival fit may move people from one group to another.
 */
function fitsWell(rows, accepting) {
  const respondents = sum(rows.map(({ yes, no }) => yes + no));
  const beyond = [1, ...accepting, 0];
  let masses = range(rows.length + 1).map((gap) => Math.max(beyond[gap] - beyond[gap + 1], 1e-300));

  let [groups, held] = [0, 0];
  const opened = masses.map((mass) => {
    held += respondents * mass;
    if (held < FEWEST_IN_A_GROUP) return groups;
    held = 0;
    return groups++;
  });
  if (groups < 4) return false; // a Beta has too many parameters to be tested
  const groupOf = opened.map((group) => Math.min(group, groups - 1));
  const inGroup = (list, gap) => sum(list.filter((_, other) => groupOf[other] == groupOf[gap]));

  const rival = () => rows.map((_, i) => sum(masses.slice(i + 1)));
  for (let step = 0; step < 2000; step++) {
    const above = rival();
    const pull = (gap) =>
      sum(rows.map(({ yes, no }, i) => (gap > i ? yes / above[i] : no / (1 - above[i])) || 0));
    const moved = masses.map((mass, gap) => (mass * pull(gap)) / respondents);
    masses = masses.map((mass, gap) =>
      Math.max((mass * inGroup(moved, gap)) / inGroup(masses, gap), 1e-15),
    );
  }
  const deviance = 2 * (logLikelihood(rows, rival()) - logLikelihood(rows, accepting));
  return deviance < CHI_SQUARE_99[groups - 4];
}

/** The fitted share of people `above` any amount, the inverse of that, and whether it `fits`. */
function fitBeta(rows, ceiling) {
  // A point is the log odds of the mean, and the log of the sum of the two shapes.
  const shapes = ([odds, size]) =>
    [odds, -odds].map((x) => Math.exp(clip(size, -12, 19)) / (1 + Math.exp(-x)));
  const survival = ([a, b], amount) => betaBelow(b, a, 1 - amount / ceiling);
  const accepting = (point) => rows.map(({ bid }) => survival(shapes(point), bid));
  const height = (point) => logLikelihood(rows, accepting(point));
  const starts = rows.flatMap(({ bid }) =>
    [-2, 0, 2, 4, 8].map((size) => [Math.log(bid / (ceiling - bid)), size]),
  );
  const peak = climb(height, best([[0, 0], ...starts], height));

  const overall = sum(rows.map(({ yes }) => yes)) / sum(rows.map(({ yes, no }) => yes + no));
  const flat = logLikelihood(
    rows,
    rows.map(() => overall),
  );
  const overlap = rows.findLast(({ yes }) => yes)?.bid > rows.find(({ no }) => no)?.bid;
  const sound = shapes(peak.point).every((shape) => shape > 1e-4 && shape < 1e8);
  if (!overlap || !sound || peak.height <= flat * (1 - 1e-8))
    throw new Mistake(
      "These answers do not show how values differ. The share of yes must fall as the bid rises, " +
        "and someone must accept more than another refuses. Check the columns, or add bids.",
    );

  const above = (amount) => survival(shapes(peak.point), amount);
  function exceededBy(share) {
    let [low, high] = [0, ceiling];
    for (let halving = 0; halving < 80; halving++) {
      const middle = (low + high) / 2;
      if (above(middle) > share) low = middle;
      else high = middle;
    }
    return low;
  }
  return { above, exceededBy, fits: fitsWell(rows, accepting(peak.point)) };
}
