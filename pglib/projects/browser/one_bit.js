// `pg.assess` for yes-and-no counts, with one-bit questions and balanced bills. It follows the Python
// step by step, with the same random numbers, and tests/book/test_your_project.py compares the two.
const oneBit = (() => {
  const [DRAWS, IMAGINED, CELLS, STEPS, RISK, ROUNDING] = [400, 6, 4, 100, 0.03, 1e-9];
  const ALLOWED = Math.floor(RISK * (DRAWS + 1));
  const GROWTH = [1.5, 2, 3, 4, 6, 10, 15, 25, 40, 60, 100];
  const CHI_SQUARE_99 = [6.6349, 9.2103, 11.3449, 13.2767, 15.0863, 16.8119, 18.4753, 20.0902];
  const NODES = [-0.906179845938664, -0.5384693101056831, 0, 0.5384693101056831, 0.906179845938664];
  const WEIGHTS = [0.2369268850561891, 0.4786286704993665, 128 / 225, 0.4786286704993665, 0.2369268850561891];
  const { abs, ceil, cos, exp, floor, log, max, min, PI, sin, sqrt } = Math;
  const range = (n) => Array.from({ length: n }, (_, i) => i);
  const sum = (list) => list.reduce((a, b) => a + b, 0);
  const dot = (a, b) => a.reduce((total, x, i) => total + x * b[i], 0);
  const clip = (x, low, high) => min(max(x, low), high);
  const best = (list, merit) => list.reduce((a, b) => (merit(b) > merit(a) + ROUNDING ? b : a));

  // The Beta fit.

  function logGamma(x) {
    if (x < 15) return logGamma(x + 1) - log(x);
    const series = 1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * x * x)) / (x * x)) / (x * x);
    return (x - 0.5) * log(x) - x + log(2 * PI) / 2 + series / x;
  }

  /** A Beta's share below x, by its continued fraction. */
  function betaBelow(a, b, x) {
    if (x <= 0 || x >= 1) return +(x >= 1);
    if (x > (a + 1) / (a + b + 2)) return 1 - betaBelow(b, a, 1 - x);
    let [c, d, fraction] = [1, 0, 1];
    for (let i = 1; i < 20000 && abs(c * d - 1) > 1e-15; i++) {
      const m = i >> 1;
      const term = ((i % 2 ? -(a + m) * (a + b + m) : m * (b - m)) * x) / ((a + i - 1) * (a + i));
      [c, d] = [1 + term / c, 1 / (1 + term * d)];
      fraction *= c * d;
    }
    return exp(a * log(x) + b * log(1 - x) + logGamma(a + b) - logGamma(a) - logGamma(b)) / a / fraction;
  }

  /** Nelder and Mead's search for a peak in the plane. */
  function climb(height, start) {
    const at = (point) => ({ point, height: height(point) });
    let simplex = [start, [start[0] + 0.3, start[1]], [start[0], start[1] + 1]].map(at);
    for (let step = 0; step < 250; step++) {
      const [top, middle, worst] = simplex.sort((p, q) => q.height - p.height);
      const along = (t) => at(worst.point.map((x, i) => x + t * ((top.point[i] + middle.point[i]) / 2 - x)));
      const shrunk = (p) => at(p.point.map((x, i) => (x + top.point[i]) / 2));
      let next = along(2);
      if (next.height > top.height) next = best([next, along(3)], (p) => p.height);
      else if (next.height <= middle.height) next = along(0.5);
      simplex = next.height > worst.height ? [top, middle, next] : [top, shrunk(middle), shrunk(worst)];
    }
    return simplex[0];
  }

  /** The likeliest Beta's share above any amount, and whether the answers accept a Beta. */
  function fit(rows, ceiling) {
    const chance = (row, share) => row.yes * log(max(share, 1e-300)) + row.no * log(max(1 - share, 1e-300));
    const shapes = ([odds, size]) => [odds, -odds].map((x) => exp(clip(size, -12, 19)) / (1 + exp(-x)));
    const above = (point) => (amount) => betaBelow(...shapes(point).reverse(), 1 - amount / ceiling);
    const height = (point) => sum(rows.map((row) => chance(row, above(point)(row.bid))));
    const grid = rows.flatMap(({ bid }) => [-2, 0, 2, 4, 8].map((size) => [log(bid / (ceiling - bid)), size]));
    const peak = climb(height, best([[0, 0], ...grid], height));

    const all = { yes: sum(rows.map((row) => row.yes)), no: sum(rows.map((row) => row.no)) };
    const spread = rows.findLast((row) => row.yes)?.bid > rows.find((row) => row.no)?.bid;
    const sound = shapes(peak.point).every((shape) => shape > 1e-4 && shape < 1e8);
    if (!spread || !sound || peak.height <= chance(all, all.yes / (all.yes + all.no)) * (1 - 1e-8))
      throw new RangeError(
        "These answers do not show how values differ. The share of yes must fall as the bid rises, and " +
          "someone must accept more than another refuses. Check the columns, or add bids.",
      );

    // The likelihood-ratio test: a rival may move people between groups of gaps that hold 15 or more.
    const beyond = [1, ...rows.map(({ bid }) => above(peak.point)(bid)), 0];
    let shares = range(rows.length + 1).map((gap) => max(beyond[gap] - beyond[gap + 1], 1e-300));
    let [groups, held] = [0, 0];
    const group = shares
      .map((share) => {
        held += (all.yes + all.no) * share;
        if (held < 15) return groups;
        held = 0;
        return groups++;
      })
      .map((place) => min(place, groups - 1));
    const tails = () => rows.map((_, i) => sum(shares.slice(i + 1)));
    for (let step = 0; step < 2000 && groups > 3; step++) {
      const yes = tails();
      const pull = (gap) => sum(rows.map((row, i) => (gap > i ? row.yes / yes[i] : row.no / (1 - yes[i])) || 0));
      const moved = shares.map((share, gap) => (share * pull(gap)) / (all.yes + all.no));
      const within = (list, gap) => sum(list.filter((_, other) => group[other] == group[gap]));
      shares = shares.map((share, gap) => max((share * within(moved, gap)) / within(shares, gap), 1e-15));
    }
    const deviance = 2 * (sum(tails().map((share, i) => chance(rows[i], share))) - peak.height);
    return { above: above(peak.point), fits: deviance < (CHI_SQUARE_99[groups - 4] ?? -Infinity) };
  }

  // The plausible populations: populations.py.

  function gammas(shapes) {
    let state = 1e9;
    const uniform = () => (state = (48271 * state) % 2147483647) / 2147483647;
    const columns = shapes.map((shape) =>
      range(DRAWS).map(() => {
        const [normal, raised] = [sqrt(-2 * log(uniform())) * cos(2 * PI * uniform()), shape + 1];
        const cube = max(1 - 1 / (9 * raised) + normal / (3 * sqrt(raised)), 0.01) ** 3;
        return max(raised * cube * uniform() ** (1 / shape), 1e-100);
      }),
    );
    return [shapes, ...range(DRAWS).map((d) => columns.map((column) => column[d]))];
  }

  function plausible(rows, ceiling, { above, fits }, factor) {
    const ends = [0, ...rows.map((row) => row.bid), ceiling];
    const gaps = range(rows.length + 1);
    const cells = range(gaps.length * CELLS).map((i) => {
      const gap = floor(i / CELLS);
      const width = (ends[gap + 1] - ends[gap]) / CELLS;
      const lower = ends[gap] + (i % CELLS) * width;
      const beyond = i + 1 < gaps.length * CELLS ? above(lower + width) : 0;
      const share = max(above(lower) - beyond, 0);
      const mean = dot(WEIGHTS, NODES.map((x) => ((x + 1) / 2) * above(lower + (width * (x + 1) ** 2) / 4)));
      return { gap, share, value: lower + width * (share > 1e-9 ? clip((mean - beyond) / share, 0, 1) : 0.5) };
    });
    const byGap = (list) => gaps.map((gap) => sum(list.slice(gap * CELLS, (gap + 1) * CELLS)));
    const spans = [
      ...rows.map((row, i) => ({ size: factor * row.no, covers: gaps.map((gap) => +(gap <= i)) })),
      ...rows.map((row, i) => ({ size: factor * row.yes, covers: gaps.map((gap) => +(gap > i)) })),
    ].filter((span) => span.size);
    const sizes = [...cells.map((cell) => IMAGINED * cell.share + 1e-3), ...spans.map((span) => span.size)];
    const start = byGap(cells.map((cell) => cell.share)).map((share) => share + 1e-3);
    const covered = gaps.map((gap) => spans.map((span) => span.covers[gap]));
    const shares = gammas(sizes).map((weights) => {
      const inside = byGap(weights);
      let mass = start;
      for (let step = 0; step < STEPS; step++) {
        const pull = spans.map((span, i) => weights[cells.length + i] / dot(mass, span.covers));
        mass = mass.map((m, gap) => inside[gap] + m * dot(pull, covered[gap]));
      }
      return cells.map(({ gap }, i) => ((weights[i] / inside[gap]) * mass[gap]) / sum(mass));
    });
    const top = ends.at(-2);
    const read = (value) => cells.map((cell) => value(cell, cell.gap == rows.length));
    const readings = {
      estimate: read((cell) => cell.value),
      "low ceiling": read((cell) => min(cell.value, top)),
      "high ceiling": read((cell, tail) => cell.value + (tail * (cell.value - top) * ceiling) / (ceiling - top)),
    };
    if (!fits) readings["low fit"] = read((cell) => ends[cell.gap]);
    if (!fits) readings["high fit"] = read((cell, tail) => (tail ? cell.value : ends[cell.gap + 1]));
    return { cells, shares, readings, doubts: fits ? ["ceiling"] : ["ceiling", "fit"] };
  }

  // Sums of many terms: counting.py.

  /** The size and the angle of E[exp(it × sum)], from one term's transform less 1. */
  const power = (x, y, n) => [
    exp((n * Math.log1p(max(2 * x + x * x + y * y, -1 + 1e-16))) / 2),
    n * Math.atan2(y, 1 + x),
  ];

  function firstBest(shares, values, n) {
    const mean = shares.map((row) => dot(row, values));
    const spread = shares.map((row, d) => sqrt(n * dot(row, values.map((x) => (x - mean[d]) ** 2))));
    const reach = 14 * max(...spread) + max(...values.map(abs));
    const waves = range(min(ceil(((4 + 36 / n) * reach) / spread[0]), 2048)).map((k) => {
      const angles = values.map((x) => (x * PI * (2 * k + 1)) / reach);
      return { odd: 2 * k + 1, x: angles.map((a) => -2 * sin(a / 2) ** 2), y: angles.map(sin) };
    });
    return shares.map((row, d) => {
      const term = ({ odd, x, y }) => {
        const [size, angle] = power(dot(row, x), dot(row, y), n);
        return (size * cos(angle)) / odd ** 2;
      };
      const total = n * mean[d];
      const size = abs(total) > 6 * spread[d] ? 0 : reach / 2 - ((4 * reach) / PI ** 2) * sum(waves.map(term));
      return max((total + max(size, abs(total))) / 2, 1e-3 * spread[d]);
    });
  }

  /** For each chance of a yes, a function that gives the chance of at least so many among n. */
  function atLeast(chances, n) {
    const reach = min(8 * max(...chances.map((s) => sqrt(n * s * (1 - s)))) + 20, n + 1);
    const [half, least] = [ceil(reach) + 1, min(...chances) * (1 - max(...chances))];
    const t = range(half).map((k) => (PI * (k + 0.5)) / half).filter((x) => 2 * n * least * sin(x / 2) ** 2 < 32);
    return chances.map((s) => {
      const waves = t.map((x) => [x, ...power(-2 * s * sin(x / 2) ** 2, s * sin(x), n), 2 * half * sin(x / 2)]);
      const whole = (k) => {
        if (abs(n * s - k + 0.5) > reach || k <= 0 || k > n) return +(n * s > k - 0.5);
        let chance = 0.5;
        for (const wave of waves) chance += (wave[1] * sin(wave[2] - wave[0] * (k - 0.5))) / wave[3];
        return clip(chance, 0, 1);
      };
      const known = new Map();
      const once = (k) => known.get(k) ?? known.set(k, whole(k)).get(k);
      return (k) => (k % 1 ? once(ceil(k)) + (ceil(k) - k) * (once(floor(k)) - once(ceil(k))) : once(k));
    });
  }

  // The search: search.py and terms.py.

  /** Asking nothing, then each question at each quota, with its figures in each population. */
  function plans({ people: n, cost, subsidy, epsilon, rows }, crowd) {
    const names = Object.keys(crowd.readings);
    const net = names.map((name) => crowd.readings[name].map((value) => value - cost / n));
    const possible = net.map((values) => firstBest(crowd.shares, values, n));
    const totals = (weights) => crowd.shares.map((row) => dot(row, weights));
    const means = net.map(totals);
    const affordable = (outlay) => (outlay > subsidy ? subsidy / outlay : 1);

    function judged(terms, built, deficit, welfare) {
      const grant = max(ceil(((100 * deficit[0]) / max(built[0], 1e-6)) * (1 - 1e-12)), 0) / 100;
      const outlay = built.map((b) => grant * b);
      const limits = [...Float64Array.from(outlay).sort().reverse().slice(0, ALLOWED + 1)];
      const steps = terms.cutoff ? 100 : 1e4;
      const chances = limits.map((limit) => floor(steps * affordable(limit) + 1e-7) / steps);
      const ratio = Object.fromEntries(names.map((k, i) => [k, welfare[i].map((w, d) => w / possible[i][d])]));
      const least = (keys) => keys.map((k) => ratio[k]).reduce((a, b) => a.map((x, d) => min(x, b[d])));
      const richness = min(ratio.estimate[0], sum(welfare[0]) / sum(possible[0]));
      const sure = (keys) => {
        const reached = least(keys);
        const edge = Float64Array.from(reached).sort()[ALLOWED];
        const worst = range(DRAWS + 1).filter((d) => reached[d] <= edge).sort((d, e) => reached[d] - reached[e]);
        return limits.map((limit) => reached[worst.filter((d) => outlay[d] <= limit)[ALLOWED - limits.indexOf(limit)]]);
      };
      const ifKnown = (name, d) => affordable(deficit[d]) * ratio[name][d];
      return { ...terms, grant, limits, steps, chances, built, welfare: welfare[0], least, richness, sure, ifKnown };
    }

    const ones = crowd.shares.map(() => 1);
    const everything = means.map((list) => list.map((x) => n * x));
    const all = [judged({ usable: true }, ones, ones.map(() => cost), everything)];
    const flip = 1 / (1 + exp(epsilon));
    rows.forEach(({ bid: cutoff }, place) => {
      const sends = crowd.cells.map((cell) => (cell.gap > place ? 1 - flip : flip));
      const s = totals(sends);
      const ofYes = net.map((values) => totals(values.map((x, i) => x * sends[i])));
      const reach = (z) => s.map((x) => n * x + z * sqrt(n * x * (1 - x)));
      const [first, last] = [max(floor(min(...reach(-3))), 0), min(ceil(max(...reach(4))), n)];
      const least = (100 * (last - first)) / 80;
      const step = [1, 2, 5, 10, 20, 25, 50].find((x) => x >= least) ?? 100 * ceil(least / 100);
      const others = atLeast(s, n - 1);
      for (let hundredths = 100 * first; hundredths <= 100 * last; hundredths += step) {
        const quota = hundredths / 100;
        const ifNo = others.map((chance) => chance(quota));
        const lift = others.map((chance, d) => chance(quota - 1) - ifNo[d]);
        const built = s.map((x, d) => ifNo[d] + x * lift[d]);
        const deficit = s.map((x, d) => cost * built[d] - n * cutoff * (x - flip) * lift[d]);
        const welfare = means.map((mean, i) => mean.map((x, d) => n * (x * ifNo[d] + ofYes[i][d] * lift[d])));
        const usable = built[0] > 1e-6 && ifNo[0] >= 0.1 * (ifNo[0] + lift[0]);
        const terms = { cutoff, quota, flip, usable, yes: s[0], lift: lift[0] };
        all.push(judged(terms, built, deficit, welfare));
      }
    });
    return { all, meanValue: totals(crowd.readings.estimate) };
  }

  function search(project, crowd) {
    const { all, meanValue } = plans(project, crowd);
    const usable = all.filter((plan) => plan.usable);
    const goal = project.goal - ROUNDING;
    const worst = ["estimate", ...crowd.doubts.map((name) => `low ${name}`)];
    const option = (plan, reached) => {
      const each = plan.chances.map((chance, row) => ({ chance, merit: chance * reached[row] }));
      return { ...plan, ...best(each, (one) => one.merit) };
    };
    const safest = (keys) => usable.map((plan) => option(plan, plan.sure(keys))).filter((plan) => plan.merit >= goal);
    const passes = (...keys) => safest(["estimate", ...keys]).length;
    const hopeless = (name) =>
      crowd.shares.filter((_, d) => all.some((plan) => plan.ifKnown(name, d) >= goal)).length < RISK * (DRAWS + 1);

    let [verdict, doubts] = ["yes", []];
    let options = safest(worst);
    const rich = (plan) =>
      plan.richness > 0 ? option(plan, plan.chances.map(() => plan.richness)) : { ...plan, merit: 0, chance: 0 };
    const unasked = options.find((plan) => !plan.cutoff) ?? rich(all[0]);
    if (!options.length) {
      [verdict, options] = ["unsure", usable.map(rich)];
      if (passes()) {
        doubts = crowd.doubts.filter((name) => !passes(`low ${name}`));
        if (!doubts.length) doubts = crowd.doubts;
      } else if (hopeless("estimate")) {
        doubts = crowd.doubts.filter((name) => !hopeless(`high ${name}`));
        if (!doubts.length) verdict = "no";
      }
    }
    const top = best(options, (plan) => plan.merit);
    const plan = options[0].cutoff || top.merit > options[0].merit + 0.01 ? top : options[0];
    const needs = usable.flatMap(({ sure, steps, limits }) =>
      sure(worst).map((x, row) => (x >= goal ? (ceil((steps * project.goal) / x - 1e-7) / steps) * limits[row] : Infinity)),
    );
    const reachable = usable.some((one) => one.least(["estimate"])[0] >= goal);
    return { verdict, doubts, plan, unasked, meanValue, reachable, enough: min(...needs) };
  }

  /** What a yes signal pays more than a no, by the closed form of the balanced bill. */
  function surcharge({ people: n, cost }, { cutoff, quota, yes, lift, grant }) {
    const fee = (cost - grant) / n;
    const oneOfEach = atLeast([yes], n - 2)[0](quota - 1);
    return cutoff ? ((cutoff - fee) * lift) / ((1 - 1 / n) * oneOfEach) : 0;
  }

  function roundUp(amount, digits) {
    if (!(amount > 0 && amount < Infinity)) return amount <= 0 ? 0 : NaN;
    const unit = 10 ** (floor(Math.log10(amount)) + 1 - digits);
    return +(ceil(amount / unit - 1e-9) * unit).toPrecision(digits);
  }

  function checked(input) {
    const need = (name, x, least, most, whole) => {
      if (x >= least && x <= most && !(whole && x % 1)) return;
      const [from, to] = [least, most].map((end) => end.toLocaleString("en-US"));
      throw new RangeError(`${name} must be a ${whole ? "whole " : ""}number from ${from} to ${to}.`);
    };
    need("People", input.people, 2, 1e6, true);
    need("The cost", input.cost, 0, 1e12);
    need("The subsidy", input.subsidy, 0, 1e12);
    need("The privacy level ε", input.epsilon, 0.01, 8);
    need("The goal, in per cent,", 100 * input.goal, 1, 100);
    need("The ceiling", input.ceiling, 0.01, 1e9);
    const byBid = new Map();
    for (const { bid, yes, no } of input.rows) {
      if (!(bid > 1e-9 * input.ceiling && bid < input.ceiling * (1 - 1e-9)))
        throw new RangeError("Each bid must be a number above 0 and below the ceiling.");
      for (const count of [yes, no]) need(`Each count for the bid ${bid}`, count, 0, 1e6, true);
      const before = byBid.get(bid) ?? { yes: 0, no: 0 };
      if (yes + no) byBid.set(bid, { bid, yes: before.yes + yes, no: before.no + no });
    }
    need("The number of different bids with answers", byBid.size, 2, 10, true);
    return { ...input, cost: +input.cost.toFixed(2), rows: [...byBid.values()].sort((a, b) => a.bid - b.bid) };
  }

  /** The verdict on { rows: [{ bid, yes, no }], people, cost, subsidy, epsilon, goal, ceiling }. */
  return function assess(input) {
    const project = checked(input);
    const beta = fit(project.rows, project.ceiling);
    const grown = (factor) => search(project, plausible(project.rows, project.ceiling, beta, factor));
    const respondents = sum(project.rows.map((row) => row.yes + row.no));
    const [found, few] = [grown(1), respondents < 30];
    const open = (finding) => finding.verdict == "unsure" && !finding.doubts.length;
    const { plan, unasked } = found;
    const efficiency = (of) => of.least(["estimate"]).map((x) => clip(of.chance * x, 0, 1));
    return {
      verdict: few ? "unsure" : found.verdict,
      doubts: found.doubts,
      few,
      reachable: found.reachable,
      fits: beta.fits,
      terms: { cutoff: plan.cutoff, quota: plan.quota, chance: plan.chance, grant: plan.grant, flip: plan.flip },
      surcharge: surcharge(project, plan),
      built: plan.built.map((x) => plan.chance * x),
      welfare: plan.welfare.map((x) => plan.chance * x),
      efficiency: efficiency(plan),
      unasked: efficiency(unasked),
      meanValue: found.meanValue,
      enough: few ? NaN : roundUp(found.enough, 3),
      /** How many more respondents would end the sampling doubt. It takes a few more searches. */
      moreRespondents() {
        if (!few && !open(found)) return 0;
        const factors = few ? [1, ...GROWTH].map((x) => (x * 30) / respondents) : GROWTH;
        let [from, to] = [0, factors.length];
        while (from < to) {
          const middle = (from + to) >> 1;
          if (open(grown(factors[middle]))) from = middle + 1;
          else to = middle;
        }
        return roundUp(ceil((factors[from] - 1) * respondents), 2);
      },
    };
  };
})();
