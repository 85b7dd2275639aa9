// The best voluntary plan, as in verdict/quotas.py and search.py, but only among yes-or-no questions
// with balanced bills. Efficiency is welfare as a share of first-best welfare. A plan that would
// overspend goes ahead only with some chance, which scales its welfare and its outlay alike.

const RARELY = 1e-6; // a chance of building below which a plan is not offered
const WORTH_ASKING = 0.01; // the efficiency that a question must add to asking nothing

/** P(count ≥ quota) for n members. A quota of 8.7 is 9, which a lot lowers to 8 with chance 0.3. */
function reaching(n, yes) {
  const whole = remembered(tally([n], [yes]).chance);
  return (quota) => {
    const above = Math.ceil(quota);
    return whole(above) + (above - quota) * (whole(above - 1) - whole(above));
  };
}

/** Quotas over the counts that may occur, in hundredths if those are few. */
function quotaGrid(n, yes) {
  const counts = (deviations) => yes.map((s) => n * s + deviations * Math.sqrt(n * s * (1 - s)));
  const low = Math.max(Math.floor(Math.min(...counts(-3))), 0);
  const high = Math.min(Math.ceil(Math.max(...counts(4))), n);
  const finest = (100 * (high - low)) / 80;
  const step = [1, 2, 5, 10, 20, 25, 50].find((x) => x >= finest) ?? 100 * Math.ceil(finest / 100);
  return range(Math.floor((100 * (high - low)) / step) + 1).map(
    (i) => (100 * low + i * step) / 100,
  );
}

/**
 * Asking nothing, and then each bid at each quota. Every rule has, for each population, its chance
 * of building, the deficit that honest payments leave, and its welfare in a sensitivity case.
 */
function* voluntaryRules(
  { people: n, cost, epsilon, rows },
  { cells, fractions, means, valuesIn },
) {
  const net = (name) => valuesIn(name).map((value) => value - cost / n);
  const meanNet = remembered((name) => means(net(name)));
  yield {
    workable: true,
    built: fractions.map(() => 1),
    deficit: fractions.map(() => cost),
    welfare: (name) => meanNet(name).map((x) => n * x),
  };

  const flip = 1 / (1 + Math.exp(epsilon));
  for (const [place, { bid: cutoff }] of rows.entries()) {
    const sendsYes = cells.map(({ gap }) => (gap > place ? 1 - flip : flip));
    const yes = means(sendsYes);
    const netIfYes = remembered((name) => means(net(name).map((x, i) => x * sendsYes[i])));
    const others = yes.map((s) => reaching(n - 1, s));
    for (const quota of quotaGrid(n, yes)) {
      // The chance of building after one's own no, and what a yes adds to it.
      const afterNo = others.map((reaches) => reaches(quota));
      const lift = others.map((reaches, p) => reaches(quota - 1) - afterNo[p]);
      const built = yes.map((s, p) => afterNo[p] + s * lift[p]);
      function welfare(name) {
        const [overall, ifYes] = [meanNet(name), netIfYes(name)];
        return overall.map((x, p) => n * (x * afterNo[p] + ifYes[p] * lift[p]));
      }
      const deficit = yes.map((s, p) => cost * built[p] - n * cutoff * (s - flip) * lift[p]);
      // Where one no is nearly a veto, balanced bills grow without bound.
      const workable = built[0] > RARELY && afterNo[0] >= 0.1 * (afterNo[0] + lift[0]);
      yield { cutoff, quota, yes: yes[0], lift: lift[0], workable, built, deficit, welfare };
    }
  }
}

/** A rule with its grant, and with the chances of going ahead that the subsidy allows. */
function financed(rule, { subsidy, goal, maxGrant }, possible) {
  const { built, deficit } = rule;
  const cents = (100 * deficit[0]) / Math.max(built[0], RARELY);
  const grant = Math.max(Math.ceil(cents * (1 - 1e-12)), 0) / 100;
  const outlay = built.map((chance) => grant * chance);
  const affordable = (amount) => (amount > subsidy ? subsidy / amount : 1);
  // Budget j is the highest outlay that is left if j populations may overspend.
  const budgets = ascending(outlay)
    .reverse()
    .slice(0, ALLOWED_FAILURES + 1);
  const steps = rule.cutoff ? 100 : 10_000; // a round chance is easier to announce
  const chances = budgets.map((budget) => Math.floor(steps * affordable(budget) + 1e-7) / steps);

  const efficiency = remembered((name) => {
    const limits = possible(name);
    return rule.welfare(name).map((welfare, p) => welfare / limits[p]);
  });
  /** For each budget, the efficiency that is missed only in the failures that are left. */
  function assured(names) {
    const least = leastOf(names.map(efficiency));
    const edge = ascending(least)[ALLOWED_FAILURES];
    const worst = range(least.length)
      .filter((p) => least[p] <= edge)
      .sort((p, q) => least[p] - least[q]);
    return budgets.map((budget) => {
      const left = ALLOWED_FAILURES - budgets.indexOf(budget);
      return least[worst.filter((p) => outlay[p] <= budget)[left]];
    });
  }
  function bestChance(reached) {
    const row = best(range(chances.length), (j) => chances[j] * reached[j]);
    return { ...rule, grant, chance: chances[row], efficiency: chances[row] * reached[row] };
  }
  function expected() {
    const onAverage = sum(rule.welfare("base")) / sum(possible("base"));
    const reached = Math.min(efficiency("base")[0], onAverage);
    return bestChance(chances.map(() => reached));
  }
  function sufficientSubsidy(names) {
    const needed = (reached, j) =>
      (Math.ceil((steps * goal) / reached - 1e-7) / steps) * budgets[j];
    return Math.min(
      ...assured(names).map((reached, j) =>
        reached >= goal - ROUNDING ? needed(reached, j) : Infinity,
      ),
    );
  }
  const overCap = (p) => maxGrant !== null && deficit[p] > maxGrant * built[p] * (1 + ROUNDING);
  return {
    usable: rule.workable && grant <= (maxGrant ?? grant),
    robust: (names) => bestChance(assured(names)),
    expected,
    sufficientSubsidy,
    ifKnown: (name) =>
      efficiency(name).map((reached, p) => (overCap(p) ? 0 : affordable(deficit[p]) * reached)),
  };
}

/** What a yes signal pays more than a no, by the closed form of the balanced bill. */
function surchargeOf({ people: n, cost }, { cutoff, quota, yes, lift, grant }) {
  if (!cutoff) return 0;
  const fee = (cost - grant) / n;
  const afterOneOfEach = reaching(n - 2, yes)(quota - 1);
  return ((cutoff - fee) * lift) / ((1 - 1 / n) * afterOneOfEach);
}

/** The verdict, the terms and their figures. `possible` gives first-best welfare in a case. */
function voluntaryPlan(project, populations, possible) {
  const rules = [...voluntaryRules(project, populations)];
  const all = rules.map((rule) => financed(rule, project, possible));
  const usable = all.filter((plan) => plan.usable);
  const safe = (names) =>
    usable
      .map((plan) => plan.robust(names))
      .filter(({ efficiency }) => efficiency >= project.goal - ROUNDING);
  function ifKnown(name) {
    const rows = all.map((plan) => plan.ifKnown(name));
    return rows[0].map((_, p) => Math.max(0, ...rows.map((row) => row[p])));
  }
  const judgement = judge(populations, project.goal, (names) => safe(names).length > 0, ifKnown);

  // A yes takes a plan that is safe. Otherwise the closest plan is the one with most to expect.
  const pessimistic = pessimisticCases(populations);
  const candidates =
    judgement.verdict == "yes" ? safe(pessimistic) : usable.map((plan) => plan.expected());
  const never = { ...rules[0], chance: 0, efficiency: 0, grant: all[0].usable ? project.cost : 0 };
  const bestOf = (list) => best([never, ...list], ({ efficiency }) => efficiency);
  const unasked = bestOf(candidates.filter(({ cutoff }) => !cutoff));
  const asked = bestOf(candidates.filter(({ cutoff }) => cutoff));
  const chosen = asked.efficiency > unasked.efficiency + WORTH_ASKING ? asked : unasked;

  const { cutoff, quota, chance, grant } = chosen;
  return {
    ...judgement,
    terms: { cutoff, quota, chance, grant, surcharge: surchargeOf(project, chosen) },
    built: chosen.built.map((x) => chance * x),
    welfare: chosen.welfare("base").map((x) => chance * x),
    welfareIfKnown: () => ifKnown("base").map((reached, p) => reached * possible("base")[p]),
    sufficientSubsidy: () => Math.min(...usable.map((plan) => plan.sufficientSubsidy(pessimistic))),
  };
}
