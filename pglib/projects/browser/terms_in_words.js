// The terms of a plan that the browser has made, for those who take part.

/** The headed paragraphs that the form shows, and that its ballot box calls the terms. */
function termsInWords(terms, currency) {
  const { project, question, quota, chance, grant, shares } = terms;
  const { people, cost, binding } = project;
  const amount = (x, digits) => money(x, currency, digits);
  const built = (p) => (p == 1 ? "built" : `built with a chance of ${percent(p, 4)}, by lottery`);
  if (!chance) return [["The rule", "Nobody is asked anything, and the project is not built."]];

  const funder = grant ? `a funder pays ${amount(grant)}, and ` : "";
  const whole = `If it is built, ${funder}the members pay ${amount(cost - grant)} in all. If not, nobody pays.`;
  if (asksNothing(terms))
    return [
      ["The rule", `Nobody is asked anything. The project is ${built(chance)}.`],
      ["The bills", whole],
    ];

  const limit = binding ? "your share" : amount(question.cutoffs[0], 8);
  const privacy = isSecretBallot(terms)
    ? "The ballot box keeps only the count, and who has answered."
    : `The ballot box records the opposite answer ${howOften(noiseChance(question))}, at random. ` +
      "What it records is called a signal.";

  const needed = Math.ceil(quota);
  const counted = `${kit.number(people)} ${isSecretBallot(terms) ? "answers" : "signals"}`;
  let rule = `If at least ${kit.number(needed)} of the ${counted} say yes, the project is ${built(chance)}.`;
  if (needed > quota) rule += ` At exactly ${kit.number(needed - 1)} it is ${built(chance * (needed - quota))}.`;
  if (needed == 0) rule = `The project is ${built(chance)}, whatever the answers.`;
  if (quota > people) rule = "The project is not built, whatever the answers.";
  const silence = binding
    ? "For a member who stays silent, an answer is drawn at random."
    : "Silence counts as the answer no.";

  const fee = amount((cost - grant) / people);
  const surcharge = terms.surcharges[1];
  let each = `Each share is ${fee}, however its owner answers.`;
  if (shares.length) {
    const [least, most] = [Math.min(...shares), Math.max(...shares)].map((cents) => amount(cents / 100));
    each = `The shares run from ${least} to ${most}, however their owners answer.`;
  }
  if (!binding)
    each =
      `The mean bill is ${fee}, and a yes signal pays ${amount(Math.abs(surcharge))} ` +
      `${surcharge < 0 ? "less" : "more"} than a no. A bill can exceed its payer's value.`;
  return [
    ["The question", `“Is the project worth at least ${limit} to you?” ${privacy}`],
    ["The rule", `${rule} ${silence}`],
    ["The bills", `${whole} ${each}`],
  ];
}
