// Sums over the members of a group, as short Fourier series whose length does not grow with it.

/** The size and the angle of (1 + x + iy)ⁿ, in a way that keeps its digits for a large n. */
function logPower(x, y, n) {
  const logSize = Math.log1p(Math.max(2 * x + x * x + y * y, -1 + 1e-16)) / 2;
  return { logSize: n * logSize, angle: n * Math.atan2(y, 1 + x) };
}

/**
 * First-best welfare E[(ΣX)₊] in each population, for n members with these net values.
 * |ΣX| is a triangle wave as far as the sum can reach.
 */
function firstBest({ fractions, means }, values, n) {
  const mean = means(values);
  const spread = fractions.map((row, p) =>
    Math.sqrt(
      n *
        dot(
          row,
          values.map((x) => (x - mean[p]) ** 2),
        ),
    ),
  );
  const reach = 14 * Math.max(...spread) + Math.max(...values.map(Math.abs));
  const length = Math.min(Math.ceil(((4 + 36 / n) * reach) / spread[0]), 2048);
  const waves = range(length).map((k) => {
    const angles = values.map((x) => (x * Math.PI * (2 * k + 1)) / reach);
    return {
      odd: 2 * k + 1,
      x: angles.map((a) => -2 * Math.sin(a / 2) ** 2),
      y: angles.map(Math.sin),
    };
  });
  return fractions.map((row, p) => {
    function term({ odd, x, y }) {
      const { logSize, angle } = logPower(dot(row, x), dot(row, y), n);
      return (Math.exp(logSize) * Math.cos(angle)) / odd ** 2;
    }
    const total = n * mean[p];
    const settled = Math.abs(total) > 6 * spread[p];
    const size = settled ? 0 : reach / 2 - ((4 * reach) / Math.PI ** 2) * sum(waves.map(term));
    return Math.max((total + Math.max(size, Math.abs(total))) / 2, 1e-3 * spread[p]);
  });
}

/**
 * The count K of yeses in one population, as in verdict/tally.py. Bloc b has `sizes[b]` members,
 * who each send a yes with the chance `yes[b]`. The indicator of K ≥ quota is a square wave as
 * far as K can reach.
 */
function tally(sizes, yes) {
  const members = sum(sizes);
  const mean = dot(sizes, yes);
  const deviation = Math.sqrt(
    Math.max(
      dot(
        sizes,
        yes.map((s) => s * (1 - s)),
      ),
      0,
    ),
  );
  const reach = Math.ceil(Math.min(8 * deviation + 20, members + 2));

  // At each frequency t, a member has the factor 1 + x + iy in K's characteristic function.
  const waves = [];
  for (let k = 0; k < reach; k++) {
    const t = (Math.PI * (k + 0.5)) / reach;
    const [half, sine] = [Math.sin(t / 2), Math.sin(t)];
    if (2 * (deviation ** 2 - 0.25) * half ** 2 >= 32) break; // the rest are too small to count
    const factors = yes.map((s) => ({ x: -2 * s * half ** 2, y: s * sine }));
    const powers = factors.map(({ x, y }, bloc) => logPower(x, y, sizes[bloc]));
    const size = Math.exp(sum(powers.map(({ logSize }) => logSize))) / (2 * reach * half);
    waves.push({ t, factors, size, angle: sum(powers.map(({ angle }) => angle)) });
  }

  const series = (total, terms) => (quota) => {
    const lead = mean - quota + 0.5;
    if (Math.abs(lead) >= reach || quota <= 0 || quota > members) return lead > 0 ? total : 0;
    let result = total / 2;
    for (const { t, size, angle } of terms) result += size * Math.sin(angle - t * (quota - 0.5));
    return result;
  };

  /**
   * E[Σ u × 1(K ≥ quota)] as a function of the quota, where u is something about one member.
   * For each bloc, `withYes` is E[u × 1(sends yes)], and `withNo` likewise. Weighting by u replaces
   * that member's factor by withNo + withYes × exp(it).
   */
  function whenBuilt(withYes, withNo) {
    const terms = waves.map(({ t, factors, size, angle }) => {
      const [cosine, sine] = [Math.cos(t), Math.sin(t)];
      let [real, imaginary] = [0, 0];
      factors.forEach(({ x, y }, bloc) => {
        const [a, b] = [withNo[bloc] + withYes[bloc] * cosine, withYes[bloc] * sine];
        const scale = sizes[bloc] / ((1 + x) ** 2 + y ** 2);
        real += scale * (a * (1 + x) + b * y);
        imaginary += scale * (b * (1 + x) - a * y);
      });
      return {
        t,
        size: size * Math.hypot(real, imaginary),
        angle: angle + Math.atan2(imaginary, real),
      };
    });
    return series(dot(sizes, withYes) + dot(sizes, withNo), terms);
  }

  const atLeast = series(1, waves);
  return { mean, deviation, whenBuilt, chance: (quota) => clip(atLeast(quota), 0, 1) };
}
