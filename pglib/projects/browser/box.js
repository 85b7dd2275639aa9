// The ballot box: open a round, take each member's answer, and close it.
// No screen trusts what it last saw. Every change is checked against what is stored at that moment.

const KEY = storageKey("box", plan);
const TRUST =
  "You must still trust this device and whoever holds it. They could watch the screen, change " +
  "this file, read what is stored after each answer, answer for someone else, or clear the " +
  "browser and start again. The record shows that the result follows from what was recorded, " +
  "and no more.";

/** A change that the stored round does not allow. */
class Refusal extends Error {}

/** Show where the round stands. */
async function resume() {
  let round;
  try {
    round = await readStored(KEY);
  } catch {
    return showNoStorage();
  }
  document.querySelector("#rehearsal").hidden = !round?.rehearsal;
  if (!round) showOpening();
  else if (round.record) showResult(round.record, round.rehearsal && endRehearsal(round));
  else if (asksNothing(terms)) confirmClosing(round);
  else showNames(round);
}

/** Store a change and go on to `next`, or else say that it has `failed`, and why. */
async function attempt(change, next, failed) {
  let round;
  try {
    round = await changeStored(KEY, change);
  } catch (error) {
    const unsaved =
      "The browser could not store it. What was stored before is unchanged. Tell the organiser, " +
      "who can free some space on this device, and then try again.";
    const reason = error instanceof Refusal ? error.message : unsaved;
    return show(failed, alarm(reason), button("Continue", resume, "chief"));
  }
  next(round);
}

/** The stored round, provided that it is the one that this tab was showing. */
function sameRound(stored, shown) {
  if (stored?.id == shown.id) return stored;
  throw new Refusal(
    shown.rehearsal
      ? "That rehearsal was ended in another tab."
      : "The round is gone from this browser, whose data must have been cleared. Tell the organiser.",
  );
}

function showNoStorage() {
  show(
    "This browser cannot store the answers",
    alarm(
      "The box takes no answer that it cannot keep. Allow this browser to store site data, or " +
        "free some space. If nobody has answered yet, you can also use another browser.",
    ),
    button("Try again", resume),
  );
}

function showOpening() {
  const { people } = terms.project;
  const typed = html("textarea", { rows: 5, autocomplete: "off", spellcheck: false });
  const problem = alarm("");

  function members() {
    if (plan.names.length) return plan.names;
    if (!typed.value.trim()) return range(people).map((i) => `Member ${i + 1}`);
    const lines = typed.value.split("\n").map((line) => line.replace(/\s+/g, " ").trim());
    const names = checkNames(lines.filter(Boolean));
    if (names.length == people) return names;
    throw new Mistake(`The plan is for ${people} members, but the list has ${names.length}.`);
  }

  function open(rehearsal) {
    let names;
    try {
      names = members();
    } catch (mistake) {
      problem.textContent = mistake.message;
      typed.ariaInvalid = true;
      return typed.focus();
    }
    const begin = (stored) => {
      if (stored) throw new Refusal("A round or a rehearsal was already opened in another tab.");
      return emptyRound(names, rehearsal);
    };
    attempt(begin, resume, "The box was not opened");
  }

  const advice = [
    "Use this one device and browser for the whole round, and not a private window.",
    "You can reload or close the page, but do not move or rename the file until you have saved the record.",
    "Place the screen where only one member can see it.",
  ];
  const listing = `Names, one to a line. Leave this empty to number the members from 1 to ${people}.`;
  show(
    "For the organiser: open the ballot box",
    paragraph(
      `This box is for ${kit.number(people)} members. It is empty, and it uses no network.`,
    ),
    plan.caution && html("p", { class: "caution" }, plan.caution),
    html(
      "ul",
      {},
      advice.map((line) => html("li", {}, line)),
    ),
    !plan.names.length && [html("label", {}, listing, typed), problem],
    html(
      "div",
      { class: "row" },
      button("Open the real round", () => open(false), "chief"),
      button("Rehearse first", () => open(true)),
    ),
    headed(["What must be trusted", TRUST]),
    fullTerms(),
  );
}

function endRehearsal(round) {
  const discard = (stored) => (stored?.id == round.id ? null : stored);
  return button("End the rehearsal", () => attempt(discard, resume, "The rehearsal goes on"));
}

function showNames(round) {
  const { names, voted } = round;
  const answered = voted.filter(Boolean).length;
  const close = () =>
    attempt((stored) => sameRound(stored, round), confirmClosing, "The round was not closed");
  show(
    answered < names.length ? "Choose your name" : "Everyone has answered",
    nameList(names, voted, (member) => takeBallot(round, member)),
    html(
      "footer",
      { class: "row" },
      html("span", {}, `${kit.number(answered)} of ${kit.number(names.length)} have answered.`),
      button("Organiser: close the round", close),
      round.rehearsal && endRehearsal(round),
    ),
  );
  onTabSwitch(resume);
}

function takeBallot(shown, member) {
  const name = shown.names[member];
  function mayAnswer(stored) {
    const round = sameRound(stored, shown);
    if (round.record) throw new Refusal("The round has been closed.");
    if (round.voted[member]) throw new Refusal(`${name} has already answered. That answer stands.`);
    return round;
  }
  function cast(answer) {
    const change = (stored) => {
      castBallot(terms, mayAnswer(stored), member, answer);
      return stored;
    };
    attempt(change, thank, "This answer was not recorded");
  }
  function thank() {
    show(
      "Thank you. Your answer is in the box.",
      html("div", { class: "stack" }, button("Next member", resume, "large chief")),
    );
  }
  attempt(mayAnswer, () => askMember(name, member, { cast, back: resume }), "You cannot answer");
}

function confirmClosing(shown) {
  if (shown.record) return resume();
  const silent = shown.names.filter((_, member) => !shown.voted[member]);
  const rule = terms.project.binding
    ? "The box will draw an answer for each of them at random, with the chances fixed in the terms."
    : "Each will count as having given the lowest answer, which goes through the noise as usual.";
  const listed = silent.slice(0, 20).join("; ") + (silent.length > 20 ? "; …" : ".");
  let standing = [paragraph("Everyone has answered.")];
  if (asksNothing(terms)) standing = [paragraph("This plan asks nobody anything."), fullTerms()];
  else if (silent.length)
    standing = [headed([`${kit.number(silent.length)} yet to answer`, listed]), paragraph(rule)];

  // If another tab has closed the round, its result stands, and no lot is drawn twice.
  const close = (stored) => {
    if (!sameRound(stored, shown).record) closeRound(plan, stored);
    return stored;
  };
  show(
    "Close the round?",
    standing,
    paragraph("Closing is final. The box then decides, and takes no more answers."),
    html(
      "div",
      { class: "row" },
      asksNothing(terms) ? shown.rehearsal && endRehearsal(shown) : button("Keep it open", resume),
      button(
        "Close it for good",
        () => attempt(close, resume, "The round was not closed"),
        "chief",
      ),
    ),
  );
}

showTitle();
resume();
