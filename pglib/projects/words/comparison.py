"""The options side by side: as a table in text or HTML, and as a picture."""

from collections.abc import Sequence
from html import escape

from pglib.projects.verdict.options import Option
from pglib.projects.words.ranges import span
from pglib.projects.words.wording import percent, rounded

NAMES = {
    "never": "Do not build",
    "always": "Just build",
    "majority": "Majority vote",
    "secret ballot": "Secret ballot",
    "private vote": "Private vote",
    "voluntary": "Voluntary plan",
}
HEADS = ("Option", "Expected gain", "Chance built", "Must bind")
WIDTH, LABELS_END, ROW_HEIGHT = 360, 104, 24  # of the picture, in pixels
PURPLE = "#9467d8"


def key(options: Sequence[Option]) -> str:
    """How to read the table."""
    text = (
        "The gain is the group's total value less the whole cost, whoever pays it. "
        "“Must bind” marks the options that need the power to make every member pay. A private "
        "vote flips some answers at random, so that what it records, the signal, is no proof of "
        "anyone's answer. A quota is the number of yeses needed."
    )
    if any(option.welfare[1] < option.welfare[2] for option in options):
        text += " A range allows for the survey's sampling error, and holds nine times in ten."
    return text


def table_text(options: Sequence[Option]) -> str:
    """Aligned columns, with an arrow at the recommended option."""
    rows = [HEADS, *map(_cells, options)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    marks = [" ", *("→" if option.recommended else " " for option in options)]
    lines = []
    for mark, row in zip(marks, rows, strict=True):
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        lines.append(f"{mark} {'  '.join(padded)}".rstrip())
    return "\n".join(lines)


def table_html(options: Sequence[Option]) -> str:
    """A table that scrolls if it must, with the recommended option in bold."""
    style = 'style="text-align:left;padding:0.2em 0.4em;white-space:normal"'
    head = "".join(f'<th scope="col" {style}>{head}</th>' for head in HEADS)
    body = ""
    for option in options:
        cells = "".join(f"<td {style}>{escape(cell)}</td>" for cell in _cells(option))
        emphasis = f' style="font-weight:700;background:{PURPLE}30"' if option.recommended else ""
        body += f"<tr{emphasis}>{cells}</tr>"
    return (
        '<div style="overflow-x:auto" tabindex="0"><table style="border-collapse:collapse;'
        f'font-size:0.9em;margin:0;table-layout:auto"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def picture(options: Sequence[Option]) -> str:
    """An SVG with a bar for each option's gain, and a line through it for the range."""
    low = min(option.welfare[1] for option in options)  # at most 0, the gain from not building
    high = max(option.welfare[2] for option in options)
    left, right, bottom = LABELS_END + 8, WIDTH - 8, ROW_HEIGHT * len(options)

    def x(gain: float) -> float:
        return round(left + (right - left) * (gain - low) / (high - low or 1), 1)

    shapes = [f'<path d="M{x(0)} 0V{bottom}" stroke="currentColor" opacity="0.5"/>']
    for row, option in enumerate(options):
        y = ROW_HEIGHT * (row + 0.5)
        estimate, start, end = map(x, option.welfare)
        colour, weight = (PURPLE, 700) if option.recommended else ("#999", 400)
        shapes += [
            f'<text x="{LABELS_END}" y="{y + 4}" text-anchor="end" font-weight="{weight}">'
            f"{NAMES[option.name]}</text>",
            f'<path d="M{x(0)} {y}H{estimate}" stroke="{colour}" stroke-width="14"/>',
        ]
        if start < end:
            whisker = f"M{start} {y - 4}v8m0 -4H{end}m0 -4v8"
            shapes.append(f'<path d="{whisker}" stroke="currentColor" fill="none"/>')

    def caption(place: float, below: int, text: str, anchor: str = "middle") -> str:
        return f'<text x="{place}" y="{bottom + below}" text-anchor="{anchor}">{text}</text>'

    shapes += [caption(x(0), 14, "0"), caption((left + right) / 2, 30, "expected gain, in money")]
    for gain, anchor in ((low, "start"), (high, "end")):
        is_clear_of_zero = abs(x(gain) - x(0)) > 8 * len(rounded(gain)) + 6
        if is_clear_of_zero:
            shapes.append(caption(x(gain), 14, rounded(gain), anchor))

    gains = "; ".join(f"{NAMES[option.name]}, {rounded(option.welfare[0])}" for option in options)
    return (
        f'<svg role="img" aria-label="The expected gain of each option: {gains}." '
        f'viewBox="0 0 {WIDTH} {bottom + 36}" fill="currentColor" font-size="12" '
        f'style="display:block;width:100%;max-width:28em;height:auto;margin:0.75em 0">'
        f"{''.join(shapes)}</svg>"
    )


def _cells(option: Option) -> tuple[str, ...]:
    """A vote whose best quota decides in advance shows no quota."""
    chance, low, high = option.build_probability
    name = NAMES[option.name]
    if option.quota is not None and not (low == high and chance in (0, 1)):
        name += f", quota {option.quota:,}"
    return name, span(option.welfare), percent(chance), "yes" if option.needs_binding else "no"
