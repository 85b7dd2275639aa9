// The form's two pictures.

const { svg } = kit;
const colour = (name) => `var(--pg-${name})`;
const label = (place, words) => svg("text", { "text-anchor": "middle", ...place }, words);

/** A picture's attributes. The viewBox lets it shrink to a printed page. */
const pictureBox = (width, height, description) => ({
  width,
  height,
  viewBox: `0 0 ${width} ${height}`,
  role: "img",
  "aria-label": description,
});

/** A bar for each option's expected gain, with a line for its range. */
function optionsPicture(options, recommended, currency, width) {
  const figures = options.map(([, { welfare }]) => estimateAndRange(welfare));
  const highest = Math.max(...figures.flat(), 0);
  // A loss that would dwarf every gain runs off the edge.
  const worst = Math.min(...figures.flat(), 0);
  const lowest = highest > 0.01 * -worst ? Math.max(worst, -1.5 * highest) : worst;
  const place = kit.scale([lowest, highest > lowest ? highest : 1], [108, width - 8]);
  const x = (amount) => place(Math.max(amount, lowest));
  const bottom = 28 * options.length;

  const rows = options.map(([name], i) => {
    const [estimate, low, high] = figures[i].map(x);
    const [y, chosen] = [28 * i + 14, name == recommended];
    const bar = {
      x: Math.min(x(0), estimate),
      y: y - 9,
      width: Math.abs(estimate - x(0)),
      height: 18,
    };
    const cutOff = figures[i][1] < lowest;
    const line = `M${low},${y}H${high}m0,-4v8M${low + 5 * cutOff},${y - 4}L${low},${y}L${low + 5 * cutOff},${y + 4}`;
    return svg(
      "g",
      {},
      svg("text", { y: y + 4, "font-weight": chosen ? 700 : 400 }, OPTION_NAMES[name]),
      svg("rect", {
        ...bar,
        fill: colour(chosen ? "green" : "blue"),
        opacity: chosen ? 0.85 : 0.45,
      }),
      svg("path", { d: line, stroke: "currentColor", fill: "none" }),
    );
  });
  const end = (amount, anchor) =>
    Math.abs(x(amount) - x(0)) > 64 &&
    label({ x: x(amount), y: bottom + 14, "text-anchor": anchor }, roughly(amount, currency));
  const described = `Each option's expected gain, as in the table. ${OPTION_NAMES[recommended]} is recommended.`;
  return svg(
    "svg",
    pictureBox(width, bottom + 34, described),
    rows,
    svg("path", { d: `M${x(0)},0V${bottom + 2}`, stroke: colour("muted") }),
    label({ x: x(0), y: bottom + 14 }, "0"),
    end(lowest, "start"),
    end(highest, "end"),
    label(
      { x: width, y: bottom + 30, "text-anchor": "end" },
      "expected gain (bar) and its range (line)",
    ),
  );
}

/** A dot for each plausible population. In the shaded corner a voluntary plan succeeds. */
function populationsPicture({ goal, subsidy, currency }, { built, efficiency, terms }, width) {
  const outlay = built.map((chance) => chance * terms.grant);
  const most = 1.1 * Math.max(subsidy, ...outlay) || 1;
  const [x, y] = [kit.scale([0, most], [52, width - 12]), kit.scale([0, 1], [190, 24])];
  const draws = range(DRAWS + 1).slice(1);
  const succeeds = (p) => efficiency[p] >= goal - ROUNDING && outlay[p] <= subsidy * (1 + ROUNDING);
  const title = `${draws.filter(succeeds).length} of ${DRAWS} populations succeed`;
  const corner = { x: x(0), y: y(1), width: x(subsidy) - x(0), height: y(goal) - y(1) };
  const dot = (p) => ({ cx: x(outlay[p]), cy: y(efficiency[p]), r: 2.2, opacity: 0.5 });
  return svg(
    "svg",
    pictureBox(width, 228, title),
    svg("rect", { ...corner, fill: colour("green"), opacity: 0.16 }),
    svg("path", {
      d: `M${x(0)},${y(1)}V${y(0)}H${x(most)}`,
      fill: "none",
      stroke: colour("muted"),
    }),
    draws.map((p) => svg("circle", { ...dot(p), fill: colour(succeeds(p) ? "green" : "orange") })),
    [0, goal, 1].map((at) => label({ x: 48, y: y(at) + 4, "text-anchor": "end" }, percent(at))),
    [0, subsidy].map((at) => label({ x: x(at), y: 205 }, money(at, currency))),
    label({ x: width / 2, y: 13, "font-weight": 600 }, title),
    label({ x: (width + 36) / 2, y: 222 }, "what the funder pays on average"),
    label({ transform: "translate(10 107) rotate(-90)" }, "share of the possible gain"),
  );
}
