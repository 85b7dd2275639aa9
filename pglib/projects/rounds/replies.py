"""People's replies in any usual form, matched to them by name."""

import numbers
import os
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pglib.base import checks
from pglib.base.labels import attributes
from pglib.base.quadrature import Array, Index
from pglib.payments.decisions import columns_as_table, profile_dims, unlabelled
from pglib.projects.rounds.terms import Question, Terms
from pglib.surveys import cells
from pglib.surveys.members import read_replies

SILENT, UNREADABLE = -1, -2
GUARD = re.compile(r"^' ?(?=[=+\-@])")  # keeps a name in a CSV file from being a formula
MOST_LISTED = 10  # names in an error message
KEEP_THE_SILENT = "Keep a blank for each silent member. If the group has changed, assess it again."


def answers(question: Question) -> tuple[str, ...]:
    """The name of each signal."""
    size = len(question.points)
    return {1: ("none",), 2: ("no", "yes")}.get(size, tuple(ascii_uppercase[:size]))


def identity(name: Any) -> str:
    """What two spellings of one name share: all but capitals, spacing and the forms of letters."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    text = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    return GUARD.sub("", text)


def checked_names(names: Iterable[Any], people: int) -> list[Any]:
    """The names as a list, if each of the people has one of their own."""
    listed = [names] if isinstance(names, str) else list(names)
    if len(listed) != people:
        raise ValueError(f"names must list {people:,} people, but it has {len(listed):,}.")
    _refuse(_repeated(listed))
    return listed


def read(terms: Terms, signals: Any, names: Iterable[Any] | None) -> xr.DataArray:
    """Each person's signal or `SILENT`, along ``agent``. See `Plan.settle` for the forms."""
    signals = columns_as_table(signals)
    if _is_table(terms, signals):
        rows = read_replies(signals)
        signals = pd.Series([cell for _, cell in rows], [name for name, _ in rows], dtype=object)
    elif isinstance(signals, pd.DataFrame) and signals.shape[1] == 1:
        signals = signals.iloc[:, 0]
    entries, labels = with_names(signals, names)
    codes = _codes(terms.question, entries, labels)
    return profile(terms, "signals", codes, labels, names)


def with_names(entries: Any, names: Iterable[Any] | None = None) -> tuple[Any, list[Any] | None]:
    """The entries, and the people's names if they carry any. Row numbers are not names."""
    values, axes = unlabelled(entries)
    labels = axes[-1] if axes else None
    if labels is None:
        return values, None
    if isinstance(entries, xr.DataArray) and "agent" not in entries.dims:
        return values, None if labels.dtype.kind in "iuf" else list(labels)  # or they are values
    if isinstance(names, pd.Series) and names.index.is_unique and labels.isin(names.index).all():
        return values, list(names.loc[labels])  # two columns of one table, however it was sorted
    if isinstance(labels, pd.RangeIndex) and labels.step > 0:
        return values, None
    return values, list(labels)


def profile(
    terms: Terms, name: str, entries: Array | Index, labels: list[Any] | None, names: Any = None
) -> xr.DataArray:
    """The entries along ``agent``, in the order of the plan's members, or else of `names`."""
    people, members = terms.project.people, list(terms.project.names)
    if names is not None:
        names = checked_names(names, people)
        if labels is None or _are_row_numbers(labels, names):
            labels = names
    for wanted in (names, members):
        if wanted and labels is not None:
            entries, labels = entries[..., _places(labels, wanted)], wanted
    _refuse(_repeated(labels or []))
    dims = profile_dims(name, entries.shape, people, "people", KEEP_THE_SILENT)
    coords = {}
    if listed := labels or members:
        coords["agent"] = (
            "agent",
            pd.Index(listed, tupleize_cols=False),
            attributes("agent", "round"),
        )
    return xr.DataArray(entries, coords, dims)


def _is_table(terms: Terms, signals: Any) -> bool:
    """Whether these are rows of a name and a signal, and not a row of signals for each round."""
    if isinstance(signals, str | bytes | os.PathLike) or hasattr(signals, "read"):
        return True
    if not isinstance(signals, pd.DataFrame) or signals.shape[1] == 1:
        return False
    if signals.shape[1] != terms.project.people or "signal" in map(cells.plain, signals.columns):
        return True
    # The table is as wide as the group is large. A name, unlike a round, is no signal.
    first_row = [_code(terms.question, cell) for cell in signals.head(1).to_numpy().ravel()]
    return len(signals) == terms.project.people and UNREADABLE in first_row


def _codes(question: Question, entries: Any, labels: list[Any] | None) -> Index:
    """Each entry's signal by number, or `SILENT`."""
    if np.ma.is_masked(entries):
        entries = np.where(entries.mask, None, entries.data)
    is_numeric = isinstance(entries, np.ndarray) and entries.dtype.kind in "biuf"
    given = np.asarray(entries, dtype=None if is_numeric else object)
    if not given.ndim:
        raise TypeError(
            f"signals must be a list, a dict, a table or a file, but it is {checks.brief(entries)}."
        )
    if is_numeric:
        is_signal = np.isin(given, range(len(question.points)))
        otherwise = np.where(np.isnan(given), SILENT, UNREADABLE)
        codes = np.where(is_signal, given, otherwise).astype(np.intp)
    elif all(isinstance(cell, Hashable) for cell in given.flat):
        place, distinct = pd.factorize(given.ravel(), use_na_sentinel=False)
        meanings = np.array([_code(question, cell) for cell in distinct], dtype=np.intp)
        codes = meanings[place].reshape(given.shape)
    else:
        raise ValueError("signals must be a list, or a table whose rows have one length.")
    unreadable = np.argwhere(codes == UNREADABLE).tolist()
    if unreadable:
        found = []
        for at in unreadable[:MOST_LISTED]:
            whose = f"the signal of {labels[at[-1]]!r}" if labels else f"signals{at}"
            found.append(f"{whose} is {checks.brief(given.item(tuple(at)))}")
        allowed = ", ".join(f"{code} or {word!r}" for code, word in enumerate(answers(question)))
        raise ValueError(
            f"{len(unreadable):,} of the signals cannot be read: {'; '.join(found)}. This plan's "
            f"signals are {allowed}, and a blank is silence."
        )
    return codes


def _code(question: Question, cell: Any) -> int:
    names, text = [word.lower() for word in answers(question)], cells.plain(cell)
    if isinstance(cell, bool | np.bool_):
        text = str(int(cell))
    for code, word in enumerate(names):
        if text in (word, str(code), f"{code}.0", f"{code},0"):
            return code
    if cells.is_missing(cell) or text in ("silent", "abstain", "abstained", "abstention"):
        return SILENT
    said_yes = cells.yes_or_no(cell) if len(names) == 2 else None
    return UNREADABLE if said_yes is None else int(said_yes)


def _are_row_numbers(labels: list[Any], names: list[Any]) -> bool:
    """Whether the labels only number the rows of a table that has not been reordered."""
    if len(labels) != len(names) or not all(isinstance(row, numbers.Integral) for row in labels):
        return False
    return labels == sorted(labels) and set(map(identity, labels)).isdisjoint(map(identity, names))


def _places(labels: list[Any], members: list[Any]) -> list[int]:
    """Where each of the members stands among the labels."""
    place = {identity(label): number for number, label in enumerate(labels)}
    known = set(map(identity, members))
    missing = [repr(member) for member in members if identity(member) not in place]
    unknown = [repr(label) for label in labels if identity(label) not in known]
    problems = _repeated(labels)
    if unknown:
        problems.append(f"Not in the list of names: {_listed(unknown)}.")
    if missing:
        problems.append(f"Missing: {_listed(missing)}. List a silent member too, with a blank.")
    _refuse(problems)
    return [place[identity(member)] for member in members]


def _repeated(names: list[Any]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(identity(name), []).append(repr(name))
    found = [
        f"{' or '.join(dict.fromkeys(same))} appears {len(same)} times"
        for same in spellings.values()
        if len(same) > 1
    ]
    advice = "Each person sends one signal and gets one bill, so make the names differ."
    return [f"The name {_listed(found)}. {advice}"] if found else []


def _listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - MOST_LISTED:,} more" if len(items) > MOST_LISTED else ""
    return ", ".join(items[:MOST_LISTED]) + more


def _refuse(problems: list[str]) -> None:
    if problems:
        raise ValueError(" ".join(problems))
