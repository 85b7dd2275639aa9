"""Matplotlib figures in the book's style, legible in a light and a dark theme."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from pglib.base.quadrature import Array

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatter, MaxNLocator
except ModuleNotFoundError as error:
    error.add_note("Figures need the `notebook` extra, or `pip install matplotlib ipywidgets`.")
    raise

Scale = Literal["linear", "log"]
# An escaped dollar sign, or a pair of them around a lone letter or around TeX's own marks.
TEX = re.compile(r"\\\$|\$(?:[A-Za-z]|(?![\s)/,])[^$]*[\\^_{=][^$]*(?<![\s(]))\$(?!\d)")


class Style(NamedTuple):
    """How a series is drawn. Black stands for the colour of the page's text."""

    color: str
    dashes: tuple[float, ...]
    marker: str


# The channels' colours follow Okabe and Ito's colour-blind-safe palette, with a lighter blue.
CHANNEL_STYLES = {
    "gaussian": Style("#2b8fd6", (), "o"),
    "laplace": Style("#d55e00", (4, 1.5), "s"),
    "logistic": Style("#009e73", (5, 1.5, 1, 1.5), "^"),
    "randomized_response": Style("#cc79a7", (2, 1), "d"),
}
OTHER_STYLES = (
    Style("#9467d8", (), "D"),
    Style("#b8860b", (2.5, 1.5), "v"),
    Style("#d4679f", (7, 2), "P"),
    Style("#808890", (3, 1, 1, 1, 1, 1), "X"),
)
BENCHMARK_STYLES = (Style("#000000", (1, 1.5), ""), Style("#808890", (2, 3), ""))


class Series(NamedTuple):
    """One named curve."""

    name: str
    x: Array
    y: Array
    style: Style


def series(data: xr.DataArray, x: str, benchmarks: Sequence[str] = ()) -> Iterator[Series]:
    """Split `data` into curves along `x`, one for each label of its other dimension."""
    if x not in data.coords or not 1 <= data.ndim <= 2:
        raise ValueError(
            f"data needs one or two dimensions and a coordinate {x!r}, but it has dimensions "
            f"{data.dims} and coordinates {tuple(data.coords)}."
        )
    if data.ndim == 1:
        name = str(data.coords["channel"].item()) if "channel" in data.coords else ""
        yield Series(
            _legend(name), data[x].values, data.values, CHANNEL_STYLES.get(name, OTHER_STYLES[0])
        )
        return
    # A coordinate over both dimensions traces parametric curves along the last of them.
    hue = data.dims[0] if data[x].ndim == 2 else next(d for d in data.dims if d not in data[x].dims)
    others = 0
    for place, label in enumerate(data[hue].values.tolist()):
        if label in benchmarks:
            style = BENCHMARK_STYLES[benchmarks.index(label) % len(BENCHMARK_STYLES)]
        elif label in CHANNEL_STYLES:
            style = CHANNEL_STYLES[label]
        else:
            style, others = OTHER_STYLES[others % len(OTHER_STYLES)], others + 1
        curve = data.isel({hue: place})
        name = _legend(label) if isinstance(label, str) else _numbered(hue, label)
        yield Series(name, curve[x].values, curve.values, style)


def _numbered(name: object, value: Any) -> str:
    return f"{name} = {number(value) if type(value) in (int, float) else value}"


def number(value: float, digits: int = 10) -> str:
    """A number as a reader writes it, to so many significant digits or to the nearest unit."""
    if not math.isfinite(value):
        return str(value).replace("inf", "∞").replace("-", "−")
    if value and not 1e-4 <= abs(value) < 1e15:
        return _power_of_ten(value, digits)
    whole = len(f"{abs(value):.0f}")
    return f"{value + 0.0:,.{max(digits, whole)}g}".replace("-", "−")


def _power_of_ten(value: float, digits: int) -> str:
    factor, power = f"{value:.{digits - 1}e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(factor):.{digits}g}×10{raised}".removeprefix("1×").replace("-", "−")


def has_prices(text: str) -> bool:
    """Whether the text has dollar signs that stand for money, and do not enclose a formula."""
    return "$" in TEX.sub("", text)


def _legend(label: str) -> str:
    return label.replace("_", " ").capitalize() if label in CHANNEL_STYLES else label


def axes(xlabel: str, ylabel: str, *, xscale: Scale = "linear", yscale: Scale = "linear") -> Axes:
    """Ordinary, empty Matplotlib axes, small enough for their text to be legible on a phone."""
    ax = Figure(figsize=(4.4, 3.1), layout="constrained").add_subplot()
    ax.set(xlabel=xlabel, ylabel=ylabel, xscale=xscale, yscale=yscale)
    return _styled(ax)


def panels(titles: Sequence[str], xlabel: str, ylabel: str, *, columns: int) -> list[Axes]:
    """A grid of titled axes with one vertical scale. Pass the first of them to `show`."""
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(4.4, 1.4 + 1.5 * rows), layout="constrained")
    figure.supxlabel(xlabel, size="medium")
    figure.supylabel(ylabel, size="medium")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for ax, title in zip(grid, titles, strict=True):
        ax.set_title(title, size="medium")
    return [_styled(ax) for ax in grid]


def _styled(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#808080", alpha=0.18)
    return ax


class PlainLog(LogFormatter):
    """Matplotlib's choice of logarithmic tick labels, without the slow typesetting of powers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        return number(x) if 1e-3 <= x < 1e4 else _power_of_ten(x, 10)


def reusable(xlabel: str, ylabel: str, xscale: Scale, yscale: Scale) -> Axes:
    """Axes that are quick to draw again and again."""
    # Fitting the margins to the labels would take as long as the drawing.
    ax = Figure(figsize=(5, 3.5)).add_axes((0.19, 0.14, 0.77, 0.7))
    ax.set(xlabel=xlabel, ylabel=ylabel, xscale=xscale, yscale=yscale)
    for axis, scale in ((ax.xaxis, xscale), (ax.yaxis, yscale)):
        if scale == "log":
            axis.set(major_formatter=PlainLog(), minor_formatter=PlainLog())
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return _styled(ax)


def erase(ax: Axes) -> None:
    """Remove the lines and the legend, so that the axes can be drawn on again."""
    for artist in (*ax.lines, *ax.figure.legends):
        artist.remove()
    ax.relim()


def draw(ax: Axes, curve: Series) -> None:
    """Draw one curve as a line."""
    style = curve.style
    ax.plot(curve.x, curve.y, label=curve.name, color=style.color, dashes=style.dashes, lw=1.7)


def lines(ax: Axes, data: xr.DataArray, x: str) -> None:
    """Draw computed results as lines along the coordinate `x`."""
    for curve in series(data, x):
        draw(ax, curve)


def benchmark(
    ax: Axes, x: Array | Sequence[float], y: Array | Sequence[float], name: str = ""
) -> None:
    """Draw a limit or a bound as a dotted line."""
    draw(ax, Series(name, np.asarray(x), np.asarray(y), BENCHMARK_STYLES[0]))


def markers(ax: Axes, data: xr.DataArray, x: str, standard_error: xr.DataArray) -> None:
    """Draw simulated results as markers, with bars of two standard errors each way."""
    for curve, error in zip(series(data, x), series(standard_error, x), strict=True):
        color, _, marker = curve.style
        ax.errorbar(curve.x, curve.y, 2 * error.y, color=color, fmt=marker, ms=3.5, elinewidth=1)


def svg(ax: Axes, alt: str) -> str:
    """The figure as inline SVG that takes the page's width and text colour."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    entries = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    names, handles = list(entries), list(entries.values())
    if names and not figure.legends:
        columns = len(names) if sum(len(name) + 6 for name in names) < 54 else 2
        figure.legend(
            handles,
            names,
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            columnspacing=1,
        )
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if axis.have_units():
                axis.get_ticklabels()  # categories get their text only when asked
    for text in figure.findobj(Text):
        if has_prices(text.get_text()):
            text.set_parse_math(False)
    buffer = io.StringIO()
    for patch in (figure.patch, *(panel.patch for panel in figure.axes)):
        patch.set(facecolor="none", edgecolor="none")
    with matplotlib.rc_context({"svg.hashsalt": "pglib", "svg.fonttype": "path"}):
        # savefig would draw everything twice.
        FigureCanvasSVG(figure).print_svg(buffer)  # type: ignore[no-untyped-call]
    # Matplotlib's own style sheet would apply to the whole page.
    image = re.sub(r"<(metadata|style).*?</\1>", "", buffer.getvalue(), flags=re.DOTALL)
    style = "width:100%;max-width:33rem;height:auto;fill:currentColor;stroke-linejoin:round"
    opening = f'<svg role="img" aria-label="{escape(alt)}" style="{style}"'
    return opening + image.partition("<svg")[2].replace("#000000", "currentColor")


@dataclass(frozen=True)
class Captioned:
    """A finished figure, which a notebook displays."""

    image: str
    caption: str

    def __repr__(self) -> str:
        return f"<Figure: {self.caption}>"

    def _repr_html_(self) -> str:
        # A notebook would typeset what lies between two prices.
        ignored = ' class="mathjax_ignore tex2jax_ignore"' * has_prices(self.caption)
        caption = f"<figcaption{ignored}>{escape(self.caption)}</figcaption>"
        return f'<figure class="pg-figure">{self.image}{caption}</figure>'


def show(ax: Axes, *, caption: str, alt: str) -> Captioned:
    """Finish a figure with a caption that states its finding, and text for screen readers."""
    return Captioned(svg(ax, alt), caption)
