// The static face of pglib's Explorer: native controls that pick a precomputed frame for Vega-Lite.
(() => {
  const element = (tag, properties, ...children) => {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  };

  function makeControl({ label, options, start, slides }, id) {
    const input = slides
      ? element("input", { id, type: "range", min: 0, max: options.length - 1 })
      : element("select", { id }, ...options.map((text, i) => new Option(text, i)));
    input.value = options.indexOf(start);
    const row = element("div", { className: "pg-control" });
    row.append(element("label", { htmlFor: id }, label), input);
    if (slides) {
      // The slider moves over positions in a list, so the value itself is shown and announced.
      const output = row.appendChild(element("output", { htmlFor: id }));
      const showValue = () => input.setAttribute("aria-valuetext", (output.value = options[input.value]));
      input.addEventListener("input", showValue);
      showValue();
    }
    return { row, input, size: options.length };
  }

  // Black stands for the colour of the page's text, which follows the theme.
  const ink = (line) => (line.color === "#000000" ? "currentColor" : line.color);
  const dashes = (line) => (line.dashes.length ? line.dashes.map((d) => 2 * d) : [1, 0]);

  function legendEntry(line) {
    const entry = element("span");
    entry.innerHTML = `<svg width="30" height="8" aria-hidden="true"><path d="M0 4H30"
      stroke="${ink(line)}" stroke-width="2.2" stroke-dasharray="${dashes(line)}"/></svg> `;
    entry.append(line.name);
    return entry;
  }

  function points(chart, frame) {
    const drawable = (value, scale) => value !== null && (scale !== "log" || value > 0);
    return frame.lines.flatMap((line) =>
      line.x
        .map((x, order) => ({ name: line.name, x, y: line.y[order], order }))
        .filter(({ x, y }) => drawable(x, chart.xscale) && drawable(y, chart.yscale)),
    );
  }

  function specification(chart, frame, width) {
    const styles = new Map(chart.frames.flatMap((f) => f.lines).map((line) => [line.name, line]));
    const byName = (style) => ({
      field: "name",
      legend: null,
      scale: { domain: [...styles.keys()], range: [...styles.values()].map(style) },
    });
    const position = (field, title, type, domain) => ({
      field,
      title,
      type: "quantitative",
      scale: {
        type,
        nice: field === "y" && !domain,
        ...(domain ? { domain } : {}),
        ...(type === "log" ? {} : { zero: false }),
      },
      axis: type === "log" ? { tickCount: 4, format: ",~r", grid: false } : { tickCount: 6 },
    });
    return {
      width,
      height: 290,
      autosize: { type: "fit", contains: "padding", resize: true },
      background: null,
      data: { name: "points", values: points(chart, frame) },
      mark: { type: "line", clip: true, strokeWidth: 2.2, aria: false },
      encoding: {
        x: position("x", chart.xlabel, chart.xscale),
        y: position("y", chart.ylabel, chart.yscale, chart.ylim),
        order: { field: "order" },
        color: byName(ink),
        strokeDash: byName(dashes),
      },
      config: {
        view: { stroke: null },
        axis: {
          ...Object.fromEntries(
            ["label", "title", "tick", "domain", "grid"].map((part) => [`${part}Color`, "currentColor"]),
          ),
          gridOpacity: 0.12,
          labelFontSize: 12,
          titleFontSize: 13,
          titleFontWeight: "normal",
        },
        font: "sans-serif",
      },
    };
  }

  async function start(root, index) {
    const chart = JSON.parse(root.querySelector("script").textContent);
    const controls = chart.controls.map((c, i) => makeControl(c, `pg-control-${index}-${i}`));
    const legend = element("div", { className: "pg-legend" });
    const plot = element("div", { className: "pg-plot", role: "img", ariaLabel: chart.title });
    const note = element("p", { className: "pg-note", ariaLive: "polite" });
    const title = element("p", { className: "pg-title" }, chart.title);
    root.append(title, ...controls.map((c) => c.row), legend, plot, note);

    const canvas = plot.appendChild(element("div"));
    const options = { mode: "vega-lite", renderer: "svg", actions: false, defaultStyle: false };
    const spec = specification(chart, chart.frames[0], plot.clientWidth);
    const { view } = await vegaEmbed(canvas, spec, options);
    const draw = async () => {
      const position = controls.reduce((at, c) => at * c.size + Number(c.input.value), 0);
      const frame = chart.frames[position];
      legend.replaceChildren(...frame.lines.filter((line) => line.name).map(legendEntry));
      note.textContent = frame.note;
      await view.data("points", points(chart, frame)).width(plot.clientWidth).runAsync();
      root.dataset.frame = position;
    };
    // Vega must finish one run before the next starts.
    let queue = Promise.resolve();
    const redraw = () => (queue = queue.then(draw));
    root.addEventListener("input", redraw);
    new ResizeObserver(redraw).observe(root);
  }

  document.addEventListener("DOMContentLoaded", () =>
    document.querySelectorAll(".pg-explorer").forEach(start),
  );
})();
