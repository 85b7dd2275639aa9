"""The record of a ballot box, and the check that its result follows from its signals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pglib.base.quadrature import Index, Mask
from pglib.projects.rounds import bills, replies
from pglib.projects.rounds.terms import Terms

DRAWS = 2**32  # the box draws whole numbers below this
MOST_CENTS = 2**62


def verify(terms: Terms, fingerprint: str, record: Mapping[str, Any]) -> xr.Dataset:
    """See `Plan.verify`."""
    if record.get("fingerprint") != fingerprint:
        raise ValueError(
            f"The record is of another plan. Its fingerprint is {record.get('fingerprint')!r}, "
            f"and this plan's is {fingerprint!r}."
        )
    members = _entry(record, "members", list)
    names = [_entry(member, "name", str) for member in members]
    if len(names) != terms.project.people:
        raise ValueError(
            f"The record lists {len(names):,} members, and the plan has {terms.project.people:,}."
        )
    voted = np.array([_entry(member, "voted", bool) for member in members])
    signals = replies.profile(terms, "members", _signals(terms, record, voted), names)
    if list(signals.indexes["agent"]) != names:
        raise ValueError("The record does not list the members as the plan does, in its order.")

    lot, cent = (np.array([_whole(record, key, 0, DRAWS - 1) / DRAWS]) for key in ("lot", "cent"))
    # A browser adds from left to right, whatever the format of the plan.
    build, cents = bills.close(replace(terms, version=2), signals.values, lot, cent)
    outcome = bills.outcome(terms, signals, ~voted & terms.asks, build, cents)
    if _entry(record, "build", bool) != build:
        raise _does_not_follow(
            f"the project is {'built' if build else 'not built'}", "the opposite"
        )
    for name, member, bill in zip(names, members, cents.tolist(), strict=True):
        _compare(f"the bill of {name!r}", bill, member, "bill")
    _compare("the funder's part", round(100 * outcome.funder.item()), record, "funder")

    if terms.secret:
        outcome = outcome.drop_vars("signal").assign_attrs(yes=int(signals.sum()))
    return outcome.assign_attrs({"rehearsal": 1} if _entry(record, "rehearsal", bool) else {})


def _signals(terms: Terms, record: Mapping[str, Any], voted: Mask) -> Index:
    """The members' signals. For a secret ballot, any with the recorded count serve as well."""
    members = record["members"]
    if not terms.secret:
        highest = len(terms.question.points) - 1
        return np.array([_whole(member, "signal", 0, highest) for member in members])
    if any(member.get("signal") is not None for member in members):
        raise ValueError("The record of a secret ballot must hold nobody's answer, but it does.")
    voters = int(voted.sum())
    yes = _whole(record, "yes", 0, voters) + _whole(record, "drawn_yes", 0, len(members) - voters)
    return np.where(np.arange(len(members)) < yes, 1, 0)


def _compare(what: str, cents: int, part: Mapping[str, Any], key: str) -> None:
    recorded = _whole(part, key, -MOST_CENTS, MOST_CENTS)
    if recorded != cents:
        raise _does_not_follow(f"{what} is {cents / 100:,.2f}", f"{recorded / 100:,.2f}")


def _does_not_follow(computed: str, recorded: str) -> ValueError:
    return ValueError(
        f"The record's result does not follow. By its own signals and draws {computed}, but it "
        f"says {recorded}."
    )


def _whole(part: Mapping[str, Any], key: str, low: int, high: int) -> int:
    number = _entry(part, key, int)
    if not low <= number <= high:
        raise _damaged(part, key, f"from {low:,} to {high:,}")
    return number


def _entry(part: Any, key: str, kind: type) -> Any:
    if not isinstance(part, Mapping):
        raise ValueError(f"The record is damaged: {part!r:.60} stands in place of a member.")
    if type(part.get(key)) is not kind:
        kinds = {int: "a whole number", bool: "true or false", str: "text", list: "a list"}
        raise _damaged(part, key, kinds[kind])
    return part[key]


def _damaged(part: Mapping[str, Any], key: str, allowed: str) -> ValueError:
    whose = f" of {part['name']!r}" if "name" in part else ""
    return ValueError(
        f'The record is damaged: "{key}"{whose} must be {allowed}, but it is {part.get(key)!r:.60}.'
    )
