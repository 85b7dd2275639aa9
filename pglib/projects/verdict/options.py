"""Six things that a group could do, what each would gain, and which to recommend."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pglib.base.labels import attributes
from pglib.base.quadrature import Array
from pglib.projects.rounds.terms import Project
from pglib.projects.verdict.outlook import with_range
from pglib.projects.verdict.search import WORTH_ASKING
from pglib.projects.verdict.vote import Vote

NEGLIGIBLE = 1e-3  # of the cost: a gain that is not worth calling a meeting for
ENDS = {"": "", "_low": "low end of the range of: ", "_high": "high end of the range of: "}


class Option(NamedTuple):
    """`welfare` and `build_probability` are an estimate and the two ends of its range.

    `mean_welfare` is the mean over the plausible populations, by which the options are compared.
    """

    name: str
    welfare: tuple[float, ...]
    build_probability: tuple[float, ...]
    mean_welfare: float
    quota: int | None
    needs_binding: bool
    recommended: bool = False


def compare(
    private_vote: Vote, secret_ballot: Vote, voluntary: dict[str, Array]
) -> dict[str, Option]:
    """The options by name. `voluntary` is the outlook of the voluntary plan."""
    terms = private_vote.electorate.terms
    n = terms.project.people
    someone_may_object = bool(terms.owed.max() > terms.project.floor)

    def option(name: str, welfare: Array, built: Array, quota: int | None = None) -> Option:
        binds = someone_may_object and name not in ("never", "voluntary")
        gain, chance = (tuple(with_range(rows).tolist()) for rows in (welfare, built))
        return Option(name, gain, chance, float(welfare.mean()), quota, binds)

    def by_vote(name: str, vote: Vote, quota: int) -> Option:
        return option(name, *vote.at(quota), quota)

    options = [
        option("never", *secret_ballot.at(n + 1)),
        option("always", *secret_ballot.at(0)),
        by_vote("majority", secret_ballot, n // 2 + 1),
        by_vote("secret ballot", secret_ballot, secret_ballot.best_quota),
        by_vote("private vote", private_vote, private_vote.best_quota),
        option("voluntary", voluntary["welfare"], voluntary["build_probability"]),
    ]
    return {one.name: one for one in options}


def margin(first_best: Array, cost: float) -> float:
    """How much more a harder option must gain than an easier one."""
    return max(WORTH_ASKING * float(first_best.mean()), NEGLIGIBLE * cost)


def recommend(options: dict[str, Option], margin: float, project: Project) -> str:
    """The name of the easiest option that nothing beats by the margin, but for privacy.

    A secret ballot always gains at least as much as a private vote. The group has asked for
    privacy, so the private vote is preferred if it keeps most of what voting adds.
    """
    gain = {name: option.mean_welfare for name, option in options.items()}
    without_vote = "always" if gain["always"] > 0 else "never"
    secret_adds = gain["secret ballot"] - gain[without_vote]
    private_adds = gain["private vote"] - gain[without_vote]
    if secret_adds <= margin:
        best = without_vote
    elif project.epsilon < math.inf and private_adds > max(margin, secret_adds / 2):
        best = "private vote"
    else:
        best = "secret ballot"

    # A group that may be unable to bind its members finds the voluntary plan the easier.
    if options[best].needs_binding and not project.binding:
        to_beat = max(gain[best] - margin, margin)
    else:
        to_beat = gain[best] + margin
    return "voluntary" if gain["voluntary"] > to_beat else best


def dataset(stored: tuple[Any, ...]) -> xr.Dataset:
    """See `Plan.options`."""
    options = [Option(*row) for row in stored]
    variables = {}
    for name in ("welfare", "build_probability"):
        columns = np.transpose([getattr(option, name) for option in options])
        for (suffix, prefix), column in zip(ENDS.items(), columns, strict=True):
            labels = attributes(name, "plan")
            labels["long_name"] = prefix + labels["long_name"]
            variables[name + suffix] = ("option", column, labels)
    for name, kind in (("mean_welfare", float), ("quota", float), ("needs_binding", bool)):
        column = np.array([getattr(option, name) for option in options], dtype=kind)
        variables[name] = ("option", column, attributes(name, "plan"))
    names = ("option", [option.name for option in options], attributes("option", "plan"))
    recommended = next(option.name for option in options if option.recommended)
    return xr.Dataset(variables, {"option": names}, {"recommended": recommended})
