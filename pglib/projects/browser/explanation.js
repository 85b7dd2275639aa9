// What the form says to the organiser. Each paragraph is a heading and a text.

const OPTION_NAMES = {
  never: "Do not build",
  always: "Just build",
  majority: "Majority vote",
  "secret ballot": "Secret ballot",
  "private vote": "Private vote",
  voluntary: "Voluntary plan",
};
const VERDICTS = {
  vote: {
    yes: "Yes: the vote meets your goal.",
    no: "No: no quota meets your goal.",
    unsure: "Unsure: the survey does not settle whether the vote meets your goal.",
  },
  voluntary: {
    yes: "Yes: the project can be financed.",
    no: "No: the project cannot be financed by a voluntary plan, as it stands.",
    unsure: "Unsure: the survey does not settle it.",
  },
};
const RANGES =
  "A survey is only a sample, so each figure is worked out for 400 populations that could have " +
  "given its answers. The first number is the best estimate. The range in brackets holds nine in " +
  "ten of those populations. It does not allow for a biased sample, or for careless answers.";

/** The estimate, and the ends of a range that holds it and nine in ten of the populations. */
function estimateAndRange(figure) {
  const sorted = ascending(figure);
  const [low, high] = [sorted[DRAWS / 20], sorted[DRAWS - DRAWS / 20]];
  return [figure[0], Math.min(low, figure[0]), Math.max(high, figure[0])];
}

function withRange(figure, show) {
  const [estimate, low, high] = estimateAndRange(figure).map((x) => show(x));
  return low == high ? estimate : `${estimate} (${low.startsWith("under") ? "up" : low} to ${high})`;
}

/** An estimate of money, to three digits or to the cent. */
const roughly = (amount, currency) => money(Number(amount.toPrecision(3)), currency);

function roundUp(amount, digits) {
  if (amount <= 0) return 0;
  const unit = 10 ** (Math.floor(Math.log10(amount)) + 1 - digits);
  return Number((Math.ceil(amount / unit - 1e-9) * unit).toPrecision(digits));
}

function headline({ people, binding }, { recommended, options }) {
  const { quota, binds } = options[recommended];
  const rule = `build if at least ${kit.number(quota ?? 0)} of the ${kit.number(people)}`;
  const advice = {
    never: "Do not build it",
    always: "Just build it",
    "secret ballot": `Hold a secret ballot, and ${rule} say yes`,
    "private vote": `Hold a private vote, and ${rule} signals say yes`,
    voluntary: "Use the voluntary plan",
  }[recommended];
  return `${advice}${binds && !binding ? ", if your group can bind its members" : ""}.`;
}

/** The sentences under the headline. */
function* reasons({ people, cost, binding, currency }, found) {
  const { recommended, options, margin } = found;
  const amount = (x) => roughly(x, currency);
  const gain = (name) => withRange(options[name].welfare, amount);
  yield `The project is worth ${withRange(found.meanValue, amount)} to the average member,`;
  yield `and costs ${money(cost / people, currency)} a head.`;
  if (found.tooFew) yield `With under ${FEWEST_RESPONDENTS} respondents, that is little more than a guess.`;
  if (recommended == "never") return yield "No way of deciding gains enough to be worth a meeting.";

  yield `The group can expect to gain ${gain(recommended)}.`;
  if (recommended == "always") yield "A vote would add too little to be worth holding.";
  if (recommended == "private vote" && average(options["secret ballot"].welfare) > average(options[recommended].welfare) + margin)
    yield "A secret ballot gains more, if the count can be trusted and no vote need be recorded by name.";
  if (recommended == "secret ballot" && found.noisy)
    yield "Noise at your privacy level would lose too much of that. A secret ballot needs a count that all can trust.";
  if (options[recommended].binds && !binding)
    yield `Without the power to bind, what is left is the voluntary plan, which gains ${gain("voluntary")}.`;
}

/** What to do about an "unsure". */
function* settling({ currency }, found) {
  const { tooFew, turnsOn, missingBid, surveyWorth, respondents } = found;
  yield "You can follow the recommendation now. Even a perfect survey would add";
  yield `at most ${roughly(surveyWorth, currency)} to this plan, so spend no more than that on one.`;
  if (tooFew) return yield `Fewer than ${FEWEST_RESPONDENTS} respondents are too few for a verdict.`;
  if (turnsOn.includes("ceiling")) yield "The verdict turns on the ceiling, so ask some people a higher bid.";
  if (turnsOn.includes("fit"))
    yield "The verdict turns on the fit of a Beta curve, which is poor or untested, so add bids between those that you have.";
  if (turnsOn.length) return;
  if (missingBid !== null)
    return yield `Most of the doubt is about values that the bids do not locate. Ask other bids, such as ${money(Number(missingBid.toPrecision(2)), currency)}.`;
  if (found.terms.silence) return;
  const more = roundUp(found.moreRespondents() ?? 0, 2);
  const worthAsking = more <= 5 * respondents || surveyWorth / more >= 0.01 * found.meanValue[0];
  if (more && worthAsking) yield `About ${kit.number(more)} more respondents would end the sampling doubt, if they answer like the others.`;
  else yield "Settling it would take more respondents than it is worth.";
}

/** What a "no" does and does not say. */
function* meaningOfNo({ binding, people, cost }, { meanValue }) {
  if (binding) {
    yield "This is about your goal, and not about the project: the table shows what each option gains.";
    return yield "A yes or a no cannot say how much a member cares, and any noise blurs it further.";
  }
  yield "This is only about plans that each member may refuse, and that ask one yes-or-no question.";
  if (meanValue[0] < cost / people) yield "On average the project is worth less than it costs.";
  yield "Members can ride free, so such a plan can charge them little. A binding vote has no such limit.";
}

/** What the verdict means for the organiser, in one paragraph. */
function verdictInWords(project, found) {
  const { verdict } = found;
  const { goal, binding, currency } = project;
  const sentences = [];
  if (verdict == "yes")
    sentences.push(`It reaches ${percent(goal, 2)} of the possible gain, even allowing for the survey's error.`);
  if (verdict == "unsure") sentences.push(...settling(project, found));
  if (verdict == "no") sentences.push(...meaningOfNo(project, found));
  const enough = binding || verdict == "yes" || found.tooFew ? Infinity : found.sufficientSubsidy();
  if (enough < Infinity) sentences.push(`A subsidy of ${money(roundUp(enough, 3), currency)} would make it a yes.`);
  return [VERDICTS[binding ? "vote" : "voluntary"][verdict], sentences.join(" ")];
}

/** The paragraphs that are folded away. */
function* outlook({ binding, subsidy, currency, weights }, found) {
  const amount = (x) => roughly(x, currency);
  const reached = (x) => `${Math.floor(1000 * x + 1e-6) / 10}%`;
  const { chance, cutoff, grant } = found.terms;
  yield [
    "Outlook",
    `The plan builds it with a chance of ${withRange(found.built, percent)}. It gains ` +
      `${withRange(found.welfare, amount)}, which is ${withRange(found.efficiency, reached)} of the ` +
      "possible gain: what the group could expect if it knew everyone's value.",
  ];
  if (binding) {
    const unrelated = weights.length ? " Values are taken to be unrelated to shares." : "";
    yield ["Who can lose", `For about ${percent(found.outvoted)} of the members it is worth less than their share.${unrelated}`];
    yield ["Honesty", "An honest answer is best whatever the others do, even if the survey is wrong."];
  } else if (chance) {
    if (grant > subsidy)
      yield [
        "The funder",
        `The grant of ${money(grant, currency)} is above your subsidy, which limits only the average ` +
          "over the rounds that build and those that do not. To cap it, fill in the largest grant.",
      ];
    if (cutoff) yield ["Honesty", "An honest answer is best only if the survey is right."];
  }
  if (found.verdict == "yes" && found.fits)
    yield ["Caution", "This supposes that values spread between the bids, as a fitted Beta curve suggests."];
}
