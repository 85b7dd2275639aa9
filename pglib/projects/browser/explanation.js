// What the form says to the organiser. Each paragraph is a heading and a text.

const OPTION_NAMES = {
  never: "Do not build",
  always: "Just build",
  majority: "Majority vote",
  "secret ballot": "Secret ballot",
  "private vote": "Private vote",
  voluntary: "Voluntary plan",
};
const RANGES =
  "A survey is only a sample, so each figure is worked out for 400 populations that could have " +
  "given its answers. The first number is the best estimate. The range in brackets holds nine in " +
  "ten of those populations. It does not allow for a biased sample, or for careless answers.";

function withRange(figure, show) {
  const [estimate, low, high] = estimateAndRange(figure).map((x) => show(x));
  if (low == high) return estimate;
  if (low.startsWith("under")) return `${estimate} (up to ${high})`;
  return high.startsWith("over")
    ? `${estimate} (at least ${low})`
    : `${estimate} (${low} to ${high})`;
}

/** An estimate of money, to three digits or to the cent. */
const roughly = (amount, currency) => money(Number(amount.toPrecision(3)), currency);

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
  if (binding || !binds) return `${advice}.`;
  return `If your group can bind its members, ${advice[0].toLowerCase()}${advice.slice(1)}.`;
}

/** The sentences under the headline. */
function* reasons({ people, cost, epsilon, binding, currency }, found) {
  const { recommended, options, margin } = found;
  const amount = (x) => roughly(x, currency);
  const gain = (name) => withRange(options[name].welfare, amount);
  yield `The project is worth ${withRange(found.meanValue, amount)} to the average member,`;
  yield `and costs ${money(cost / people, currency)} a head.`;
  if (found.tooFew)
    yield `With under ${FEWEST_RESPONDENTS} respondents, that is little more than a guess.`;
  if (found.reversedBy.includes("ceiling"))
    yield "Take care: whether it is worth its cost turns on values above the highest bid.";
  if (found.reversedBy.includes("fit"))
    yield "Take care: whether it is worth its cost turns on where values lie between the bids.";
  if (recommended == "never") return yield "No way of deciding gains enough to be worth a meeting.";

  yield `The group can expect to gain ${gain(recommended)}.`;
  if (recommended == "always") yield "A vote would add too little to be worth holding.";
  if (
    recommended == "private vote" &&
    average(options["secret ballot"].welfare) > average(options[recommended].welfare) + margin
  )
    yield "A secret ballot gains more, if the count can be trusted and no vote need be recorded by name.";
  if (recommended == "secret ballot" && epsilon < Infinity)
    yield "Noise at your privacy level would lose too much of that. A secret ballot needs a count that all can trust.";
  if (options[recommended].binds && !binding)
    yield `Without the power to bind, what is left is the voluntary plan, which gains ${gain("voluntary")}.`;
}

/** What to do about an "unsure". */
function* settling({ binding, currency }, found) {
  const { tooFew, turnsOn, missingBid, surveyWorth, respondents } = found;
  const spend = turnsOn.length ? "" : ", so spend no more than that on a better survey";
  yield "You can follow the recommendation now. Ending the survey's sampling error would add";
  yield `at most ${roughly(surveyWorth, currency)} to this plan's gain${spend}.`;
  if (tooFew)
    return yield `Fewer than ${FEWEST_RESPONDENTS} respondents are too few for a verdict.`;
  if (turnsOn.includes("ceiling"))
    yield "The verdict turns on the ceiling, so ask some people a higher bid.";
  if (turnsOn.includes("fit"))
    yield "The verdict turns on the fit of a Beta curve, which is poor or untested, so add bids between those that you have.";
  if (missingBid !== null) {
    if (!turnsOn.length)
      yield "Most of the doubt is about values that the bids do not locate. Ask other bids.";
    yield `A good place for a new bid is near ${money(roundUp(missingBid, 2), currency)}.`;
  }
  if (turnsOn.length || missingBid !== null) return;
  if (binding) return yield "A better survey could only move the quota.";
  const more = roundUp(found.moreRespondents() ?? 0, 2);
  const worthAsking = more <= 5 * respondents || surveyWorth / more >= 0.01 * found.meanValue[0];
  if (more && worthAsking)
    yield `About ${kit.number(more)} more respondents would end the sampling doubt, if they answer like the others.`;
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
  const { goal, binding, maxGrant, currency } = project;
  const sentences = [];
  if (verdict == "yes")
    sentences.push(
      `It reaches ${percent(goal, 2)} of the possible gain, even allowing for the survey's error.`,
    );
  if (verdict == "unsure") sentences.push(...settling(project, found));
  if (verdict == "no") sentences.push(...meaningOfNo(project, found));
  if (!binding && verdict != "yes" && !found.tooFew) {
    const enough = found.sufficientSubsidy();
    if (enough < Infinity)
      sentences.push(`A subsidy of ${money(roundUp(enough, 3), currency)} would make it a yes.`);
    else if (maxGrant !== null)
      sentences.push("No subsidy would make it a yes within your largest grant.");
  }
  return sentences.join(" ");
}

/** The paragraphs that are folded away. */
function* outlook({ binding, subsidy, currency, weights }, found) {
  const amount = (x) => roughly(x, currency);
  const reached = (x) => `${Math.floor(1000 * x + 1e-6) / 10}%`;
  const { chance, grant } = found.terms;
  yield [
    "Outlook",
    `The plan builds it with a chance of ${withRange(found.built, percent)}. It gains ` +
      `${withRange(found.welfare, amount)}, which is ${withRange(found.efficiency, reached)} of the ` +
      "possible gain: what the group could expect if it knew everyone's value.",
  ];
  if (binding) {
    const unrelated = weights.length ? " Values are taken to be unrelated to shares." : "";
    yield [
      "Who can lose",
      `For about ${percent(found.outvoted)} of the members it is worth less than their share.${unrelated}`,
    ];
  } else if (chance && grant > subsidy) {
    yield [
      "The funder",
      `The grant of ${money(grant, currency)} is above your subsidy, which limits only the average ` +
        "over the rounds that build and those that do not. To cap it, fill in the largest grant.",
    ];
  }
  if (found.verdict == "yes" && found.fits)
    yield [
      "Caution",
      "This supposes that values spread between the bids, as a fitted Beta curve suggests.",
    ];
}
