// The form and the answer of the one-bit calculator. It comes after one_bit.js.
const FIELDS = {
  people: "People",
  cost: "Total cost",
  subsidy: "Subsidy",
  epsilon: "Privacy level ε",
  goal: "Goal, %",
  ceiling: "Ceiling",
};
const TITLES = {
  yes: "Yes: the project can be financed.",
  no: "No: one yes-or-no question cannot finance it as it stands.",
  unsure: "Unsure: the survey does not settle it.",
};
const cents = (x) => kit.number(x, 2).replace(/\.00$/, "");
const money = (x) => cents(+x.toPrecision(3));
const exact = (x) => x.toLocaleString("en-US", { maximumFractionDigits: 10 });
const percent = (x, digits = 0) => {
  const [shown, step] = [+(100 * x).toFixed(digits), 1 / 10 ** digits];
  if (Math.abs(100 * x - shown) < 1e-7 || shown % 100) return `${shown}%`;
  return shown ? `over ${100 - step}%` : `under ${step}%`;
};
const reached = (x) => `${Math.floor(1000 * x + 1e-6) / 10}%`;

function withRange(list, show) {
  const sorted = Float64Array.from(list).sort();
  const [low, high] = [Math.min(sorted[20], list[0]), Math.max(sorted[380], list[0])].map((x) => show(x));
  if (low == high) return show(list[0]);
  return `${show(list[0])} (${low.startsWith("under") ? "up" : low} to ${high})`;
}

function* settling(found) {
  const more = found.moreRespondents();
  if (found.few) yield "Fewer than 30 respondents are too few for a verdict.";
  if (more) yield `About ${exact(more)} more respondents would end the sampling doubt, if they answer like the others.`;
  if (Number.isNaN(more)) yield "More respondents at these bids would not settle it. Add bids between and above them.";
  if (found.doubts.includes("ceiling")) yield "The verdict turns on the ceiling. Ask some people a higher bid.";
  if (found.doubts.includes("fit"))
    yield "The verdict turns on the fit of a Beta, which is poor or untested. Add bids between those that you have.";
}

function* reasons(project, found) {
  if (found.meanValue[0] < project.cost / project.people) yield "On average it is worth less than it costs.";
  if (found.reachable) yield "People can ride free, so a voluntary plan cannot charge them enough.";
  else yield "Signals this noisy cannot pick out the groups for which it is worth building.";
}

function* paragraphs(project, found) {
  const { cutoff, quota, chance, grant, flip } = found.terms;
  const [n, share, whole] = [project.people, project.cost / project.people, Math.ceil(quota)];
  const built = (p) => (p == 1 ? "build it" : `build it with a chance of ${percent(p, 4)}, by lottery`);
  if (found.verdict == "unsure") yield ["What would settle it", [...settling(found)].join(" ")];
  if (found.verdict == "no") yield ["Why not", [...reasons(project, found)].join(" ")];
  if (found.verdict != "yes" && found.enough >= 0)
    yield ["Subsidy", `A subsidy of ${exact(found.enough)} would make it a yes.`];
  let plan = `No question gains enough. Ask nothing, and ${chance ? built(chance) : "do not build it"}.`;
  if (chance && cutoff)
    plan =
      `Ask “Is the project worth at least ${exact(cutoff)} to you?”, and flip each answer with a chance of ` +
      `${percent(flip, 2)}. If at least ${exact(whole)} signals say yes, ${built(chance)}.` +
      (whole > quota ? ` At exactly ${exact(whole - 1)}, ${built(chance * (whole - quota))}.` : "");
  yield [found.verdict == "yes" ? "The plan" : "The closest plan", plan];
  const worth = `It is worth ${withRange(found.meanValue, money)} to the average person, and costs ${cents(share)} a head.`;
  if (!chance) return yield ["Outlook", worth];
  yield [
    "Outlook",
    `${worth} The plan builds it with a chance of ${withRange(found.built, percent)}, and reaches ` +
      `${withRange(found.efficiency, reached)} of the possible gain.` +
      (cutoff ? ` Asking nothing reaches ${withRange(found.unasked, reached)}.` : ""),
  ];
  if (found.verdict == "yes" && found.fits)
    yield ["Caution", "This supposes that values spread between the bids, as a fitted Beta suggests."];
  const bills = cutoff
    ? `The mean bill is ${cents(share - grant / n)}, and a yes signal pays ${cents(found.surcharge)} more than a no. ` +
      "A bill can exceed its payer's value, and honesty is best only if the survey is right."
    : "Nobody in the group is billed.";
  const average = grant > project.subsidy ? " Your subsidy limits only the average over both outcomes." : "";
  yield ["Who pays", `The funder pays ${exact(grant)} if it is built, and nothing if not.${average} ${bills}`];
}

/** A dot for each plausible population. The shaded corner meets the goal within the subsidy. */
function picture(project, found, width) {
  const outlay = found.built.map((chance) => chance * found.terms.grant);
  const most = 1.1 * Math.max(project.subsidy, ...outlay) || 1;
  const [x, y] = [kit.scale([0, most], [48, width - 12]), kit.scale([0, 1], [190, 24])];
  const good = (d) => found.efficiency[d] >= project.goal - 1e-9 && outlay[d] <= project.subsidy * (1 + 1e-9);
  const text = (at, words) => kit.svg("text", { "text-anchor": "middle", ...at }, words);
  const count = `${outlay.filter((_, d) => d && good(d)).length} of 400 populations succeed`;
  const corner = { x: x(0), y: y(1), width: x(project.subsidy) - x(0), height: y(project.goal) - y(1) };
  const dot = (d) => ({ cx: x(outlay[d]), cy: y(found.efficiency[d]), r: 2.2, opacity: 0.5 });
  return kit.svg(
    "svg",
    { width, height: 228, role: "img", "aria-label": count },
    kit.svg("rect", { ...corner, fill: "var(--pg-green)", opacity: 0.16 }),
    kit.svg("path", { d: kit.path([[x(0), y(1)], [x(0), y(0)], [x(most), y(0)]]), fill: "none", stroke: "var(--pg-muted)" }),
    outlay.map((_, d) => d > 0 && kit.svg("circle", { ...dot(d), fill: `var(--pg-${good(d) ? "green" : "orange"})` })),
    [0, project.goal, 1].map((at) => text({ x: 44, y: y(at) + 4, "text-anchor": "end" }, percent(at))),
    [0, project.subsidy].map((at) => text({ x: x(at), y: 205 }, cents(at))),
    text({ x: width / 2, y: 13, "font-weight": 600 }, count),
    text({ x: (width + 36) / 2, y: 222 }, "what the funder pays on average"),
    text({ transform: "translate(10 107) rotate(-90)" }, "share of the possible gain"),
  );
}

function render({ model, el }) {
  const start = model.get("data");
  const box = (label, value = "") => kit.html("input", { type: "number", step: "any", "aria-label": label, value });
  const fields = Object.entries(FIELDS).map(([name, label]) => {
    const input = box(label, name == "goal" ? 100 * start.goal : start[name]);
    return { name, input, node: kit.html("label", {}, label, input) };
  });
  const [rows, counts] = [[], kit.html("div", { class: "pg-counts" })];
  kit.fill(counts, {}, ["Bid", "Said yes", "Said no"].map((head) => kit.html("b", {}, head)));
  const more = kit.html("button", { type: "button", onclick: () => addRow() }, "Add a bid");
  function addRow(row = {}) {
    rows.push(["bid", "yes", "no"].map((key) => box(`${key} ${rows.length + 1}`, row[key])));
    counts.append(...rows.at(-1));
    more.disabled = rows.length >= 10;
  }
  start.rows.forEach(addRow);

  const [answer, chart] = [kit.html("div", { "aria-live": "polite" }), kit.html("div")];
  let [draw, waiting] = [() => {}, 0];
  function update() {
    const used = rows.filter((row) => row.some((input) => input.value || input.validity.badInput));
    const project = Object.fromEntries(fields.map(({ name, input }) => [name, input.valueAsNumber]));
    project.goal /= 100;
    project.rows = used.map((row) => row.map((input) => input.valueAsNumber)).map(([bid, yes, no]) => ({ bid, yes, no }));
    try {
      const found = oneBit(project);
      const lines = [...paragraphs(project, found)].map(([head, words]) => kit.html("p", {}, kit.html("b", {}, `${head}. `), words));
      answer.replaceChildren(kit.html("p", { class: "pg-verdict", "data-verdict": found.verdict }, TITLES[found.verdict]), ...lines);
      draw = () => chart.replaceChildren(picture(project, found, Math.min(chart.clientWidth || 400, 520)));
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      answer.replaceChildren(kit.html("p", { role: "alert" }, error.message));
      draw = () => chart.replaceChildren();
    }
    draw();
    answer.ariaBusy = false;
  }
  function changed() {
    answer.ariaBusy = true;
    clearTimeout(waiting);
    waiting = setTimeout(update, 400);
  }
  const form = kit.html("div", { class: "pg-form", oninput: changed });
  kit.fill(form, {}, kit.html("div", {}, counts, more), kit.html("div", { class: "pg-fields" }, fields.map((f) => f.node)));
  el.append(kit.html("div", { class: "pg-calculator" }, form, answer, chart));
  kit.onWidth(chart, () => draw());
  changed();
}

export default { render };
