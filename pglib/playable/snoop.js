// The snoop's test between the lowest and the highest report, under Laplace noise.

const { html, svg, scale: linear, path, number } = kit;
const REACH = 4000; // dollars shown on each side of the middle of the support
const STEP = 50;
const HEIGHT = 210;

const dollars = (amount) => number(amount).replace(/^−?/, (sign) => sign + "$");
const label = (x, y, text, anchor = "middle", kind = "pg-faint") =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, class: kind }, text);
const shape = (kind, points) => svg("path", { class: kind, d: path(points) });
const between = (a, b) => Array.from({ length: 161 }, (_, i) => a + ((b - a) * i) / 160);

/** The chance that Laplace noise of scale 1 exceeds z. */
const exceeds = (z) => (z > 0 ? Math.exp(-z) / 2 : 1 - Math.exp(z) / 2);

function render({ model, el }) {
  const { low, high, epsilons, start } = model.get("data"), state = { ...start };
  const first = (low + high) / 2 - REACH, last = first + 2 * REACH;
  const scale = () => (high - low) / state.epsilon;
  const errors = (cut) => [exceeds((cut - low) / scale()), exceeds((high - cut) / scale())];
  const picture = (name, more) =>
    svg("svg", { role: "img", "aria-label": name, width: "100%", height: HEIGHT, ...more });

  function drag(event) {
    if (event.type == "pointerdown") densities.setPointerCapture(event.pointerId);
    if (!densities.hasPointerCapture(event.pointerId)) return;
    const { left, right } = densities.getBoundingClientRect();
    threshold.set(linear([left, right], [first, last])(event.clientX));
    change({ threshold: threshold.input.valueAsNumber });
  }

  const densities = picture("Two overlapping densities of the signal, cut by the threshold.", {
    class: "pg-drag",
    onpointerdown: drag,
    onpointermove: drag,
  });
  const curve = picture("The type II error falls as the type I error rises.");
  const says = html("div", { class: "pg-says", "aria-live": "polite" });

  function drawDensities(width) {
    const x = linear([first, last], [0, width]), floor = HEIGHT - 32, cut = state.threshold;
    // The peaks keep their height, so that a wide density is as easy to read as a narrow one.
    const y = linear([0, 1 / scale() / 2], [floor, 40]);
    const outline = (report, a, b) =>
      [...between(a, b), ...(a < report && report < b ? [report] : [])]
        .sort((s, t) => s - t)
        .map((s) => [x(s), y(Math.exp(-Math.abs(s - report) / scale()) / scale() / 2)]);
    const area = (kind, report, a, b) =>
      shape(`pg-area ${kind}`, [[x(a), floor], ...outline(report, a, b), [x(b), floor]]);
    densities.replaceChildren(
      area("pg-sent", low, cut, last),
      area("pg-wrong", high, first, cut),
      shape("pg-zero", [[0, floor], [width, floor]]),
      shape("pg-curve pg-sent", outline(low, first, last)),
      shape("pg-curve pg-wrong", outline(high, first, last)),
      label(x(low) + 18, 28, `reported ${dollars(low)}`, "end", "pg-sent"),
      label(x(high) - 18, 28, `reported ${dollars(high)}`, "start", "pg-wrong"),
      ...[-2000, 0, 2000].map((tick) => label(x(tick), floor + 11, dollars(tick))),
      label(width / 2, floor + 25, "the signal that the snoop sees"),
      shape("pg-cut", [[x(cut), 8], [x(cut), floor]]),
      svg("circle", { cx: x(cut), cy: 8, r: 7 }),
      x(cut) > 85 ? label(x(cut) - 12, 8, "← says low", "end", "") : "",
      x(cut) < width - 90 ? label(x(cut) + 12, 8, "says high →", "start", "") : "",
    );
  }

  function drawCurve(width) {
    const x = linear([0, 1], [52, width - 16]), y = linear([0, 1], [HEIGHT - 32, 8]);
    const point = ([alpha, beta]) => [x(alpha), y(beta)], here = point(errors(state.threshold));
    const cuts = [-Infinity, ...between(low, high), Infinity];
    const upright = label(0, 0, "type II error", "middle", "pg-wrong");
    curve.replaceChildren(
      shape("pg-zero", [[0, 1], [0, 0], [1, 0]].map(point)),
      ...[0, 0.5, 1].flatMap((tick) => [
        label(x(tick), y(0) + 11, `${100 * tick}%`),
        label(x(0) - 5, y(tick), `${100 * tick}%`, "end"),
      ]),
      label(x(0.5), y(0) + 25, "type I error", "middle", "pg-sent"),
      kit.fill(upright, { transform: `translate(8,${y(0.5)})rotate(-90)` }),
      shape("pg-curve pg-true", [[0, 1], [1, 0]].map(point)),
      label(x(0.5) + 8, y(0.5) - 8, "blind guessing", "start"),
      // Beyond the two reports the likelihood ratio is constant, so the curve is straight.
      shape("pg-curve pg-you", cuts.map(errors).map(point)),
      shape("pg-dots pg-large", [here, here]),
    );
  }

  function change(settings) {
    Object.assign(state, settings);
    const widths = [densities, curve].map((node) => node.parentNode.clientWidth);
    drawDensities(widths[0]);
    drawCurve(widths[1]);
    const [alpha, beta] = errors(state.threshold).map((error) => `${number(100 * error, 1)}%`);
    says.replaceChildren(
      "The snoop takes a low report for a high one ",
      html("b", { class: "pg-sent" }, alpha),
      " of the time (type I error), and a high report for a low one ",
      html("b", { class: "pg-wrong" }, beta),
      " of the time (type II error).",
    );
  }

  const threshold = kit.slider({
    label: "The snoop's threshold",
    min: first,
    max: last,
    step: STEP,
    value: state.threshold,
    text: dollars,
    onInput: (to) => change({ threshold: to }),
  });
  const privacy = kit.slider({
    label: "Privacy",
    min: 0,
    max: epsilons.length - 1,
    value: epsilons.indexOf(state.epsilon),
    text: (i) => `ε = ${epsilons[i]}`,
    onInput: (i) => change({ epsilon: epsilons[i] }),
  });
  const box = (kind, ...children) => html("div", { class: kind }, ...children);
  const columns = [box("pg-column", threshold.node, densities), box("pg-column", privacy.node, curve)];
  const root = box("pg-snoop", box("pg-columns", columns), says);
  el.append(root);
  kit.onWidth(root, () => change());
}

export default { render };
