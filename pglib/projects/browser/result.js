// What a closed box shows: the decision, the table of bills, the slips and the record.

const inCents = (cents) => inMoney(cents / 100);
const decision = (record) => `The project ${record.build ? "goes ahead" : "does not go ahead"}.`;

/** How the decision came about. */
function reasonFor(record) {
  const { ahead, needed } = readLot(terms, record.lot);
  const total = totalPoints(terms, record);
  const sentences = [];
  if (!asksNothing(terms)) {
    const unit = terms.question.points.length > 2 ? "Points" : "Yeses";
    const noise = isSecretBallot(terms) ? "" : ", after the noise";
    sentences.push(`${unit}${noise}: ${kit.number(total)}. Needed: ${kit.number(needed)}.`);
    const silent = record.members.filter(({ voted }) => !voted).length;
    const drawn = isSecretBallot(terms)
      ? `, and ${record.drawn_yes} of the yeses were drawn for them`
      : "";
    if (silent)
      sentences.push(
        `The rule for silence stood in for ${kit.number(silent)} of the members${drawn}.`,
      );
  }
  if (ahead && terms.quota % 1) sentences.push("The number needed was drawn by lot.");
  if (terms.chance > 0 && terms.chance < 1)
    sentences.push(
      `The lottery, with a chance of ${percent(terms.chance, 4)}, came out ` +
        `${ahead ? "for" : "against"} the project.`,
    );
  return sentences.join(" ");
}

function whoPays({ members, funder }) {
  if (!funder && members.every(({ bill }) => !bill)) return "Nobody pays anything.";
  const total = sum(members.map(({ bill }) => bill));
  const group = `The members ${total < 0 ? "receive" : "pay"} ${inCents(Math.abs(total))} in all`;
  if (!funder) return `${group}.`;
  return `${group}, and the funder ${funder < 0 ? "receives" : "pays"} ${inCents(Math.abs(funder))}.`;
}

/** The same table as `Plan.export` writes. */
function billsAsCsv(record) {
  const yesNo = (flag) => (flag ? "yes" : "no");
  const wasSilent = ({ voted }) => !voted && !asksNothing(terms);
  const anySilent = record.members.some(wasSilent);
  const rows = record.members.map((member) => ({
    name: csvText(member.name),
    ...(!isSecretBallot(terms) && { signal: signalNames(terms.question)[member.signal] }),
    ...(anySilent && { silent: yesNo(wasSilent(member)) }),
    ...(record.rehearsal && { note: "rehearsal: not a real bill" }),
    built: yesNo(record.build),
    bill: (member.bill / 100).toFixed(2),
  }));
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
  // The byte-order mark tells Excel that the names are in UTF-8.
  return "\ufeff" + lines.map((cells) => `${cells.join(",")}\r\n`).join("");
}

function billsAsTable({ members }) {
  const note = ({ voted }) => (voted || asksNothing(terms) ? "" : " (silent)");
  const rows = members.map((member) => [
    [html("bdi", {}, member.name), note(member)],
    inCents(member.bill),
  ]);
  return table(["Member", "Bill"], rows);
}

/** One member's bill, on a page of its own. */
function slip(record, { name, bill }) {
  let owed = bill < 0 ? `You receive ${inCents(-bill)}.` : `You pay ${inCents(bill)}.`;
  if (!bill) owed = "You pay nothing.";
  return html(
    "article",
    { class: "slip" },
    record.rehearsal && html("p", { class: "mark" }, "Rehearsal. This is not a bill."),
    html("h3", {}, html("bdi", {}, name)),
    paragraph(html("bdi", {}, plan.title), ". ", decision(record)),
    html("p", { class: "owed" }, owed),
    html(
      "p",
      { class: "small" },
      `Closed on ${new Date(record.closed).toLocaleDateString("en-GB", { dateStyle: "long" })}. ` +
        `Fingerprint of the terms: ${record.fingerprint}`,
    ),
  );
}

function showSlips(record, back) {
  const slips = html("div");
  const options = record.members.map(({ name }) => html("option", {}, name));
  const menu = html(
    "select",
    { onchange: draw },
    html("option", {}, "Everyone, a page each"),
    options,
  );
  function draw() {
    const chosen = menu.selectedIndex ? [record.members[menu.selectedIndex - 1]] : record.members;
    slips.replaceChildren(...chosen.map((member) => slip(record, member)));
  }
  draw();
  const controls = html(
    "div",
    { class: "row" },
    button("Print", () => print(), "chief"),
    button("Back", back),
  );
  show(
    "Slips",
    html("label", {}, "Whose slip", menu),
    controls,
    Object.assign(slips, { id: "slips" }),
  );
}

/** `extra` is a button to put last, if any. */
function showResult(record, extra) {
  const prefix = record.rehearsal ? "rehearsal-" : "";
  const saves = (label, name, text, kind) => button(label, () => download(name, text), kind);
  const check = `pg.Plan.load("plan.json").verify("${prefix}record.json")`;
  const telling = !terms.project.binding && !asksNothing(terms);
  show(
    decision(record),
    paragraph(reasonFor(record)),
    paragraph(whoPays(record)),
    html(
      "div",
      { class: "row" },
      saves("Save the record", `${prefix}record.json`, JSON.stringify(record, null, 1), "chief"),
      saves("Save the plan", "plan.json", plan.plan_file),
      saves("Save the bills", `${prefix}bills.csv`, billsAsCsv(record)),
      button("Slips to print", () => showSlips(record, () => showResult(record, extra))),
      extra,
    ),
    folded(
      "The table of bills",
      telling &&
        paragraph("A bill shows its payer's signal, so give each member only their own slip."),
      billsAsTable(record),
    ),
    folded(
      "Checking the result",
      paragraph(
        "Check that the fingerprint below is the one on the notice. Then, with the plan and the record, pglib recomputes the decision and every cent:",
      ),
      html("p", {}, html("code", {}, check)),
      paragraph(TRUST),
      paragraph(
        "This round stays closed. For another on the same terms, make a box with a new title.",
      ),
    ),
    fullTerms(),
  );
}
