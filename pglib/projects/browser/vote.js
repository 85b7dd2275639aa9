// A binding vote, as in verdict/vote.py: is the project worth your share? It is built if the yeses
// reach a quota.

const MOST_BLOCS = 64;
const EVERY_QUOTA_UP_TO = 2000; // members; a larger group gets a grid of quotas
const GRID_QUOTAS = 401;

/** The grant, and each member's share in whole cents by largest remainder, unless all are equal. */
function divideCost({ people, cost, subsidy, maxGrant, weights }) {
  const granted = Math.floor(Number((100 * Math.min(subsidy, cost, maxGrant ?? cost)).toFixed(4)));
  const grant = granted / 100;
  const cutoff = (cost - grant) / people;
  if (new Set(weights).size < 2) return { grant, cutoff, shares: [] };

  // In whole numbers, so that 0.3 is exactly three times 0.1.
  const cents = Math.round(100 * cost) - granted;
  const parts = weights.map((weight) => BigInt(weight.toFixed(12).replace(".", "")));
  const whole = parts.reduce((total, part) => total + part);
  const shares = parts.map((part) => Number((BigInt(cents) * part) / whole));
  const remainders = parts.map((part) => (BigInt(cents) * part) % whole);
  const queue = range(people).sort((i, j) => Number(remainders[j] - remainders[i]));
  for (const member of queue.slice(0, cents - sum(shares))) shares[member]++;
  return { grant, cutoff, shares };
}

/**
 * Who would answer yes. `owed` has one amount if the shares are equal, and else one for each member.
 * Members with the same share form a bloc or, if that makes too many, those with a similar chance.
 */
function electorate({ people, cost }, populations, parts, owed) {
  const shares = owed.map((amount) => amount * (1 - 1e-12)); // a value that equals it is a yes
  const masses = parts.map(({ cell, fraction }) => populations.fractions[0][cell] * fraction);
  const inFavour = shares.map((share) =>
    clip(sum(masses.filter((_, i) => parts[i].lower >= share)), 0, 1),
  );

  let labels = shares;
  if (new Set(shares).size > MOST_BLOCS) {
    const [least, most] = [Math.min(...inFavour), Math.max(...inFavour)];
    labels = inFavour.map((chance) =>
      Math.floor(((MOST_BLOCS - 1) * (most - chance)) / (most - least || 1)),
    );
  }
  const blocs = [...new Set(labels)].map((label) => shares.filter((_, i) => labels[i] == label));

  /** E[u], and for each bloc E[u × 1(answer is yes)], in each population. */
  function withAnswer(lowers, u) {
    function means(portion) {
      const byCell = populations.cells.map(() => 0);
      parts.forEach(
        ({ cell, fraction }, i) => (byCell[cell] += fraction * u[i] * portion(lowers[i])),
      );
      return populations.means(byCell);
    }
    const content = (bloc) => (lower) =>
      bloc.filter((share) => share <= lower).length / bloc.length;
    return { overall: means(() => 1), ifYes: blocs.map((bloc) => means(content(bloc))) };
  }

  const inCase = remembered((name) => {
    const move = populations.cases[name];
    const lowers = parts.map(({ lower, gap }) => move(lower, gap));
    const net = parts.map(({ value, gap }) => move(value, gap) - cost / people);
    return {
      heads: withAnswer(
        lowers,
        parts.map(() => 1),
      ),
      net: withAnswer(lowers, net),
    };
  });
  const sizes = blocs.map((bloc) => (bloc.length * people) / shares.length);
  const stake =
    people *
    populations.means(populations.cells.map(({ value }) => Math.abs(value - cost / people)))[0];
  return { people, sizes, inFavour, inCase, stake };
}

/** The least k with k E[x | yes] + (n − k) E[x | no] > 0, where x is a net value. */
function breakEven(n, yeses, fromYeses, fromNoes) {
  if (Math.min(yeses, n - yeses) < ROUNDING * n) return fromYeses + fromNoes > 0 ? 0 : n + 1;
  const [ifYes, ifNo] = [fromYeses / yeses, fromNoes / (n - yeses)];
  if (ifNo > 0) return 0;
  if (ifYes <= 0) return n + 1;
  return Math.floor((n * -ifNo) / (ifYes - ifNo) + ROUNDING) + 1;
}

/** The quotas worth trying, from 0, which always builds, to n + 1, which never does. */
function quotasToTry(n, tallies, even) {
  if (n <= EVERY_QUOTA_UP_TO) return range(n + 2);
  const low = Math.min(...tallies.map(({ mean, deviation }) => mean - 6 * deviation));
  const high = Math.max(...tallies.map(({ mean, deviation }) => mean + 6 * deviation));
  const step = (high - low) / (GRID_QUOTAS - 1);
  const grid = range(GRID_QUOTAS).map((i) => clip(Math.floor(low + i * step), 0, n));
  return ascending([...new Set([...grid, 0, even, n + 1])]);
}

/** An electorate's vote at one privacy level, in one sensitivity case. */
function holdVote({ people, sizes, inCase, stake }, epsilon, name = "base") {
  const flip = 1 / (1 + Math.exp(epsilon));
  function bySignal({ overall, ifYes }, p) {
    const yes = ifYes.map((means) => (1 - flip) * means[p] + flip * (overall[p] - means[p]));
    return [yes, yes.map((part) => overall[p] - part)];
  }
  const { heads, net } = inCase(name);
  const tallies = heads.overall.map((_, p) =>
    tally(
      sizes,
      bySignal(heads, p)[0].map((s) => clip(s, 0, 1)),
    ),
  );
  const gains = tallies.map((count, p) => count.whenBuilt(...bySignal(net, p)));
  const welfare = (quota) => gains.map((gain) => gain(quota));

  /** The quota with the highest mean welfare, and each population's welfare at its own best. */
  const search = remembered(() => {
    const [fromYeses, fromNoes] = bySignal(net, 0).map((part) => dot(sizes, part));
    const even = breakEven(people, tallies[0].mean, fromYeses, fromNoes);
    const quotas = quotasToTry(people, tallies, even);
    const rows = quotas.map(welfare);
    const means = rows.map(average);
    const enough = Math.max(...means) - 1e-11 * stake;
    const tied = quotas.filter((_, i) => means[i] >= enough);
    const ifKnown = gains.map((_, p) => Math.max(...rows.map((row) => row[p])));
    return { quota: best(tied, (quota) => -Math.abs(quota - even)), ifKnown };
  });
  return { welfare, search, built: (quota) => tallies.map(({ chance }) => chance(quota)) };
}
