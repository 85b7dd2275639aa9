// `pg.assess` for counts of yes and no: the verdict, the options and the recommendation.
// tests/book/test_form.py holds every figure against the Python.

const RISK = 0.03; // a yes fails in at most this share of the populations
const ALLOWED_FAILURES = Math.floor(RISK * (DRAWS + 1));
const FEWEST_RESPONDENTS = 30;
const GROWTH = [1.5, 2, 3, 4, 6, 10, 15, 25, 40, 60, 100]; // of a survey, to see what settles it

/** The estimate, and the ends of a range that holds it and nine in ten of the populations. */
function estimateAndRange(figure) {
  const sorted = ascending(figure);
  const [low, high] = [sorted[DRAWS / 20], sorted[DRAWS - DRAWS / 20]];
  return [figure[0], Math.min(low, figure[0]), Math.max(high, figure[0])];
}

/** The cases in which a yes must hold, all at once. */
const pessimisticCases = ({ assumptions }) => ["base", ...assumptions.map((name) => `low ${name}`)];

/**
 * The verdict, and the assumptions that an "unsure" one turns on. `passes` says whether one plan
 * meets the goal in all the given cases. `ifKnown` gives each population's efficiency with a plan
 * of its own.
 */
function judge(populations, goal, passes, ifKnown) {
  const { assumptions } = populations;
  const hopeless = (name) =>
    ifKnown(name).filter((x) => x >= goal - ROUNDING).length < RISK * (DRAWS + 1);
  if (passes(pessimisticCases(populations))) return { verdict: "yes", turnsOn: [] };
  if (passes(["base"])) {
    const blocking = assumptions.filter((name) => !passes(["base", `low ${name}`]));
    return { verdict: "unsure", turnsOn: blocking.length ? blocking : assumptions };
  }
  if (!hopeless("base")) return { verdict: "unsure", turnsOn: [] };
  const rescuing = assumptions.filter((name) => !hopeless(`high ${name}`));
  return { verdict: rescuing.length ? "unsure" : "no", turnsOn: rescuing };
}

/** First-best welfare in each population, as a function of the sensitivity case. */
function possibleGain({ people, cost }, populations) {
  const net = (name) => populations.valuesIn(name).map((value) => value - cost / people);
  return remembered((name) => firstBest(populations, net(name), people));
}

/** The verdict on a vote at its best quota, with its terms and figures. */
function votePlan({ epsilon, goal }, populations, possible, voters, division, vote) {
  const { quota, ifKnown } = vote.search();
  const inCase = remembered((name) => (name == "base" ? vote : holdVote(voters, epsilon, name)));
  const efficiency = (name, welfare) => welfare.map((x, p) => x / possible(name)[p]);
  function passes(names) {
    const least = leastOf(names.map((name) => efficiency(name, inCase(name).welfare(quota))));
    return least.filter((x) => x < goal - ROUNDING).length <= ALLOWED_FAILURES;
  }
  return {
    ...judge(populations, goal, passes, (name) => efficiency(name, inCase(name).search().ifKnown)),
    terms: { ...division, quota, chance: 1, silence: voters.inFavour },
    built: vote.built(quota),
    welfare: vote.welfare(quota),
    welfareIfKnown: () => ifKnown,
  };
}

/** The easiest option that nothing beats by the margin, but for privacy. */
function recommend(options, margin, { epsilon, binding }) {
  const gain = (name) => average(options[name].welfare);
  const withoutVote = gain("always") > 0 ? "always" : "never";
  const secretAdds = gain("secret ballot") - gain(withoutVote);
  const privateAdds = gain("private vote") - gain(withoutVote);
  let chosen = "secret ballot";
  if (secretAdds <= margin) chosen = withoutVote;
  else if (epsilon < Infinity && privateAdds > Math.max(margin, secretAdds / 2))
    chosen = "private vote";

  // A group that may be unable to bind its members finds the voluntary plan the easier.
  const hard = options[chosen].binds && !binding;
  const toBeat = hard ? Math.max(gain(chosen) - margin, margin) : gain(chosen) + margin;
  return gain("voluntary") > toBeat ? "voluntary" : chosen;
}

/** The assumptions that could reverse whether the project is worth its cost, beyond the range. */
function reversingAssumptions({ people, cost }, { assumptions, means, valuesIn }) {
  const [, lowEnd, highEnd] = estimateAndRange(means(valuesIn("base")));
  return assumptions.filter((name) => {
    const [low, high] = ["low", "high"].map((end) => means(valuesIn(`${end} ${name}`))[0]);
    return low < cost / people && cost / people < high && high - low > (highEnd - lowEnd) / 2;
  });
}

/** A new bid, if most of the doubt about the mean value lies between the bids. */
function missingBid({ cells, ends, means, valuesIn }) {
  const variance = (list) => average(list.map((x) => x * x)) - average(list) ** 2;
  const gaps = range(ends.length - 1).map((gap) => {
    const inGap = (amount) => means(cells.map((cell) => (cell.gap == gap ? amount(cell) : 0)));
    const mean = inGap(({ value }) => value)[0] / inGap(() => 1)[0];
    const bid = gap == ends.length - 2 ? mean : (ends[gap] + ends[gap + 1]) / 2;
    return { bid, within: inGap(({ value }) => value - mean) };
  });
  const meanValue = means(valuesIn("base"));
  const within = meanValue.map((_, p) => sum(gaps.map((gap) => gap.within[p])));
  if (variance(within) <= variance(meanValue) / 2) return null;
  return best(gaps, (gap) => variance(gap.within) / variance(meanValue)).bid;
}

/** How many more respondents who answer alike would end a voluntary plan's sampling doubt. */
function moreRespondents(project, beta, respondents) {
  function settles(growth) {
    const populations = plausiblePopulations(project, beta, growth);
    const { verdict, turnsOn } = voluntaryPlan(
      project,
      populations,
      possibleGain(project, populations),
    );
    return verdict != "unsure" || turnsOn.length > 0;
  }
  let [from, to] = [0, GROWTH.length];
  while (from < to) {
    const middle = Math.floor((from + to) / 2);
    if (settles(GROWTH[middle])) to = middle;
    else from = middle + 1;
  }
  return from < GROWTH.length ? Math.ceil((GROWTH[from] - 1) * respondents) : null;
}

/**
 * The project has `rows` of { bid, yes, no } by rising bid, and the arguments of `pg.assess`, with
 * `weights` for the relative shares. Each figure is a list with an entry for each population.
 */
function assess(project) {
  const { people, cost, epsilon, binding, rows } = project;
  const beta = fitBeta(rows, project.ceiling);
  const populations = plausiblePopulations(project, beta);
  const possible = possibleGain(project, populations);

  // Both kinds of plan are worked out, so that the group can compare them.
  const division = divideCost(project);
  const owed = division.shares.length
    ? division.shares.map((cents) => cents / 100)
    : [division.cutoff];
  const voters = electorate(project, populations, splitCells(populations, owed), owed);
  const secretBallot = holdVote(voters, Infinity);
  const vote = epsilon < Infinity ? holdVote(voters, epsilon) : secretBallot;
  const voluntary = voluntaryPlan(
    { ...project, epsilon: Math.min(epsilon, 20) },
    populations,
    possible,
  );

  const binds = Math.max(...owed) > 0;
  const byVote = (held, quota = held.search().quota) => ({
    quota,
    binds,
    welfare: held.welfare(quota),
  });
  const options = {
    never: { ...byVote(secretBallot, people + 1), binds: false },
    always: byVote(secretBallot, 0),
    majority: byVote(secretBallot, Math.floor(people / 2) + 1),
    "secret ballot": byVote(secretBallot),
    "private vote": byVote(vote),
    voluntary: { binds: false, welfare: voluntary.welfare },
  };
  const margin = Math.max(WORTH_ASKING * average(possible("base")), 1e-3 * cost);

  const plan = binding
    ? votePlan(project, populations, possible, voters, division, vote)
    : voluntary;
  const respondents = sum(rows.map(({ yes, no }) => yes + no));
  const tooFew = respondents < FEWEST_RESPONDENTS;
  const regrets = plan.welfareIfKnown().map((known, p) => Math.max(known - plan.welfare[p], 0));
  return {
    ...plan,
    verdict: tooFew ? "unsure" : plan.verdict,
    options,
    recommended: recommend(options, margin, project),
    margin,
    respondents,
    tooFew,
    fits: beta.fits,
    possible: possible("base"),
    efficiency: plan.welfare.map((welfare, p) => clip(welfare / possible("base")[p], 0, 1)),
    meanValue: populations.means(populations.valuesIn("base")),
    outvoted: 1 - average(voters.inFavour),
    surveyWorth: average(regrets),
    reversedBy: reversingAssumptions(project, populations),
    missingBid: missingBid(populations),
    moreRespondents: () => moreRespondents(project, beta, respondents),
  };
}
