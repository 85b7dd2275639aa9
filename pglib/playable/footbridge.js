// The playable round: its controls and pictures. council.js does the mathematics.

const { html, svg, scale: linear, path, number } = kit;
const BATCH = 1000; // rounds that one press plays, and that the record has squares for
const MOST_DRAWS = 2e6; // of households, over all the rounds that are kept
const LEFT = 52; // pixels for the labels of a vertical axis
const WHY = {
  compensation: "So does everyone. It covers the worst loss, so pleading a loss gains nothing.",
  correction: "It was close, so the bills correct for the noise, bridge or no bridge.",
  average: " The subsidy limits only the average of all rounds.",
  hurdle: (amount) => `To save money, it counts each as ${dollars(amount)} less.`,
};

const dollars = (amount, digits = 0) => number(amount, digits).replace(/^−?/, (sign) => sign + "$");
const signed = (amount, digits = 0) => dollars(amount, digits).replace(/^\$(?=.*[1-9])/, "+$");
const percent = (share) => `${number(100 * share)}%`;
const label = (x, y, text, anchor = "start", kind = "pg-faint") =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, class: kind }, text);
const shape = (kind, d) => svg("path", { class: kind, d });
const dots = (kind, points) => shape(`pg-dots ${kind}`, points.map((p) => path([p, p])).join(""));
const key = (kind, text) => html("span", { class: `pg-key ${kind}` }, text);
const strong = (text, kind = "") => html("b", { class: kind }, text);
const whole = (text) => html("span", { class: "pg-whole" }, text); // never parted from its sign

/** A titled picture with a sentence under it, and room for the `longest`, so that nothing jumps. */
function panel(name, height, longest = "") {
  const title = html("div", { class: "pg-heading" });
  const note = html("div", { class: "pg-says", "data-longest": longest });
  const picture = svg("svg", { role: "img", width: "100%", height });
  const node = html("div", { "data-panel": name }, title, picture, note);
  return {
    node,
    height,
    picture,
    note,
    width: 0,
    show(heading, marks, sentence = []) {
      title.replaceChildren(...heading);
      picture.replaceChildren(...marks.flat().filter(Boolean));
      picture.ariaLabel = title.textContent;
      note.replaceChildren(html("span", {}, sentence));
    },
  };
}

/** Grid lines with their labels. */
function grid(width, y, ticks, text = dollars) {
  return ticks.flatMap((tick) => [
    shape(tick ? "pg-grid" : "pg-zero", path([[LEFT, y(tick)], [width, y(tick)]])),
    label(LEFT - 5, y(tick), text(tick), "end"),
  ]);
}

/** Where each household stands. The reader stands apart, on the right. */
function street(width, n) {
  const x = linear([0, n - 2], [LEFT + 4, width - 32]);
  return (i) => (i < n - 1 ? x(i) : width - 14);
}

const yourLane = ({ width, height }) =>
  svg("rect", { class: "pg-lane", x: width - 27, width: 26, height, rx: 4 });

function drawScene(picture, width, built) {
  const middle = width / 2, half = Math.min(0.2 * width, 110), ground = 44;
  const bank = (side) => {
    const edge = middle + side * half, end = middle + side * middle;
    return `M${end},${ground}H${edge}q${-side * 14},2 ${-side * 26},24H${end}z`;
  };
  const count = Math.floor((middle - half - 14) / 27);
  const house = (side, i) => {
    const x = middle + side * (half + 26 + 27 * i) - 9, wall = 11 + ((i * 5 + side + 1) % 3) * 4;
    const d = `M${x},${ground}v${-wall}h-2l11,-9l11,9h-2v${wall}h-6v-7h-6v7z`;
    return shape(side > 0 && i == 1 ? "pg-house pg-you" : "pg-house", d);
  };
  const deck = (s) => [middle + s * (half + 6), ground - 17 * (1 - s * s)];
  const posts = range(17, (i) => deck(i / 8 - 1)), rail = posts.map(([x, y]) => [x, y - 11]);
  picture.replaceChildren(
    svg("rect", { class: "pg-river", x: middle - half, y: 55, width: 2 * half, height: 13 }),
    shape("pg-bank", bank(-1) + bank(1)),
    ...[-1, 1].flatMap((side) => range(count, (i) => house(side, i))),
    label(middle + half + 53, 9, "you", "middle", "pg-you"),
    svg(
      "g",
      { class: built ? "pg-bridge" : "pg-bridge pg-unbuilt" },
      shape("pg-deck", path(posts)),
      shape("", path(rail) + posts.map((post, i) => path([post, rail[i]])).join("")),
    ),
  );
  picture.ariaLabel = `Houses on two banks of a river, with ${built ? "a" : "no"} bridge.`;
}

function drawSignals(view, { values, signals }, noisy) {
  const n = values.length, x = street(view.width, n), reach = noisy ? 2300 : 1300;
  const y = linear([-reach, reach], [view.height - 3, 3]);
  const from = values.map((value, i) => [x(i), y(value)]);
  const to = signals.map((signal, i) => [x(i), y(clamp(signal, -2 * reach, 2 * reach))]);
  const sent = key("pg-sent", noisy ? "signal" : "report");
  view.show(
    ["1. Each ", key("pg-true", "value"), noisy ? " + noise = a " : " becomes a ", sent],
    [
      yourLane(view),
      grid(view.width, y, [-1000, 0, 1000]),
      shape("pg-stems", from.map((point, i) => path([point, to[i]])).join("")),
      dots("pg-sent", to.slice(0, -1)),
      dots("pg-true pg-small", from.slice(0, -1)),
      dots("pg-sent pg-large", to.slice(-1)),
      dots("pg-you pg-medium", from.slice(-1)),
      label(x(n - 1), view.height - 8, "you", "middle", "pg-you"),
      label(x(n - 2), view.height - 8, "households, in order", "end"),
    ],
  );
}

function drawSums(view, { values, scores }, { epsilon, payments }, hurdle) {
  // The lowest values come first, so the sum dips. Exaggerated reports make it dip twice as far.
  const n = values.length, dip = 226 * n + 1040 * Math.sqrt(n), top = 50 * n + 1600 * Math.sqrt(n);
  const x = street(view.width, n), y = linear([payments == "none" ? -1.8 * dip : -dip, top], [view.height - 2, 2]);
  const depth = Number((200 * n).toPrecision(1));
  const walk = (kind, steps) => {
    let total = 0;
    const points = steps.map((step, i) => [x(i), y((total += step))]);
    const end = [points.at(-1)[0], clamp(points.at(-1)[1], 3, view.height - 3)];
    return [shape(`pg-curve ${kind}`, path([[LEFT, y(0)], ...points])), dots(`${kind} pg-medium`, [end])];
  };
  view.show(
    ["2. The council adds ", key("pg-sent", epsilon ? "its estimates" : "the reports")],
    [
      svg("rect", { class: "pg-zone", x: LEFT, width: view.width - LEFT, height: y(0) }),
      yourLane(view),
      grid(view.width, y, [-depth, 0], (tick) => (tick ? `${dollars(tick / 1000)}k` : "$0")),
      label(LEFT + 6, 11, "It builds if the sum ends here", "start", "pg-money"),
      label(x(values.length - 2), view.height - 7, "dotted: the true values", "end"),
      walk("pg-true", values),
      walk("pg-sent", scores),
    ],
    hurdle >= 0.5 ? [WHY.hurdle(hurdle)] : epsilon ? ["It estimates each value from its signal."] : [],
  );
}

/** Why the bills of a round are what they are. */
function billsExplained({ bills, built }, { payments, epsilon, subsidy }) {
  if (payments != "pivot") return "";
  const yours = bills.at(-1), average = -yours > subsidy ? WHY.average : "";
  if (bills.every((bill) => bill == yours)) return built ? WHY.compensation + average : "";
  return (epsilon ? WHY.correction : "It was close, so the bills differ.") + average;
}

function drawBills(view, round, state) {
  const { bills } = round, reach = Math.max(1400, ...bills.map(Math.abs));
  const x = street(view.width, bills.length), y = linear([-reach, reach], [view.height, 0]);
  const bars = bills.map((bill, i) => path([[x(i), y(0)], [x(i), y(bill)]])), yours = bills.at(-1);
  const why = billsExplained(round, state);
  view.show(
    ["3. It sends the ", key("pg-money", "bills")],
    [
      yourLane(view),
      grid(view.width, y, [0]),
      label(LEFT - 5, y(0.6 * reach), "pays", "end"),
      label(LEFT - 5, y(-0.6 * reach), "gets", "end"),
      shape("pg-bars pg-money", bars.slice(0, -1).join("")),
      shape("pg-bars pg-you", bars.at(-1)),
    ],
    yours
      ? [`You ${yours > 0 ? "pay" : "get"} `, strong(dollars(Math.abs(yours))), `. ${why}`]
      : [`You pay nothing. ${why}`],
  );
}

/** An amount of money, to the cent if it is small. */
function sized(amount) {
  const size = Math.abs(amount);
  return size < 0.005 ? "under a cent" : dollars(size, size < 100 ? 2 : 0);
}

/**
 * What a lie brings on average, and what it brought in the rounds played: `expected` with the
 * reader's own noise averaged out, and `drawn` with that noise as it fell.
 */
function lieExplained(gain, { count, expected, drawn }, noisy) {
  if (Math.abs(gain) < 1e-9) return ["Here this lie changes nothing: it has almost no chance of turning the decision."];
  const sentence = ["On average this lie ", strong(`${gain > 0 ? "earns" : "costs"} you ${sized(gain)}`), " a round. "];
  const rounds = key("pg-true", count == 1 ? "this round" : `your ${number(count)} rounds`);
  if (Math.abs(expected) < 1e-9) return [...sentence, "In ", rounds, " it made no difference."];
  sentence.push("In ", rounds, noisy ? ", with your own noise averaged out," : "");
  sentence.push(` it ${expected > 0 ? "earned" : "cost"} ${sized(expected)}${count == 1 ? "" : " a round"}.`);
  if (gain < 0 && drawn >= 0.005) {
    sentence.push(" The noise that you drew was ", strong("lucky"), `, and put it ${sized(drawn)} ahead. Play on: luck fades.`);
  }
  return sentence;
}

/** The computed gain from each report, and what the chosen one brought in the rounds played. */
function drawLies(view, menu, { value, report, epsilon }, played) {
  const utility = (entry) => value * entry.built - entry.payment;
  const honest = utility(menu.find((entry) => entry.report == value));
  const gains = menu.map((entry) => utility(entry) - honest);
  const gain = gains[menu.findIndex((entry) => entry.report == report)];
  const largest = Math.max(...gains.map(Math.abs)), lyingPays = Math.max(...gains) > 0.005;
  const reach = [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000].find((size) => size >= largest) ?? largest;
  const x = linear([menu[0].report, menu.at(-1).report], [LEFT + 6, view.width - 8]);
  const floor = view.height - 32, top = lyingPays ? reach : 0.45 * reach;
  const y = linear([-reach, top], [floor, 16]);

  const marks = [
    grid(view.width, y, lyingPays ? [-reach, 0, reach] : [-reach, 0], signed),
    label(view.width, 6, "your average gain over the truth", "end"),
    [-500, 0, 500].map((tick) => label(x(tick), floor + 11, dollars(tick), "middle")),
    label((LEFT + view.width) / 2, floor + 25, "your report", "middle"),
    shape("pg-guide", path([[x(value), y(0)], [x(value), floor]])),
    shape("pg-curve pg-you", path(menu.map((entry, i) => [x(entry.report), y(gains[i])]))),
    label(clamp(x(value), LEFT + 16, view.width - 16), y(0) - 13, "truth", "middle", "pg-you"),
  ];
  marks.push(dots("pg-you pg-large", [[x(report), y(gain)]]));
  if (report != value && -reach <= played.expected && played.expected <= top) {
    marks.push(dots("pg-true pg-medium", [[x(report), y(played.expected)]]));
  }
  const sentence =
    report == value
      ? ["You are telling the truth. Move ", strong("your report"), " to try a lie."]
      : lieExplained(gain, played, epsilon);
  view.show(["Does a lie pay?"], marks, sentence);
}

/** The count of wrong decisions, and one square for each of the latest rounds. */
function drawRecord(view, outcomes) {
  const columns = 50, latest = outcomes.slice(-BATCH);
  // Whole numbers are much quicker to write and to read than pixels.
  kit.fill(view.picture, { viewBox: `0 0 ${5 * columns} ${(5 * BATCH) / columns}`, preserveAspectRatio: "none" });
  const squares = { "pg-unplayed": "", "pg-right": "", "pg-wrong": "" };
  for (let i = 0; i < BATCH; i++) {
    const round = latest[i];
    const kind = !round ? "pg-unplayed" : round.built == round.good ? "pg-right" : "pg-wrong";
    squares[kind] += `M${5 * (i % columns)},${5 * Math.floor(i / columns)}h4v4h-4z`;
  }
  const bad = sum(outcomes, (o) => o.built && !o.good), missed = sum(outcomes, (o) => o.good && !o.built);
  const counted = (count, noun) => `${number(count)} ${noun}${count == 1 ? "" : "s"}`;
  view.show(
    ["How often is the council wrong?"],
    Object.entries(squares).map(([kind, d]) => shape(kind, d)),
    [
      strong(`Wrong in ${number(bad + missed)} of ${counted(outcomes.length, "round")}`, "pg-wrong"),
      bad + missed ? `: it built ${counted(bad, "bad bridge")} and missed ${counted(missed, "good one")}.` : ".",
      outcomes.length > BATCH ? ` The squares are the last ${number(BATCH)}.` : " Each square is a round.",
    ],
  );
}

function render({ model, el }) {
  const { town, start, controls, epsilons } = model.get("data"), state = { ...start };
  const deal = dealer(town), firstBest = survey(town, null).totals(0).welfare;
  const kept = BATCH * clamp(Math.floor(MOST_DRAWS / town.n / BATCH), 2, 20);
  let rounds = [deal()], rule, digests;

  const billed = state.payments != "none", subsidised = controls.includes("subsidy");
  const bills = panel("bills", 54, `You get $0,000. ${WHY.compensation}${subsidised ? WHY.average : ""}`);
  const signals = panel("signals", 120), sums = panel("sums", billed ? 108 : 220, subsidised ? WHY.hurdle(888) : "");
  const lies = panel("lies", 160), record = panel("record", 100);
  const views = [signals, sums, bills, lies, record];
  const scene = svg("svg", { role: "img", width: "100%", height: 68 });
  const verdict = html("div", { class: "pg-verdict", "aria-live": "polite" });
  const budget = html("div", { class: "pg-says pg-budget" });
  lies.note.ariaLive = record.note.ariaLive = "polite";

  function draw() {
    // Reading every width first saves the browser a layout for each picture.
    for (const view of views) view.width = view.node.clientWidth;
    const width = verdict.parentNode.clientWidth;
    if (!width) return;
    const { value, report, payments } = state, round = rule.play(rounds.at(-1), value, report);
    const outcomes = digests.map((digest) => rule.outcome(digest, value, report));
    const honest = digests.map((digest) => rule.outcome(digest, value, value)), count = digests.length;
    const overTruth = (name) => sum(outcomes, (o, i) => o[name] - honest[i][name]) / count;
    const right = round.built == round.worth > 0;
    drawScene(scene, width, round.built);
    verdict.replaceChildren(
      strong(round.built ? "The bridge is built" : "No bridge"),
      ", ",
      strong(right ? "rightly" : "wrongly", right ? "" : "pg-wrong"),
      ": the true values add up to ",
      whole(`${signed(round.worth)}.`),
    );
    drawSignals(signals, round, state.epsilon);
    drawSums(sums, round, state, rule.hurdle);
    drawBills(bills, round, state);
    drawLies(lies, rule.menu, state, { count, expected: overTruth("expected"), drawn: overTruth("gain") });
    drawRecord(record, outcomes);
    const { built, welfare, revenue } = rule.totals;
    budget.textContent =
      payments == "pivot"
        ? `If everyone is honest, the council builds ${percent(built)} of the time, and pays out ` +
          `${dollars(-revenue / town.n)} per household on average. Its bridges bring ` +
          `${percent(welfare / firstBest)} of the value that faultless decisions would.`
        : "";
  }

  /** The rounds stay the same under new settings, so a change on screen is never down to luck. */
  function change(settings = {}) {
    rule = council(town, Object.assign(state, settings));
    digests = rounds.map(rule.digest);
    draw();
  }

  function play(count) {
    const fresh = range(count, deal);
    // A first batch replaces the opening round, which keeps the count a round number.
    const keep = rounds.length == 1 && count == BATCH ? BATCH : kept;
    rounds = [...rounds, ...fresh].slice(-keep);
    digests = [...digests, ...fresh.map(rule.digest)].slice(-keep);
    draw();
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
    const reveal = (node, hidden) => node.animate({ clipPath: [hidden, "inset(0)"] }, 450);
    if (count > 1) reveal(record.picture, "inset(0 0 100% 0)");
    else for (const view of [signals, sums, bills]) reveal(view.picture, `inset(0 ${view.width - LEFT}px 0 0)`);
  }

  const money = { min: town.low, max: town.high, step: REPORT_STEP, text: signed };
  const report = kit.slider({
    ...money,
    label: "Your report",
    value: state.report,
    onInput(to) {
      state.report = to;
      draw();
    },
  });
  const value = kit.slider({
    ...money,
    label: "Your value",
    value: state.value,
    onInput(to) {
      report.set((state.value = state.report = to));
      draw();
    },
  });
  const choice = (text, name, options) => {
    const entries = options.map(([shown]) => html("option", {}, shown));
    const onchange = () => change({ [name]: options[menu.selectedIndex][1] });
    const menu = html("select", { onchange, "aria-label": text }, entries);
    menu.selectedIndex = options.findIndex(([, setting]) => setting === state[name]);
    return html("label", { class: "pg-choice" }, text, menu);
  };
  const offered = {
    exaggerate: () =>
      choice("Your neighbours", "exaggerate", [["tell the truth", false], ["all exaggerate", true]]),
    payments: () =>
      choice("The bills", "payments", [["pay what you report", "report"], ["pivot payments", "pivot"]]),
    epsilon: () =>
      kit.slider({
        label: "Privacy",
        min: 0,
        max: epsilons.length - 1,
        value: epsilons.indexOf(state.epsilon),
        text: (i) => (epsilons[i] ? `ε = ${epsilons[i]}` : "none"),
        onInput: (i) => change({ epsilon: epsilons[i] }),
      }).node,
    subsidy: () =>
      kit.slider({
        label: "Subsidy",
        min: 10,
        max: -town.low,
        step: 10,
        value: state.subsidy,
        text: (amount) => `≤ ${dollars(amount)}`,
        onInput: (subsidy) => change({ subsidy }),
      }).node,
  };
  const button = (text, count) => html("button", { type: "button", onclick: () => play(count) }, text);
  const box = (kind, ...children) => html("div", { class: kind }, ...children);

  const root = box(
    "pg-round",
    box("pg-top", scene, verdict),
    box(
      "pg-columns",
      box(
        "pg-column",
        box("pg-inputs", controls.map((name) => offered[name]())),
        button("Play another round", 1),
        signals.node,
        sums.node,
        billed && bills.node,
      ),
      box(
        "pg-column",
        box("pg-inputs pg-yours", value.node, report.node),
        button("Play 1,000 rounds", BATCH),
        lies.node,
        record.node,
      ),
    ),
    budget,
  );
  // A browser counts a control as in view even when a sticky bar covers it.
  root.addEventListener("focusin", ({ target }) => {
    if (target.matches(":focus-visible")) target.scrollIntoView({ block: "nearest" });
  });
  el.append(root);
  change();
  kit.onWidth(root, draw);
}

export default { render };
