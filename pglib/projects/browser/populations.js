// The populations that could have given a survey's answers, as in verdict/populations.py and with
// the same random numbers. The bids cut the values into gaps, and each gap has a few cells.
// A population is a fraction of people in each cell. The first is the estimate.

const DRAWS = 400;
const CELLS = 4; // in a gap
const PSEUDO_RESPONDENTS = 6;
const LEAST_WEIGHT = 1e-3;
const NEGLIGIBLE_TAIL = 1e-4;
const TURNBULL_STEPS = 100;
// Gauss and Legendre's rule with five nodes.
const NODES = [-0.906179845938664, -0.5384693101056831, 0, 0.5384693101056831, 0.906179845938664];
const WEIGHTS = [
  0.2369268850561891,
  0.4786286704993665,
  128 / 225,
  0.4786286704993665,
  0.2369268850561891,
];

/** The counts, and then a row of Gamma(count) weights for each draw, by Wilson and Hilferty's cube. */
function randomWeights(counts) {
  let state = 1e9;
  const uniform = () => (state = (48271 * state) % 2147483647) / 2147483647;
  function gamma(count) {
    const normal = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
    const shape = count + 1;
    const root = Math.max(1 - 1 / (9 * shape) + normal / (3 * Math.sqrt(shape)), 0.01);
    return Math.max(shape * root ** 3 * uniform() ** (1 / count), 1e-100);
  }
  const columns = counts.map((count) => range(DRAWS).map(() => gamma(count)));
  return [counts, ...range(DRAWS).map((draw) => columns.map((column) => column[draw]))];
}

/** The likeliest fraction in each gap. Each step divides every answer among the gaps that it covers. */
function turnbull(located, censored, covers, start) {
  let mass = start;
  for (let step = 0; step < TURNBULL_STEPS; step++) {
    const pulls = covers.map((row, answer) => censored[answer] / dot(mass, row));
    const pull = (gap) => pulls.reduce((total, x, answer) => total + x * covers[answer][gap], 0);
    mass = mass.map((old, gap) => located[gap] + old * pull(gap));
  }
  const total = sum(mass);
  return mass.map((part) => part / total);
}

/** The fitted mass and mean value between each two edges. The outer pieces take the tails. */
function pieces({ above }, edges) {
  const survival = [1, ...edges.slice(1, -1).map(above), 0];
  return edges.slice(1).map((upper, i) => {
    const [lower, width] = [edges[i], upper - edges[i]];
    const mass = Math.max(survival[i] - survival[i + 1], 0);
    const heights = NODES.map((x) => (x + 1) / 2).map((u) => u * above(lower + width * u * u));
    const position = mass > 1e-9 ? (dot(WEIGHTS, heights) - survival[i + 1]) / mass : 0.5;
    return { lower, width, mass, value: lower + width * clip(position, 0, 1) };
  });
}

/** The bids, between a floor and a ceiling that are not absurdly far from everyone. */
function gapEnds(bids, ceiling, { exceededBy }) {
  const low = Math.min(exceededBy(1 - NEGLIGIBLE_TAIL), bids[0]);
  const high = Math.max(exceededBy(NEGLIGIBLE_TAIL), bids.at(-1));
  return [Math.max(low - (high - low), 0), ...bids, Math.min(high + (high - low), ceiling)];
}

/** Where each sensitivity case puts a value of a gap. The answers cannot tell the cases apart. */
function sensitivityCases(ends, fits) {
  const [top, tail] = [ends.at(-2), ends.length - 2];
  const stretch = 1 + (ends.at(-1) - ends[0]) / (ends.at(-1) - top);
  const cases = {
    base: (value) => value,
    "low ceiling": (value) => Math.min(value, top),
    "high ceiling": (value, gap) => (gap == tail ? top + stretch * (value - top) : value),
  };
  if (fits) return cases;
  const justUnder = (gap) => ends[gap + 1] - ROUNDING * (ends[gap + 1] - ends[gap]);
  return {
    ...cases,
    "low fit": (_, gap) => ends[gap],
    "high fit": (value, gap) => (gap == tail ? value : justUnder(gap)),
  };
}

/** The populations for a survey that is `growth` times as large, with the same shares of yes. */
function plausiblePopulations({ rows, ceiling }, beta, growth = 1) {
  const ends = gapEnds(
    rows.map(({ bid }) => bid),
    ceiling,
    beta,
  );
  const gaps = range(rows.length + 1);
  const cut = (gap) =>
    range(CELLS).map((k) => ends[gap] + (k * (ends[gap + 1] - ends[gap])) / CELLS);
  const edges = [...gaps.flatMap(cut), ends.at(-1)];
  const cells = pieces(beta, edges).map((cell, i) => ({ ...cell, gap: Math.floor(i / CELLS) }));
  const byGap = (list) => gaps.map((gap) => sum(list.slice(gap * CELLS, (gap + 1) * CELLS)));

  // A no covers the gaps below its bid, and a yes those above.
  const answers = [
    ...rows.map(({ no }, i) => ({ count: no, covers: gaps.map((gap) => (gap <= i ? 1 : 0)) })),
    ...rows.map(({ yes }, i) => ({ count: yes, covers: gaps.map((gap) => (gap > i ? 1 : 0)) })),
  ].filter(({ count }) => count);
  const covers = answers.map((answer) => answer.covers);
  const pseudo = cells.map(({ mass }) => PSEUDO_RESPONDENTS * mass + LEAST_WEIGHT);
  const start = byGap(cells.map(({ mass }) => mass)).map((mass) => mass + LEAST_WEIGHT);

  const counts = [...pseudo, ...answers.map(({ count }) => growth * count)];
  const fractions = randomWeights(counts).map((weights) => {
    const located = byGap(weights);
    const inGap = turnbull(located, weights.slice(cells.length), covers, start);
    return cells.map(({ gap }, i) => (weights[i] / located[gap]) * inGap[gap]);
  });

  const cases = sensitivityCases(ends, beta.fits);
  return {
    beta,
    ends,
    edges,
    cells,
    fractions,
    cases,
    assumptions: beta.fits ? ["ceiling"] : ["ceiling", "fit"],
    valuesIn: (name) => cells.map(({ value, gap }) => cases[name](value, gap)),
    /** Each population's mean of something that has an entry for each cell. */
    means: (byCell) => fractions.map((row) => dot(row, byCell)),
  };
}

/** The cells in parts, of which each lies wholly below an amount or wholly at or above it. */
function splitCells({ beta, edges, cells }, amounts) {
  const inside = amounts.map((amount) => clip(amount, edges[0], edges.at(-1)));
  const parts = pieces(beta, ascending([...new Set([...edges, ...inside])]));
  return cells.flatMap(({ gap, width, value }, cell) => {
    const own = parts.filter(({ lower }) => lower >= edges[cell] && lower < edges[cell + 1]);
    // Where the fit has nobody, a cell's people are spread evenly.
    const masses = own.map((part) => part.mass + (1e-12 * part.width) / width);
    const total = sum(masses);
    const error =
      dot(
        masses,
        own.map((part) => part.value),
      ) /
        total -
      value;
    return own.map((part, i) => ({
      cell,
      gap,
      lower: part.lower,
      value: part.value - error,
      fraction: masses[i] / total,
    }));
  });
}
