"""The build chance p(y) of a hierarchical rule in one state, where it can be computed."""

from typing import NamedTuple

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array
from pglib.engine.unit_economy import score_weights
from pglib.hierarchy.inversion import Inversion
from pglib.hierarchy.states import Scoring, States
from pglib.hierarchy.sums import Summand
from pglib.hierarchy.table import StateNodes

MOST_NODES = 3000
NEVER = 1e-18  # the chance that any agent's signal falls at a node


class StateChance(NamedTuple):
    """The chance of building given one agent's signal at each node, and its largest error."""

    nodes: StateNodes
    values: Array
    error: float


def build_chance(rule: Scoring, state: int, aim: float, *, as_curve: bool = False) -> StateChance:
    """p when the others are drawn in `state`, with an error near `aim` if that can be had.

    It holds at the nodes that have any real chance. `as_curve`, it holds at all of a finer set.
    """
    states = rule.states
    weights = _two_states(states, state)
    with np.errstate(divide="ignore"):
        log_odds = np.diff(np.log(list(weights.values()))).item()

    def summand_at(nodes: StateNodes) -> Summand:
        mass, figures = nodes.mass(state), nodes.figures
        if not as_curve:
            # A signal that is never sent can have a huge score, which would call for a fine grid.
            never_sent = mass * states.n < NEVER
            figures = np.where(never_sent[:, None, None], figures[mass.argmax()], figures)
        return summand(rule, figures, mass, list(weights))

    # The panels are halved until halving them again would hardly change the transform.
    pieces = 2 if as_curve else 1
    nodes = states.table.nodes(pieces)
    while True:
        inversion = Inversion(summand_at(nodes), states.n, log_odds, aim)
        pieces *= 2
        finer = states.table.nodes(pieces)
        aliasing = inversion.aliasing(summand_at(finer))
        if aliasing <= aim or finer.signal.size > MOST_NODES:
            values, error = inversion.build_chance()
            return StateChance(nodes, values, error + aliasing)
        nodes = finer


def _two_states(states: States, true_state: int) -> dict[int, float]:
    """The two states that the planner weighs. One with no weight serves only to make up a pair."""
    weights = states.distinct
    if len(weights) > 2:
        truth = states.twins[true_state]
        weights = {k: weight for k, weight in weights.items() if weight > 0 or k == truth}
    if len(weights) > 2:
        weights = {k: weight for k, weight in weights.items() if weight > 0}
    if len(weights) != 2:
        raise AccuracyError(f"with added noise it takes two distinct states, not {len(weights)}")
    return weights


def summand(rule: Scoring, figures: Array, mass: Array, pair: list[int]) -> Summand:
    """What one signal at each node adds to the log likelihood ratio and scores of two states."""
    states = rule.states
    log_density, *values = figures[..., pair].transpose(1, 2, 0)
    unit = sum(score_weights(rule.multiplier))
    scores = states.low / states.width + rule.weigh(np.array(values)) / unit
    atomic = mass[mass.size - states.table.space.atoms.size :].sum()
    return Summand(mass, log_density[1] - log_density[0], scores, atomic, states.table.error)
