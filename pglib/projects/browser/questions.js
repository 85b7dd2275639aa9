// The top half of the form: the survey's counts, and the project.

const MOST_BIDS = 16;
const COLUMNS = { bid: "Bid", yes: "Said yes", no: "Said no" };
const AMOUNT = { least: 0, most: 1e12, unit: "money" };
const WAYS = {
  vote: ["Private vote", "The group can bind its members. Noise protects each answer."],
  secret: ["Secret ballot", "The group can bind its members. Only the count is kept."],
  voluntary: ["Voluntary plan", "Each member may refuse to take part."],
};

/** The table of counts, which takes a paste in any cell or in the box under it. */
function countsTable(start, changed) {
  const remark = note();
  const grid = html("div", { class: "pg-counts" });
  const more = button("Add a bid", () => addRow()[0].input.focus());
  const pasted = field("Or paste them from a spreadsheet", "", {
    rows: 1,
    oninput: () => take(pasted.input.value),
  });
  let [rows, complaint] = [[], ""];

  function addRow(entries = []) {
    const row = Object.keys(COLUMNS).map((column, i) => {
      const name = `${column} ${rows.length + 1}`;
      const onpaste = (event) => pasteAt(event, rows.indexOf(row), i);
      const oninput = () => ([complaint, pasted.input.value] = ["", ""]);
      const input = textBox(
        remark,
        { "aria-label": name, inputmode: "decimal", onpaste, oninput },
        entries[i],
      );
      return { name, input, remark, shared: true };
    });
    rows.push(row);
    grid.append(...row.map(({ input }) => input));
    more.disabled = rows.length >= MOST_BIDS;
    return row;
  }

  function setRows(entries) {
    rows = [];
    grid.replaceChildren(...Object.values(COLUMNS).map((heading) => html("b", {}, heading)));
    entries.forEach((row) => addRow(row));
  }

  function take(text) {
    complaint = "";
    try {
      const entries = readCounts(text);
      if (entries.length > MOST_BIDS)
        throw new Mistake(
          `The form takes up to ${MOST_BIDS} rows of counts. pglib reads any survey file.`,
        );
      if (entries.length) setRows(entries);
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      complaint = error.message;
    }
  }

  /** A whole table replaces this one. A smaller block of numbers goes where it is pasted. */
  function pasteAt(event, top, left) {
    const text = event.clipboardData.getData("text");
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    const block = text
      .trimEnd()
      .split(/\r?\n/)
      .map((line) => line.split("\t"));
    const fits = (cells) =>
      left + cells.length <= 3 && cells.every((cell) => !cell || isNumber(cell));
    const whole = top == 0 && block[0].length == 3;
    if (whole || top + block.length > MOST_BIDS || !block.every(fits))
      take((pasted.input.value = text));
    else {
      while (rows.length < top + block.length) addRow();
      block.forEach((cells, i) =>
        cells.forEach((cell, j) => (rows[top + i][left + j].input.value = cell)),
      );
    }
    changed();
  }

  /** The counts by rising bid. Rows with the same bid are added up. */
  function read(reading, ceiling) {
    if (complaint) reading.mark(pasted, complaint);
    const byBid = new Map();
    for (const row of rows.filter((boxes) => boxes.some(({ input }) => input.value.trim()))) {
      const bid = reading.number(row[0], { ...AMOUNT, least: 0.001 });
      const [yes, no] = row
        .slice(1)
        .map((box) => reading.number(box, { least: 0, most: 1e6, whole: true }));
      if (bid >= ceiling * (1 - ROUNDING))
        reading.mark(row[0], "Each bid must be below the ceiling.");
      if (bid <= ceiling * ROUNDING) reading.mark(row[0], "The ceiling is too far above this bid.");
      const before = byBid.get(bid) ?? { yes: 0, no: 0 };
      if (yes + no != 0) byBid.set(bid, { bid, yes: before.yes + yes, no: before.no + no });
    }
    if (byBid.size < 2) reading.mark(whole, "Give the answers to at least two different bids.");
    return [...byBid.values()].sort((a, b) => a.bid - b.bid);
  }

  const whole = { name: "the counts", remark };
  setRows(start);
  const node = html(
    "fieldset",
    {},
    html("legend", {}, "The survey"),
    grid,
    remark,
    more,
    pasted.node,
  );
  return { node, read, whole, boxes: () => [pasted, ...rows.flat()] };
}

/** The boxes, and a function that reads a project from them or else marks what is wrong. */
function questions(start, changed) {
  const counts = countsTable(start.rows, changed);
  const number = (name, value, hint) => field(name, value, { hint, inputmode: "decimal" });
  const boxes = {
    people: number("People", start.people, "who share the project"),
    cost: number("Total cost", start.cost, "of the whole project"),
    subsidy: number("Subsidy", start.subsidy, "from an outside funder"),
    maxGrant: number("Largest grant", start.max_grant, "optional: a cap on the funder"),
    epsilon: number("Privacy level ε", start.epsilon ?? 3, "1 is strict, and 8 is weak"),
    goal: number("Goal, %", Number((100 * start.goal).toPrecision(12)), "of the possible gain"),
    ceiling: number("Ceiling", start.ceiling, "the most it is worth to anyone"),
    currency: field("Currency", start.currency, {
      maxlength: 8,
      oninput: () => (ownCurrency = true),
    }),
  };
  const title = field("Project's name", start.title, { maxlength: 200 });
  const deadline = field("Answer by", "", { maxlength: 100, hint: "optional: for the notice" });
  const members = field("Names and shares", "", {
    rows: 2,
    hint: "Optional. One member to a line, with a relative share if these differ: Flat 1, 2",
  });
  let ownCurrency = false;

  const group = uniqueName();
  const startWay = start.binding ? (start.epsilon === null ? "secret" : "vote") : "voluntary";
  const radios = Object.keys(WAYS).map((value) =>
    Object.assign(html("input", { type: "radio", name: group, value }), {
      checked: value == startWay,
    }),
  );
  const ways = radios.map((radio) => {
    const [name, meaning] = WAYS[radio.value];
    return html(
      "label",
      { class: "pg-way" },
      radio,
      html("span", {}, html("b", {}, name), " ", html("small", {}, meaning)),
    );
  });

  function readGroup(reading, binding) {
    const listed = members.input.value.trim();
    boxes.people.input.readOnly = Boolean(listed);
    if (!listed)
      return {
        people: reading.number(boxes.people, { least: 2, most: 1e6, whole: true }),
        names: [],
        weights: [],
      };
    return reading.attempt(members, () => {
      const { names, weights = [] } = readMembers(members.input.value);

      if (!binding && new Set(weights).size > 1)
        throw new Mistake(
          "Unequal shares need a group that can bind its members. Choose a vote, or give only names.",
        );
      boxes.people.input.value = names.length;
      boxes.people.remark.textContent = "counted from the names";
      const shares = weights.length
        ? `shares from ${Math.min(...weights)} to ${Math.max(...weights)}`
        : "equal shares";
      members.remark.textContent = `Read as ${names.length} members, from “${names[0]}” to “${names.at(-1)}”, with ${shares}.`;
      return { people: names.length, names, weights };
    });
  }

  function read() {
    const reading = new Reading([...Object.values(boxes), deadline, members, ...counts.boxes()]);
    const way = radios.find((radio) => radio.checked).value;
    const optional = (box, blank) => (box.input.value.trim() ? reading.number(box, AMOUNT) : blank);
    const binding = way != "voluntary";
    boxes.epsilon.input.disabled = way == "secret";
    const project = {
      binding,
      ...readGroup(reading, binding),
      cost: Number(reading.number(boxes.cost, AMOUNT)?.toFixed(2)),
      subsidy: optional(boxes.subsidy, 0),
      maxGrant: optional(boxes.maxGrant, null),
      epsilon:
        way == "secret" ? Infinity : reading.number(boxes.epsilon, { least: 0.01, most: 20 }),
      goal: reading.number(boxes.goal, { least: 1, most: 100, unit: "percent" }) / 100,
      ceiling: reading.number(boxes.ceiling, { ...AMOUNT, least: 0.01, most: 1e9 }),
      title: title.input.value.trim() || "The project",
      deadline: deadline.input.value.trim(),
    };
    project.rows = counts.read(reading, project.ceiling);
    if (!ownCurrency && reading.currency) boxes.currency.input.value = reading.currency;
    project.currency = boxes.currency.input.value.trim();
    return { project, reading, counts: counts.whole };
  }

  const nodes = Object.values(boxes).map((box) => box.node);
  const node = html(
    "div",
    { class: "pg-form", oninput: changed },
    html(
      "div",
      {},
      counts.node,
      html("fieldset", {}, html("legend", {}, "The plan to make"), ways),
    ),
    html(
      "fieldset",
      {},
      html("legend", {}, "The project"),
      html("div", { class: "pg-fields" }, nodes, title.node, deadline.node),
      members.node,
    ),
  );
  return { node, read };
}
