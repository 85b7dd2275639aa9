// The page on which one member of a vote makes their own noisy reply.
// It keeps the first signal that it draws for a name, since each further one would reveal more.

const KEY = storageKey("reply", plan);

function showStart() {
  if (asksNothing(terms))
    return show("No reply is needed", paragraph("This plan asks nobody anything."), fullTerms());
  const purpose = paragraph(
    "This page turns your answer into a reply that you send to the organiser. " +
      "It uses no network, so nothing leaves this device until you send the reply yourself.",
  );
  if (plan.names.length) {
    const done = plan.names.map(() => false);
    const list = nameList(plan.names, done, (member) => ask(plan.names[member], member));
    return show("Choose your name", purpose, list);
  }
  const name = html("input", { autocomplete: "off", required: "", pattern: ".*\\S.*" });
  const onsubmit = (event) => {
    event.preventDefault();
    ask(name.value.trim(), 0);
  };
  const label = html("label", {}, "Your name, as the organiser has it", name);
  show(
    "Who are you?",
    purpose,
    html("form", { onsubmit }, label, html("button", { class: "chief" }, "Continue")),
  );
}

async function ask(name, member) {
  const key = KEY + nameKey(name);
  const earlier = await readStored(key).catch(() => null);
  if (earlier !== null) return showReply(name, earlier, "You made this reply earlier.");

  async function cast(answer) {
    const signal = addNoise(terms.question, answer);
    try {
      showReply(name, await changeStored(key, (stored) => stored ?? signal));
    } catch {
      showReply(name, signal, "This browser cannot keep your reply, so copy it before you leave.");
    }
  }
  askMember(name, member, { cast, back: showStart });
}

function showReply(name, signal, note) {
  const line = `${csvText(name)},${signalNames(terms.question)[signal]}`;
  const reply = html("output", { class: "reply" }, line);
  const status = html("p", { role: "status" });
  async function copy() {
    getSelection().selectAllChildren(reply);
    try {
      await navigator.clipboard.writeText(line);
      status.textContent = "Copied.";
    } catch {
      status.textContent = "The line is selected. Copy it as you would any text.";
    }
  }
  show(
    "Send this line to the organiser",
    note && paragraph(note),
    reply,
    button("Copy the line", copy, "chief"),
    status,
    paragraph(
      "Send it as it is, even if it is not what you chose. It is the opposite " +
        `${howOften(noiseChance(terms.question))}, and that is why nobody can be sure of your ` +
        "answer. If you correct it, or send a second reply, you give up that protection.",
    ),
    fullTerms(),
  );
}

showTitle();
showStart();
