// A binding vote with equal shares. The reader moves the quota, and the noise.

const { html, svg, scale: linear, path, number } = kit;
const [HEIGHT, TOP, BOTTOM, LEFT, RIGHT] = [220, 22, 34, 46, 12];

const upTo = (last) => Array.from({ length: last + 1 }, (_, i) => i);
const total = (list) => list.reduce((a, b) => a + b, 0);
const dollars = (amount, digits = 2) => number(amount, digits).replace(/^−?/, (sign) => sign + "$");
const label = (x, y, text, anchor = "middle", kind = "pg-faint") =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, class: kind }, text);
const shape = (kind, points) => svg("path", { class: kind, d: path(points) });

/** The vote at one privacy level. An `epsilon` of null means no noise. */
function vote({ n, inFavour, meanGain, meanLoss }, epsilon) {
  const flip = epsilon ? 1 / (1 + Math.exp(epsilon)) : 0;
  const yes = inFavour * (1 - flip) + (1 - inFavour) * flip;
  // What the project is worth, net of the share, to the sender of each signal.
  const ifYes = (inFavour * (1 - flip) * meanGain - (1 - inFavour) * flip * meanLoss) / yes;
  const ifNo = (inFavour * flip * meanGain - (1 - inFavour) * (1 - flip) * meanLoss) / (1 - yes);

  // The binomial chance of each count of yeses, in logarithms so that none is lost on the way.
  const logs = [n * Math.log1p(-yes)];
  for (let k = 1; k <= n; k++) logs.push(logs[k - 1] + Math.log(((n - k + 1) * yes) / (k * (1 - yes))));
  const chances = logs.map(Math.exp);

  const surplus = upTo(n).map((k) => k * ifYes + (n - k) * ifNo);
  const adds = surplus.map((worth, k) => worth * chances[k]);
  const firstGood = surplus.findIndex((worth) => worth > 0);
  return {
    ifYes,
    ifNo,
    surplus,
    adds,
    welfare: upTo(n + 1).map((quota) => total(adds.slice(quota))),
    built: upTo(n + 1).map((quota) => total(chances.slice(quota))),
    best: firstGood < 0 ? n + 1 : firstGood,
  };
}

function render({ model, el }) {
  const group = model.get("data"), { n, epsilons } = group, majority = Math.floor(n / 2) + 1;
  const state = { quota: majority, epsilon: null };
  const picture = (name) => svg("svg", { role: "img", "aria-label": name, width: "100%", height: HEIGHT });
  const bars = picture("What each count of yeses adds to the expected gain. Counts that reach the quota are solid.");
  const curve = picture("The expected gain at each quota, with the majority and the best quota marked.");
  const says = html("div", { class: "pg-says", "aria-live": "polite" });

  /** Scales for the numbers from 0 to n + 1 and for these amounts, with the axes drawn. */
  function frame(node, amounts, title) {
    const width = node.parentNode.clientWidth;
    const [low, high] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
    const x = linear([-0.5, n + 1.5], [LEFT, width - RIGHT]);
    const y = linear([low, high > low ? high : 1], [HEIGHT - BOTTOM, TOP]);
    const step = [1, 2, 5, 10, 20, 50, 100, 200].find((size) => n / size <= 6) ?? n;
    const ends = [low, high].filter((amount) => Math.abs(y(amount) - y(0)) > 12);
    const axes = [
      shape("pg-zero", [[LEFT, y(0)], [width - RIGHT, y(0)]]),
      ...[0, ...ends].map((amount) => label(LEFT - 4, y(amount), dollars(amount, 0), "end")),
      ...upTo(Math.floor(n / step)).map((i) => label(x(i * step), HEIGHT - BOTTOM + 11, `${i * step}`)),
      label((LEFT + width) / 2, HEIGHT - 8, title),
    ];
    return { x, y, axes };
  }

  function drawBars({ adds }) {
    const { x, y, axes } = frame(bars, adds, "count of yeses");
    const width = 0.8 * (x(1) - x(0)), cut = x(state.quota - 0.5);
    const bar = (amount, k) => {
      const kind = `pg-adds ${amount > 0 ? "pg-money" : "pg-wrong"} ${k < state.quota ? "pg-refused" : ""}`;
      const height = Math.abs(y(amount) - y(0));
      return svg("rect", { class: kind, x: x(k) - width / 2, y: y(Math.max(amount, 0)), width, height });
    };
    bars.replaceChildren(
      ...axes,
      ...adds.map(bar),
      shape("pg-curve pg-you", [[cut, 2], [cut, HEIGHT - BOTTOM]]),
      cut > 76 ? label(cut - 5, 8, "← not built", "end", "pg-you") : "",
      cut < x(n + 1) - 45 ? label(cut + 5, 8, "built →", "start", "pg-you") : "",
    );
  }

  function drawCurve({ welfare, best }) {
    const { x, y, axes } = frame(curve, welfare, "quota");
    const point = (quota) => [x(quota), y(welfare[quota])];
    // The two names face away from each other.
    const mark = (quota, name, onLeft) => [
      shape("pg-guide", [[x(quota), 2], [x(quota), HEIGHT - BOTTOM]]),
      label(x(quota) + (onLeft ? -4 : 4), 8, name, onLeft ? "end" : "start"),
    ];
    const bestOnLeft = best <= majority || best > 0.85 * n;
    curve.replaceChildren(
      ...axes,
      ...mark(best, "best", bestOnLeft),
      ...mark(majority, "majority", best > majority),
      shape("pg-curve pg-sent", upTo(n + 1).map(point)),
      shape("pg-dots pg-large pg-you", [point(state.quota), point(state.quota)]),
    );
  }

  /** The count at which this quota decides wrongly, and what the two sides then stand for. */
  function mistake({ best, ifYes, ifNo, surplus }) {
    if (state.quota == best) return "This is the best quota: it builds at every count that gains, and at no other.";
    const tooHigh = state.quota > best, count = tooHigh ? state.quota - 1 : state.quota;
    return (
      `The quota is too ${tooHigh ? "high" : "low"}. At ${count} yes and ${n - count} no it ` +
      `${tooHigh ? "turns the project down" : "builds"}. Yet each yes stands for ${dollars(ifYes)} and each no ` +
      `for ${dollars(ifNo)}, which makes ${dollars(surplus[count])} in all.`
    );
  }

  function change(settings) {
    Object.assign(state, settings);
    const figures = vote(group, state.epsilon);
    drawBars(figures);
    drawCurve(figures);
    says.replaceChildren(
      "It is built with a chance of ",
      html("b", {}, `${number(100 * figures.built[state.quota], 1)}%`),
      ", and the group can expect to gain ",
      html("b", { class: "pg-you" }, dollars(figures.welfare[state.quota])),
      `. ${mistake(figures)}`,
    );
  }

  const names = { 0: " (just build)", [majority]: " (a majority)", [n + 1]: " (never)" };
  const quota = kit.slider({
    label: "Quota",
    min: 0,
    max: n + 1,
    value: state.quota,
    text: (k) => `${k}${names[k] ?? ""}`,
    onInput: (to) => change({ quota: to }),
  });
  const privacy = kit.slider({
    label: "Privacy",
    min: 0,
    max: epsilons.length - 1,
    value: 0,
    text: (i) => (i ? `ε = ${epsilons[i]}` : "no noise"),
    onInput: (i) => change({ epsilon: epsilons[i] }),
  });
  const box = (kind, ...children) => html("div", { class: kind }, ...children);
  const columns = [
    box("pg-column", quota.node, box("pg-heading", "What each count adds to the gain"), bars),
    box("pg-column", privacy.node, box("pg-heading", "The sum of the solid bars"), curve),
  ];
  const root = box("pg-quota", box("pg-columns", columns), says);
  el.append(root);
  kit.onWidth(root, () => change());
}

export default { render };
