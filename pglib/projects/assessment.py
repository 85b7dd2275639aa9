"""From a survey, or a known prior, to a plan."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pglib.base import checks
from pglib.model.economy import MOST_AGENTS
from pglib.priors.prior import Prior
from pglib.projects.plan import Plan, frozen
from pglib.projects.rounds.replies import checked_names
from pglib.projects.rounds.terms import MOST_MONEY, Payments, Project
from pglib.projects.verdict.figures import figures
from pglib.projects.verdict.study import MOST_EPSILON, Study
from pglib.projects.words.explanation import explain
from pglib.surveys import Survey
from pglib.surveys.members import read_members


def assess(
    values: Survey | Prior,
    *,
    people: Any,
    cost: float,
    subsidy: float = 0.0,
    epsilon: float,
    goal: float = 0.75,
    ceiling: float | None = None,
    floor: float | None = None,
    payments: Payments = "balanced",
    binding: bool = False,
    max_grant: float | None = None,
) -> Plan:
    """What a group should do about a project, and a plan for deciding it in private.

    The result opens with a recommendation among six options; see `Plan.options`. The plan itself
    is voluntary, or with `binding` a vote. A voluntary plan asks nothing, or one question with up
    to six answers whose limits are amounts from the survey. A vote asks each member whether the
    project is worth their share, and builds it if the yeses reach a quota.

    Each plan is tried on 400 populations that could have given the survey's answers. The verdict
    is "yes" if the plan reaches the goal within the subsidy in 97 % of them, whatever the ceiling.
    It is "no" if 97 % of them would miss the goal even with a plan of their own, and otherwise
    "unsure". A survey of fewer than 30 people is always "unsure". The same input always gives the
    same plan. Every figure supposes honest answers, and that the survey and the group are separate
    fair samples of one population.

    Parameters
    ----------
    values
        A `Survey` of what the project is worth to one person, before any cost. A `Prior` of such
        values is taken as known, so that no figure has a range.
    people
        How many share the project, from 2 to 10⁹. Or their names: a list, a dict from each name
        to a relative share of the cost, or a table of the same (a path or a DataFrame). Unequal
        shares need `binding`, and values are taken to be unrelated to them.
    cost
        The whole cost, in the money of the values, up to 10¹². Bills come in hundredths of it.
    subsidy
        For a voluntary plan, the most that an outside funder will pay on average, over the rounds
        that build and those that do not. For a vote, a fixed grant that lowers the shares. Welfare
        is always the value less the whole cost, whoever pays it.
    epsilon
        The privacy level ε of each person's signal, from 0.01 to 20. With `binding`, ``math.inf``
        gives an ordinary secret ballot.
    goal
        The share of first-best welfare that would satisfy you. It does not change a vote's quota.
    ceiling, floor
        The most and the least that the project can be worth to anyone. A survey needs the
        ceiling, and its floor is 0 unless given. A prior has its own.
    payments
        For a voluntary plan. "balanced" bills nobody unless the project is built, and then the
        funder pays a fixed grant. "pivot" keeps honesty best even if the survey is wrong, but it
        can move money when nothing is built, and the funder's part varies widely.
    binding
        Whether the group can make every member pay their share, also one who voted no.
    max_grant
        The most that the funder pays in any one round. It needs balanced payments.

    Examples
    --------
    >>> import pglib as pg
    >>> prior = pg.Prior.uniform(0, 100)
    >>> plan = pg.assess(prior, people=10, cost=300, subsidy=200, epsilon=2)
    >>> plan.verdict, plan.channel.name
    ('yes', 'randomized_response')
    >>> vote = pg.assess(prior, people=10, cost=480, epsilon=3, binding=True)
    >>> vote.options().recommended, int(vote.summary().quota)
    ('private vote', 5)
    """
    if not isinstance(binding, bool | np.bool_):
        raise TypeError(f"binding must be True or False, but it is {binding!r}.")
    prior = _prior(values, ceiling, floor)
    members = _members(people)
    project = Project(
        people=checks.whole("people", people if members is None else len(members), 2, MOST_AGENTS),
        cost=round(checks.number("cost", cost, 0, MOST_MONEY), 2),
        subsidy=checks.number("subsidy", subsidy, 0),
        epsilon=_epsilon(epsilon, binding),
        goal=checks.number("goal", goal, 0.01, 1),
        floor=prior.low,
        ceiling=prior.high,
        payments=payments,
        binding=bool(binding),
        max_grant=None if max_grant is None else checks.number("max_grant", max_grant, 0),
        names=tuple(members or ()),
    )
    weights = None if members is None else tuple(members.values())
    _check_together(project, weights)

    study = Study(project, weights, prior, values if isinstance(values, Survey) else None)
    numbers = figures(study)
    return Plan(
        study.verdict,
        study.terms,
        explain(study, numbers),
        frozen([(name, figure.tolist()) for name, figure in numbers.items()]),
        frozen(list(study.options.values())),
    )


def _prior(values: Survey | Prior, ceiling: float | None, floor: float | None) -> Prior:
    if isinstance(values, Prior):
        for name, given, own in (("ceiling", ceiling, values.high), ("floor", floor, values.low)):
            if given is not None and given != own:
                raise ValueError(f"{name}={given!r} is not the prior's own, {own:g}. Leave it out.")
        return values
    if not isinstance(values, Survey):
        raise TypeError(
            f"values must be a Survey or a Prior, but it is a {type(values).__name__}. "
            "Pass a file or a DataFrame to Survey.read first."
        )
    if ceiling is None:
        raise TypeError("A survey needs ceiling=, the most that anyone would pay for the project.")
    return values.fit(ceiling=ceiling, floor=0.0 if floor is None else floor)


def _members(people: Any) -> dict[str, float] | None:
    """Each name with its relative share, or None if `people` is only a number."""
    if isinstance(people, str) and people.strip().replace(",", "").isdigit():
        raise TypeError(f"people is the text {people!r}. Give a number without quotation marks.")
    if isinstance(people, str | bytes | os.PathLike | pd.DataFrame) or hasattr(people, "read"):
        people = read_members(people)
    is_column_of_shares = isinstance(people, pd.Series) and people.dtype.kind in "iuf"
    if isinstance(people, Mapping) or is_column_of_shares:
        pairs = list(people.items())
    elif isinstance(people, Iterable) and getattr(people, "shape", None) != ():
        listed = sorted(people, key=str) if isinstance(people, set | frozenset) else list(people)
        if not all(isinstance(name, str) for name in listed):
            raise TypeError(
                "A list of people must hold their names, as text. For unequal shares, give a dict "
                'such as {"Flat 1": 2, "Flat 2": 3}.'
            )
        pairs = [(name, 1.0) for name in listed]
    else:
        return None
    names = checked_names([str(name).strip() for name, _ in pairs], len(pairs))
    if "" in names:
        raise ValueError(f"Member {names.index('') + 1} of people has a blank name.")
    shares = [checks.positive(f"The share of {name!r}", share) for name, share in pairs]
    return dict(zip(names, shares, strict=True))


def _epsilon(epsilon: float, binding: bool) -> float:
    if checks.number("epsilon", epsilon, finite=False) != math.inf:
        return checks.number("epsilon", epsilon, 0.01, MOST_EPSILON)
    if not binding:
        raise ValueError(
            "epsilon=inf is a secret ballot, which needs binding=True. A voluntary plan bills "
            f"people by their signals, so its epsilon must be between 0.01 and {MOST_EPSILON:g}."
        )
    return math.inf


def _check_together(project: Project, weights: tuple[float, ...] | None) -> None:
    """Refuse arguments that are each sound, but do not go together."""
    if project.payments not in ("balanced", "pivot"):
        raise ValueError(f'payments must be "balanced" or "pivot", but it is {project.payments!r}.')
    if project.payments == "pivot" and project.binding:
        raise ValueError(
            'payments="pivot" is for voluntary plans. With binding=True the bills are the shares, '
            "so leave it out."
        )
    if project.payments == "pivot" and project.max_grant is not None:
        raise ValueError(
            'max_grant cannot cap payments="pivot", under which the funder pays whatever the '
            'bills leave over. Use payments="balanced".'
        )
    if weights and len(set(weights)) > 1 and not project.binding:
        raise ValueError(
            "people has unequal shares, which need binding=True. A voluntary plan bills people by "
            "their signals, so give it only a list of their names."
        )
    if project.people * max(-project.floor, project.ceiling - project.floor) > 1000 * MOST_MONEY:
        raise ValueError(
            f"Values from {project.floor:g} to {project.ceiling:g} for {project.people:,} people "
            "are too large to bill in whole cents. Use a larger unit of money."
        )
