"""The build chance p(y) of a hierarchical rule in one state, where it can be computed."""

from typing import NamedTuple

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array
from pglib.engine.unit_economy import score_weights
from pglib.hierarchy.inversion import Inversion, Law
from pglib.hierarchy.states import Scoring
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
    weights = states.distinct
    # A state with no weight is left out, unless it is needed to make up the pair.
    if len(weights) > 2:
        weights = {
            k: weight for k, weight in weights.items() if weight > 0 or k == states.twins[state]
        }
    if len(weights) > 2:
        weights = {k: weight for k, weight in weights.items() if weight > 0}
    if len(weights) != 2:
        raise AccuracyError(f"with added noise it takes two distinct states, not {len(weights)}")
    with np.errstate(divide="ignore"):
        log_odds = np.diff(np.log(list(weights.values()))).item()
    pieces = 2 if as_curve else 1
    nodes = states.table.nodes(pieces)

    def law(nodes: StateNodes) -> Law:
        # A signal that is never sent can have a huge score, which would call for a fine grid.
        mass = nodes.mass(state)
        skipped = (mass * states.n < NEVER) & (not as_curve)
        stand_in = np.where(skipped, mass.argmax(), np.arange(mass.size))
        return signal_law(rule, nodes.figures[stand_in], mass, list(weights))

    while True:
        inversion = Inversion(law(nodes), states.n, log_odds, aim)
        finer = states.table.nodes(pieces := 2 * pieces)
        aliasing = inversion.aliasing(law(finer))
        if aliasing <= aim or finer.signal.size > MOST_NODES:
            values, error = inversion.build_chance()
            return StateChance(nodes, values, error + aliasing)
        nodes = finer


def signal_law(rule: Scoring, figures: Array, mass: Array, pair: list[int]) -> Law:
    """What one signal at each node adds to the evidence and the scores of a pair of states."""
    states = rule.states
    log_density, *values = figures[..., pair].transpose(1, 2, 0)
    unit = sum(score_weights(rule.multiplier))
    scores = states.low / states.width + rule.weigh(np.array(values)) / unit
    atomic = mass[mass.size - states.table.space.atoms.size :].sum()
    return Law(mass, log_density[1] - log_density[0], scores, atomic, states.table.error)
