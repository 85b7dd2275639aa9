"""Votes with terms set by hand, so that tests of a round do not depend on the choice of quota."""

import dataclasses

import pglib as pg
from pglib.projects.rounds import terms

FLATS = {f"Flat {k + 1}": share for k, share in enumerate([40] * 5 + [60] * 4 + [100] * 3)}


def vote(people=24, cost=1400, *, quota=10, epsilon=3.0, subsidy=0, silence=(0.4,), verdict="yes"):
    """`people` is a number, or names with their relative shares."""
    names, weights = (
        (tuple(people), list(people.values())) if isinstance(people, dict) else ((), None)
    )
    size = len(names) or people
    project = terms.Project(
        size, cost, subsidy, epsilon, 0.75, 0, 300, "balanced", True, None, names
    )
    fixed = dataclasses.replace(terms.vote(project, weights), quota=float(quota), silence=silence)
    return pg.Plan(verdict, fixed, (), ())
