// The screens that a member sees, in the ballot box and on the reply page.
// An answer is never put in a form field or in the address, where a browser would remember it.

const plan = JSON.parse(document.getElementById("plan").textContent);
const { terms } = plan;
const inMoney = (amount, digits) => money(amount, plan.currency, digits);
const ANSWER_SHOWN_FOR = 30_000; // milliseconds

let leaving = new AbortController();

/** Replace the screen. The focus goes to its heading, so a held key presses nothing. */
function show(heading, ...children) {
  leaving.abort();
  leaving = new AbortController();
  const top = html("h2", { tabindex: -1 }, heading);
  document.querySelector("main").replaceChildren(kit.fill(html("section"), {}, top, ...children));
  top.focus();
  scrollTo(0, 0);
}

/** Call `action` when the tab is hidden or shown, for as long as this screen lasts. */
function onTabSwitch(action) {
  document.addEventListener("visibilitychange", action, { signal: leaving.signal });
}

function showTitle() {
  document.querySelector("#fingerprint").textContent =
    `Fingerprint of the terms: ${plan.fingerprint}`;
  document.title = plan.title;
  document.querySelector("h1").textContent = plan.title;
}

const fullTerms = () => folded("The terms in full", plan.notice.map(headed));

/** A button for each name, and a box that narrows a long list. `done` marks who has answered. */
function nameList(names, done, choose) {
  const buttons = names.map((name, member) => {
    const label = [html("bdi", {}, name), done[member] && html("small", {}, " has answered")];
    return Object.assign(
      button(label, () => choose(member)),
      { disabled: done[member] },
    );
  });
  const list = html("div", { class: "names" }, buttons);
  if (names.length <= 12) return list;

  const keys = names.map(nameKey);
  const status = html("p", { role: "status", class: "small" });
  const search = html("input", { type: "search", autocomplete: "off", spellcheck: false });
  search.addEventListener("input", () => {
    const wanted = nameKey(search.value);
    buttons.forEach((node, member) => (node.hidden = !keys[member].includes(wanted)));
    status.textContent = buttons.some((node) => !node.hidden) ? "" : "No name has that in it.";
  });
  search.addEventListener("keydown", ({ key }) => {
    const left = buttons.filter((node) => !node.hidden);
    const exact = buttons[keys.indexOf(nameKey(search.value))];
    if (key == "Enter") (left.length == 1 ? left[0] : exact)?.click();
  });
  return [html("label", {}, "Find your name", search), status, list];
}

/** The question for one member, and the words of each answer, lowest first. */
function questionFor(member) {
  const { cutoffs } = terms.question;
  if (terms.project.binding) {
    const share = inMoney(terms.shares.length ? terms.shares[member] / 100 : cutoffs[0]);
    return {
      question: `Is the project worth at least ${share} to you?`,
      stake: `That is your share. You pay it if the project goes ahead, however you answer.`,
      answers: ["No", "Yes"],
    };
  }
  const limits = cutoffs.map((cutoff) => inMoney(cutoff, 10));
  const stake = "Your bill depends on what is recorded. The terms below say how.";
  if (limits.length == 1)
    return {
      question: `Is the project worth at least ${limits[0]} to you?`,
      stake,
      answers: ["No", "Yes"],
    };
  const between = limits.slice(1).map((limit, i) => `at least ${limits[i]} but under ${limit}`);
  const ranges = [`under ${limits[0]}`, ...between, `${limits.at(-1)} or more`];
  const answers = signalNames(terms.question).map((name, i) => `${name}: ${ranges[i]}`);
  return { question: "What is the project worth to you?", stake, answers };
}

function privacyPromise() {
  if (isSecretBallot(terms))
    return "Only the count is kept, and who has answered. Your answer is not kept with your name.";
  const other = terms.question.points.length == 2 ? "the opposite answer" : "another answer";
  return (
    `To protect you, ${other} is recorded in place of yours ` +
    `${howOften(noiseChance(terms.question))}, at random. Your own answer is not kept.`
  );
}

/** Ask one member, have them confirm, and hand the answer to `cast`. */
function askMember(name, member, { cast, back }) {
  const { question, stake, answers } = questionFor(member);

  // The answers lie one above the other, so that a pointer left on "Confirm" gives no hint.
  function ask() {
    const choices = answers.map((words, answer) => button(words, () => confirm(answer), "large"));
    if (choices.length == 2) choices.reverse();
    const notMe = button(["I am not ", html("bdi", {}, name)], back);
    show(
      [html("bdi", { class: "member" }, name), " ", question],
      paragraph(stake),
      html("div", { class: "stack" }, choices),
      paragraph(privacyPromise()),
      notMe,
      fullTerms(),
    );
  }

  function confirm(answer) {
    const submit = () => {
      show("One moment…");
      cast(answer);
    };
    const choices = [button("Confirm", submit, "large chief"), button("Change my answer", ask)];
    show(
      [html("bdi", { class: "member" }, name), ` You chose “${answers[answer]}”.`],
      html("div", { class: "stack" }, choices),
      paragraph("Once you confirm, you cannot change it."),
    );
    // Someone may walk away with their answer on the screen.
    const timer = setTimeout(ask, ANSWER_SHOWN_FOR);
    leaving.signal.addEventListener("abort", () => clearTimeout(timer));
    onTabSwitch(ask);
  }

  ask();
}
