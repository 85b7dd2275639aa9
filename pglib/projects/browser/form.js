// The form of Chapter 11: the questions, and under them the answer and the files to take away.

const PAUSE = 400; // milliseconds after the last key
const SHOWN_OF_THE_NOTICE = [
  "What we are deciding",
  "The question",
  "Your privacy",
  "How it is decided",
  "What you pay",
];

function optionsTable(options, { recommended }, currency) {
  const rows = options.map(([name, { welfare, binds }]) => {
    const [gain, spread] = withRange(welfare, (x) => roughly(x, currency)).split(/ (?=\()/);
    const cells = [
      OPTION_NAMES[name],
      [gain, spread && html("small", {}, ` ${spread}`)],
      binds ? "yes" : "no",
    ];
    return name == recommended ? cells.map((cell) => html("b", {}, cell)) : cells;
  });
  return table(["Option", "Expected gain", "Must bind"], rows);
}

/** A picture that is drawn again whenever its width changes. */
function fitted(draw) {
  const frame = html("div");
  kit.onWidth(frame, (width) => frame.replaceChildren(draw(Math.min(width, 520))));
  return frame;
}

/** The buttons that save the notice, the ballot box, and the plan that checks the box's record. */
function takeAway(plan, emptyBox) {
  const saves = (name, file, text) => button(`Save the ${name}`, () => download(file, text()));
  const buttons = [
    saves("notice", "notice.html", () => noticePage(plan)),
    saves("ballot box", "ballot-box.html", () => pageWithPlan(emptyBox, plan)),
    saves("plan", "plan.json", () => plan.plan_file),
  ];
  const tooMany = plan.terms.project.people > MOST_MEMBERS;
  buttons[1].disabled = tooMany;
  const remarks = [
    "Send everyone the notice first.",
    tooMany
      ? `A ballot box serves only up to ${kit.number(MOST_MEMBERS)} members.`
      : "The ballot box is one file, to open on a laptop or tablet at the meeting.",
    "Keep the plan, with which pglib can check the result.",
    `The fingerprint of these terms is ${plan.fingerprint}.`,
  ];
  return [html("div", { class: "pg-buttons" }, buttons), html("small", {}, remarks.join(" "))];
}

/** The recommendation, and all that follows it. */
function answerFor(project, { emptyBox, sentences, verdicts }, details) {
  const { binding, epsilon, title, currency } = project;
  const found = assess(project);
  const noisy = epsilon < Infinity;
  const { verdict, recommended } = found;
  const options = Object.entries(found.options).filter(([name]) => noisy || name != "private vote");
  const advice = headline(project, found);
  const why = [...reasons(project, found)].join(" ");
  const judged = verdicts[binding ? "vote" : "voluntary"][verdict];
  const meaning = verdictInWords(project, found);
  const more = [...outlook(project, found)];

  const terms = storedTerms(project, found.terms);
  const notice = noticeFor(terms, sentences, project);
  const chief = notice.filter(([heading]) => SHOWN_OF_THE_NOTICE.includes(heading));
  const caution = sentences[`caution ${verdict}`];
  const explanation = [
    ["Recommendation", advice],
    ["Why", why],
    ["The verdict", meaning],
    ...chief,
    ...more,
  ];
  const plan = planForBox({ terms, verdict, explanation, notice, caution, title, currency });

  const dots = !binding &&
    terms.chance > 0 && [
      paragraph(
        "Each dot is one of the populations. In the shaded corner, the plan meets the goal within the subsidy.",
      ),
      fitted((width) => populationsPicture(project, found, width)),
    ];
  details.replaceChildren(details.firstChild);
  kit.fill(details, {}, more.map(headed), dots);

  const made = binding ? (noisy ? "private vote" : "secret ballot") : "voluntary";
  const body = [
    paragraph(why),
    html(
      "div",
      { class: "pg-options" },
      optionsTable(options, found, currency),
      fitted((width) => optionsPicture(options, recommended, currency, width)),
    ),
    paragraph(
      html(
        "small",
        {},
        "The gain is the members' total value, less the whole cost. To bind is to make those who say no pay too. ",
        RANGES,
      ),
    ),
    html("p", { class: "pg-heading" }, `Your plan: the ${OPTION_NAMES[made].toLowerCase()}`),
    made != recommended &&
      !asksNothing(terms) &&
      paragraph("This is the plan that you chose above, and not the one recommended."),
    html(
      "p",
      { class: "pg-verdict", "data-verdict": verdict },
      html("b", {}, judged),
      " ",
      meaning,
    ),
    html(
      "div",
      { class: "pg-excerpt" },
      html("small", {}, "From the notice to members"),
      chief.map(headed),
    ),
    details,
    ...takeAway(plan, emptyBox),
  ];
  return { advice, body: body.filter(Boolean) };
}

function render({ model, el }) {
  const data = model.get("data");
  const status = html("p", { class: "pg-heading pg-advice", role: "status" });
  const rest = html("div");
  const answer = html("div", { class: "pg-answer" }, status, rest);
  const details = folded("More about this plan");
  const form = questions(data.start, changed);
  let timer;

  function update() {
    const { project, reading, counts } = form.read();
    const result =
      !reading.wrong.size && reading.attempt(counts, () => answerFor(project, data, details));
    const wrong = [...reading.wrong].slice(0, 4).join("; ");
    status.textContent = result
      ? `Recommendation. ${result.advice}`
      : `Please mend what is marked: ${wrong}.`;
    status.classList.toggle("pg-wrong", !result);
    rest.replaceChildren(...(result ? result.body : []));
    answer.ariaBusy = rest.inert = false;
  }

  // While the answer is out of date, nobody can save its box.
  function changed() {
    answer.ariaBusy = rest.inert = true;
    clearTimeout(timer);
    timer = setTimeout(update, PAUSE);
  }

  el.append(
    html("div", { class: "pg-calculator tex2jax_ignore mathjax_ignore" }, form.node, answer),
  );
  changed();
}

export default { render };
