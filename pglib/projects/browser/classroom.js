// The class game: deal the cards, make the ballot box, and work out each student's payoff.

const MOST_STUDENTS = 200;
const LAST_DEAL = 9999;

/** A card's value depends only on its number and the deal, so a latecomer changes nobody else's. */
function dealCards(deck, students, deal) {
  const draw = (card) => parseInt(sha256(`deal ${deal}, card ${card}`).slice(0, 8), 16);
  return range(students).map((i) => ({
    name: `Card ${i + 1}`,
    value: deck[draw(i + 1) % deck.length],
  }));
}

/** How many cards are worth the cost, and what they are all worth. */
function holdings(cards, cost) {
  const values = cards.map(({ value }) => value);
  return { keen: values.filter((value) => value >= cost).length, worth: sum(values) };
}

/** Whether the project is worth building, and honest answers reach the quota but no majority. */
function showsTheLesson(cards, cost, quota) {
  const { keen, worth } = holdings(cards, cost);
  return worth > cost * cards.length && keen >= quota && keen <= cards.length / 2;
}

/** The terms of the private round, with the best quota for values drawn from the deck. */
function classTerms(deck, { students, epsilon, cost }, names) {
  const flip = 1 / (1 + Math.exp(epsilon));
  const sendsYes = deck.map((value) => (value >= cost ? 1 - flip : flip));
  const payoffs = deck.map((value) => value - cost);
  const fromYes = dot(payoffs, sendsYes) / deck.length;
  const parts = [average(sendsYes), fromYes, average(payoffs) - fromYes];
  const quota = breakEven(students, ...parts.map((part) => students * part));
  const inFavour = deck.filter((value) => value >= cost).length / deck.length;
  const project = {
    people: students,
    cost: students * cost,
    epsilon,
    names,
    ceiling: Math.max(...deck),
  };
  const vote = { cutoff: cost, quota, grant: 0, silence: [inFavour] };
  return storedTerms({ ...project, binding: true, subsidy: 0, goal: 0.75 }, vote);
}

/** A page of cards to print and cut out. */
function cardSheet(cards, { cost, deal }) {
  const style = `
    body { display: grid;  grid-template-columns: repeat(3, 1fr); }
    article { border: 1px dashed; break-inside: avoid; padding: 0.8em; }
    p { margin: 0.5em 0 0; }
    strong { display: block; font-size: 20pt; }`;
  const card = ({ name, value }) =>
    html(
      "article",
      {},
      html("b", {}, name),
      ` (deal ${deal})`,
      paragraph(
        "The project is worth",
        html("strong", {}, `${value} points`),
        "to you. Tell nobody.",
      ),
      paragraph(
        `If it is built, you pay ${cost}, however you voted. Your payoff is then ${kit.number(value - cost)}, and otherwise 0.`,
      ),
    );
  return pageToPrint("Value cards", style, cards.map(card));
}

/** Each card's payoff in the rounds that have been played, which are pairs of name and decision. */
function payoffTable(cards, cost, rounds) {
  const row = (name, value, gain) => [
    name,
    kit.number(value),
    ...rounds.map(([, built]) => kit.number(built ? gain : 0)),
  ];
  const total = sum(cards.map(({ value }) => value));
  const rows = cards.map(({ name, value }) => row(name, value, value - cost));
  const everyone = row("Whole class", total, total - cost * cards.length).map((cell) =>
    html("b", {}, cell),
  );
  return table(["Student", "Value", ...rounds.map(([name]) => name)], [everyone, ...rows]);
}

function render({ model, el }) {
  const { deck, start, emptyBox, sentences } = model.get("data");
  const number = (name, value, hint) => field(name, value, { hint, inputmode: "decimal" });
  const boxes = {
    students: number("Students", start.students, "one card each"),
    epsilon: number("Privacy level ε", start.epsilon, "1 is strict, and 8 is weak"),
    cost: number("Cost", start.cost, "points for each student"),
    deal: number("Deal", 1, "another number, other cards"),
  };
  const counts = [
    number("Hands raised", "", "in the open vote"),
    number("Yeses in the box", "", "after the noise"),
  ];
  const [preparation, outcome] = [html("div"), html("div", { role: "status" })];
  const preview = folded("For your eyes only: what this deal holds");
  const payoffs = folded("Each student's payoff");
  const refill = (details, ...children) => details.replaceChildren(details.firstChild, ...children);

  function prepare(game, cards, terms) {
    const { students, cost, deal } = game;
    const notice = noticeFor(terms, sentences, { currency: "", deadline: "the end of the round" });
    const title = `Class game, deal ${deal}`;
    const plan = planForBox({
      terms,
      verdict: "unsure",
      explanation: notice,
      notice,
      title,
      currency: "",
    });
    const { keen, worth } = holdings(cards, cost);
    function findDeal() {
      const shows = (next) => showsTheLesson(dealCards(deck, students, next), cost, terms.quota);
      const found = range(100)
        .map((i) => ((deal + i) % LAST_DEAL) + 1)
        .find(shows);
      if (!found)
        return preview.append(paragraph("None of the next 100 deals does, at this cost."));
      boxes.deal.input.value = found;
      update();
    }
    refill(
      preview,
      paragraph(
        `The cards add up to ${kit.number(worth)} points, against a cost of ${kit.number(students * cost)}. ` +
          `Of the ${students} students, ${keen} should say yes. The lesson is clearest if the cards are ` +
          "worth more than the cost, and that number reaches the quota but is no majority.",
      ),
      button("Find such a deal", findDeal),
    );
    const idle = terms.quota == 0 || terms.quota > students;
    preparation.replaceChildren(
      html(
        "div",
        { class: "pg-buttons" },
        button("Save the cards to print", () => download("cards.html", cardSheet(cards, game))),
        button("Save the ballot box", () =>
          download("class-box.html", pageWithPlan(emptyBox, plan)),
        ),
      ),
      headed(["The open vote", `A majority is ${Math.floor(students / 2) + 1} hands.`]),
      headed([
        "The private round",
        idle
          ? `With these numbers the best rule is ${terms.quota ? "never" : "always"} to build, so no answer would matter. Take a cost nearer to ${kit.number(average(deck))}, or a higher ε.`
          : `The box flips an answer ${howOften(noiseChance(terms.question))}. The quota is ${terms.quota} yeses.`,
      ]),
      preview,
    );
  }

  function score(reading, { students, cost }, cards, terms) {
    const quotas = [
      ["Open vote", Math.floor(students / 2) + 1],
      ["Private round", terms.quota],
    ];
    const rounds = quotas.flatMap(([name, quota], i) => {
      if (!counts[i].input.value.trim()) return [];
      const yeses = reading.number(counts[i], { least: 0, most: students, whole: true });
      return yeses === undefined ? [] : [[name, yeses >= quota]];
    });
    const gain = kit.number(sum(cards.map(({ value }) => value - cost)));
    const result = (built) =>
      built
        ? `It is built, and the class's payoff is ${gain}.`
        : "It is not built, and every payoff is 0.";
    outcome.replaceChildren(...rounds.map(([name, built]) => headed([name, result(built)])));
    refill(payoffs, payoffTable(cards, cost, rounds));
    payoffs.hidden = !rounds.length;
  }

  function update() {
    const reading = new Reading([...Object.values(boxes), ...counts]);
    const whole = (box, least, most) => reading.number(box, { least, most, whole: true });
    const game = {
      students: whole(boxes.students, 2, MOST_STUDENTS),
      epsilon: reading.number(boxes.epsilon, { least: 0.01, most: 20 }),
      cost: whole(boxes.cost, 1, Math.max(...deck)),
      deal: whole(boxes.deal, 1, LAST_DEAL),
    };
    preparation.hidden = outcome.hidden = payoffs.hidden = reading.wrong.size > 0;
    if (reading.wrong.size) return;
    const cards = dealCards(deck, game.students, game.deal);
    const terms = classTerms(
      deck,
      game,
      cards.map(({ name }) => name),
    );
    prepare(game, cards, terms);
    score(reading, game, cards, terms);
  }

  const part = (legend, fields, ...rest) =>
    html(
      "fieldset",
      {},
      html("legend", {}, legend),
      html(
        "div",
        { class: "pg-fields pg-wide" },
        fields.map(({ node }) => node),
      ),
      ...rest,
    );
  el.append(
    html(
      "div",
      { class: "pg-calculator", oninput: update },
      part("Before the class", Object.values(boxes), preparation),
      part("After the votes", counts, outcome, payoffs),
    ),
  );
  update();
}

export default { render };
