// The rule of a round: the noise, silence, the decision and the bills in whole cents.
// `Plan.verify` redoes the same sums in the same order, so it must find the very same cents.

const DRAW_LIMIT = 2 ** 32;
const randomDraw = () => crypto.getRandomValues(new Uint32Array(1))[0];

/** A voluntary plan may have no question, and a vote's quota may decide whatever the answers. */
function asksNothing({ project, question, quota }) {
  return project.binding ? quota <= 0 || quota > project.people : question.cutoffs.length == 0;
}

const isSecretBallot = (terms) => terms.question.epsilon === null;

/** The name of each signal. */
function signalNames({ points }) {
  if (points.length == 1) return ["none"];
  return points.length == 2 ? ["no", "yes"] : [..."ABCDEF".slice(0, points.length)];
}

/** How many of the 2³² draws give each wrong signal. Rounding up errs on the private side. */
function wrongDraws({ points, epsilon }) {
  if (epsilon === null) return 0;
  return Math.ceil((DRAW_LIMIT / (Math.exp(epsilon) + points.length - 1)) * (1 + 1e-12));
}

/** The chance that a signal is not the answer given. */
function noiseChance({ points, epsilon }) {
  const others = points.length - 1;
  return others / (Math.exp(epsilon ?? Infinity) + others);
}

/** Randomized response: the signal that an answer becomes. */
function addNoise(question, answer, draw = randomDraw()) {
  const each = wrongDraws(question);
  if (draw >= (question.points.length - 1) * each) return answer;
  const other = Math.floor(draw / each);
  return other < answer ? other : other + 1;
}

/** A vote draws a silent member's answer, and a voluntary plan takes the lowest. Then the noise. */
function silentSignal(terms, member) {
  const chanceOfYes = terms.silence[terms.silence.length > 1 ? member : 0] ?? 0;
  const answer = randomDraw() < Math.floor(DRAW_LIMIT * chanceOfYes) ? 1 : 0;
  return addNoise(terms.question, answer);
}

/** Whether the lot lets the project go ahead, and the points that it then needs. */
function readLot({ quota, chance }, lot) {
  const draw = lot / DRAW_LIMIT;
  const whole = Math.ceil(quota);
  const lowered = draw < chance * (whole - quota);
  return { ahead: draw < chance, needed: lowered ? whole - 1 : whole };
}

/** Round each amount up or down, so that they add up to `total` and each is right on average. */
function wholeCents(amounts, total, draw) {
  const floors = amounts.map((amount) => Math.floor(amount + 1e-7));
  const left = total - sum(floors);
  let running = 0;
  const ends = amounts.map((amount, i) => (running += Math.max(amount - floors[i], 1e-12)));
  const offset = 0.999999 * (draw / DRAW_LIMIT);
  const marks = ends.map((end) => Math.floor((end / running) * left + offset));
  return floors.map((floor, i) => floor + marks[i] - (marks[i - 1] ?? 0));
}

/** Each pays an equal part, plus their signal's surcharge, less the group's mean surcharge. */
function balancedBills({ project, grant, surcharges }, signals, cent) {
  const { cost, people } = project;
  const fee = (cost - grant) / people;
  const charges = signals.map((signal) => surcharges[signal ?? 0]);
  const charged = sum(charges);
  const amounts = charges.map((own) => 100 * (fee + own - (own + (charged - own)) / people));
  return wholeCents(amounts, Math.round(100 * cost) - Math.round(100 * grant), cent);
}

/** A pivot bill depends on one's signal, and on the lowest that would have met the quota. */
function pivotBills(payments, points, signals, shortfall, cent) {
  const amounts = signals.map((signal) => {
    const lowest = points.filter((brought) => brought < shortfall + points[signal]).length;
    return 100 * payments[signal][lowest];
  });
  return wholeCents(amounts, Math.floor(sum(amounts) + 0.5), cent);
}

/** The decision, and the cents that each member and the funder pay, for `total` points. */
function settle({ terms, pivot }, signals, total, { lot, cent }) {
  const { ahead, needed } = readLot(terms, lot);
  const build = ahead && total >= needed;
  let bills = signals.map(() => 0);
  if (terms.project.payments == "pivot" && !asksNothing(terms)) {
    if (ahead) bills = pivotBills(pivot, terms.question.points, signals, needed - total, cent);
  } else if (build) {
    bills = terms.shares.length ? terms.shares : balancedBills(terms, signals, cent);
  }
  const spent = build ? Math.round(100 * terms.project.cost) : 0;
  return { build, bills, funder: spent - sum(bills) };
}

/** The points that a record's signals bring. A secret ballot has only its counts. */
function totalPoints(terms, { members, yes, drawn_yes }) {
  if (isSecretBallot(terms)) return yes + drawn_yes;
  return sum(members.map(({ signal }) => terms.question.points[signal]));
}

/** A round with no ballots. Its lists keep the order of the names, so they hide that of voting. */
function emptyRound(names, rehearsal) {
  const id = `${randomDraw()}-${randomDraw()}`;
  const signals = names.map(() => null);
  return { id, rehearsal, names, voted: names.map(() => false), signals, yes: 0, record: null };
}

/** Put one answer in. A secret ballot keeps only the count, and any other round only the signal. */
function castBallot(terms, round, member, answer) {
  round.voted[member] = true;
  if (isSecretBallot(terms)) round.yes += answer;
  else round.signals[member] = addNoise(terms.question, answer);
}

/** Draw for the silent, draw the lots, and write the record. */
function closeRound(plan, round) {
  const { terms, fingerprint, title, currency } = plan;
  const drawn = round.voted.map((voted, member) =>
    voted || asksNothing(terms) ? 0 : silentSignal(terms, member),
  );
  const secret = isSecretBallot(terms);
  const signals = secret ? round.signals : round.signals.map((signal, i) => signal ?? drawn[i]);
  const counts = secret ? { yes: round.yes, drawn_yes: sum(drawn) } : {};
  const members = round.names.map((name, i) => ({
    name,
    voted: round.voted[i],
    signal: signals[i],
  }));

  const draws = { lot: randomDraw(), cent: randomDraw() };
  const total = totalPoints(terms, { members, ...counts });
  const { build, bills, funder } = settle(plan, signals, total, draws);
  round.record = {
    format: "pglib record",
    format_version: 1,
    fingerprint,
    title,
    currency,
    rehearsal: round.rehearsal,
    closed: new Date().toISOString(),
    build,
    funder,
    ...draws,
    ...counts,
    members: members.map((member, i) => ({ ...member, bill: bills[i] })),
    plan_file: plan.plan_file,
  };
}
