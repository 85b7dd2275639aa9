"""The parts that a survey's columns play, and the arguments that name them."""

from collections.abc import Mapping, Sequence
from typing import Any

from pglib.surveys import cells
from pglib.surveys.fields import Field
from pglib.surveys.questions import Arguments, one_of

# The columns of each part. Some parts have several, such as a follow-up after a yes and after a no.
Layout = dict[str, list[Field]]

PATTERNS = ("yy", "yn", "ny", "nn")
ANSWER_TALLIES = ("yes", "no", *PATTERNS)
TALLIES = (*ANSWER_TALLIES, "missing", "asked", "percent_of")  # the keys of the argument counts
MONEY = ("bid", "second_bid", "amount", "lower", "upper")
KINDS = {
    "answers to bids": {"bid", "answer", "second_bid", "second_answer", *TALLIES},
    "intervals": {"lower", "upper"},
    "stated amounts": {"amount"},
}


def parts_in(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The names that the arguments of `Survey.read` give to each part."""
    parts = {"weight", "counts"}.union(*KINDS.values()) - {*TALLIES}
    given = {part: name for part, name in arguments.items() if part in parts}
    if isinstance(given.get("counts"), Mapping):
        tallies = given.pop("counts")
        answers = tallies.keys() - {"missing", "asked", "percent_of"}
        has_total = bool(tallies.keys() & {"asked", "percent_of"})
        if answers not in ({"yes", "no"}, {*PATTERNS}) and not (answers == {"yes"} and has_total):
            raise ValueError(
                f"counts has the keys {list(tallies)}. It takes yes and no, or yes and asked, or "
                "yy, yn, ny and nn."
            )
        given |= tallies
    return given


def arguments_for(layout: Layout) -> Arguments:
    """The arguments that name these columns."""
    arguments: Arguments = {}
    for part, found in layout.items():
        names = found[0].name if len(found) == 1 else [field.name for field in found] or None
        if part not in TALLIES:
            arguments[part] = names
        elif found:
            arguments.setdefault("counts", {})[part] = names
    return arguments


def columns(layout: Layout, *parts: str) -> list[Field]:
    """The columns that play these parts, or any part."""
    return [field for part in parts or layout for field in layout.get(part, [])]


def named_in(fields: Sequence[Field], given: Mapping[str, Any]) -> Layout:
    """The columns that the user has named. A part given as None has none."""
    layout = {}
    for part, names in given.items():
        is_one = not isinstance(names, list | tuple) or any(f.name == names for f in fields)
        listed = [] if names is None or names is False else [names] if is_one else names
        layout[part] = [_find(fields, part, name) for name in listed]
    taken = columns(layout)
    if twice := [field for field in taken if taken.count(field) > 1]:
        raise ValueError(f"Column {twice[0]} is given for two parts. Each needs its own column.")
    return layout


def _find(fields: Sequence[Field], part: str, name: Any) -> Field:
    text = cells.plain(name)
    matches = (
        [field for field in fields if field.name == name]
        or [field for field in fields if cells.plain(field.name) == text]
        or [field for field in fields if text in map(cells.plain, field.titles)]
    )
    if len(matches) == 1:
        return matches[0]
    cause = f"{len(matches)} columns have that name" if matches else "no column is so named"
    problem = f"{part} is {name!r}, but {cause}. The columns are {list(fields[:30])}."
    raise one_of(problem, [{part: field.name} for field in matches if part not in TALLIES])
