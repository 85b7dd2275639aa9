"""One payment for two states, under any added noise: each state's transfer, weighted by a bet.

Let g_θ be the exact transfer for the rule's build chance in state θ. An agent pays
(1 − φ) g₀ + φ g₁, where the bet φ depends only on the others' signals, and has the mean 0 in
state 0 and 1 in state 1. In a given state φ is independent of the agent's own signal, so the
payment averages to that state's envelope payment.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from pglib.base.errors import AccuracyError, NonMonotoneScoreError, NoTransferError
from pglib.base.quadrature import EPS, ORDER, Array, through
from pglib.channels.law import ChanceCurve
from pglib.hierarchy.chance import StateChance, build_chance, summand
from pglib.hierarchy.inversion import mean_belief
from pglib.hierarchy.states import Scoring

RESIDUAL = 1e-6  # the largest error in the expected payment of a report, over the width
Function = Callable[[Array], Array]


def common_transfer(rule: Scoring) -> Function:
    """The function from signals, with a row for each round, to what each agent pays."""
    states = rule.states
    if not states.table.continuous:
        raise NoTransferError('Use payments="pivot" for a discrete channel. It serves every θ.')
    if len(states.distinct) == 1 and (known := rule.known_prior(0)):
        return lambda y: known.transfer(known.economy.unit_signal(y))
    try:
        if len(states.distinct) > 2:
            raise AccuracyError(f"it allows two distinct states, not {len(states.distinct)}")
        return _two_states(rule, list(states.distinct))
    except AccuracyError as cause:
        raise NoTransferError(
            f"No transfer that serves every θ can be computed for n={states.n}: {cause}. Under "
            'Laplace or logistic noise, or randomized response, payments="pivot" has no such '
            "limit. rule.score(signals) still gives the decision."
        ) from None


def _two_states(rule: Scoring, pair: list[int]) -> Function:
    states, table = rule.states, rule.states.table
    # An error in Q reaches T through xQ and through its integral.
    weight = 1 + max(abs(states.low), abs(states.high)) / states.width
    chances = [build_chance(rule, state, RESIDUAL / weight / 100, as_curve=True) for state in pair]
    (first, first_error), (second, second_error) = (_transfer(rule, p) for p in chances)
    summands = (
        summand(rule, p.nodes.figures, p.nodes.mass(k), pair)
        for p, k in zip(chances, pair, strict=True)
    )
    lower, upper = (mean_belief(each, states.n - 1) for each in summands)
    gap = max(upper - lower, EPS)
    bet_error = (16 * EPS + table.error * math.sqrt(4 * states.n * gap)) / gap
    if weight * bet_error > RESIDUAL / 2:
        raise AccuracyError("the signals hardly tell the two states apart")
    if (residual := weight * max(first_error, second_error)) > RESIDUAL / 2:
        raise AccuracyError(f"its mean would be off by {residual:.1g} of the range of values")

    def pay(y: Array) -> Array:
        log_density = table.at(y)[..., 0, pair]
        evidence = log_density[..., 1] - log_density[..., 0]
        bet = (special.expit(evidence.sum(axis=-1, keepdims=True) - evidence) - lower) / gap
        return (1 - bet) * first(table.unit(y)) + bet * second(table.unit(y))

    return pay


def _transfer(rule: Scoring, chance: StateChance) -> tuple[Function, float]:
    """One state's g, from a signal on the unit scale to money, and the error in its Q."""
    states, table, nodes = rule.states, rule.states.table, chance.nodes
    reports = np.linspace(0, 1, 129)[:, None]
    channel, smooth = table.unit_channel, ORDER * (nodes.edges.size - 1)
    log_law = nodes.log_weight + channel.log_likelihood(nodes.signal, reports)
    allocation = special.softmax(log_law, axis=1) @ chance.values
    if np.max(np.maximum.accumulate(allocation) - allocation) > RESIDUAL + 2 * chance.error:
        raise NonMonotoneScoreError(
            f"At multiplier={rule.multiplier:.6g} a higher report makes the project less likely "
            "in one state, so no payment makes the rule truthful (Assumption C.15). rule.interim "
            "shows the fall. Try less weight on revenue, or states that differ less in spread."
        )
    panels = through(nodes.edges, chance.values[:smooth].reshape(-1, ORDER))
    curve = ChanceCurve(panels, chance.values[smooth:], np.empty(0))
    transfer, residual = channel.unit_transfer(curve)
    # Where two panels meet, their gap shows how well polynomials follow p between the nodes.
    gaps = np.abs(panels(panels.x) - panels(np.nextafter(panels.x, -np.inf)))

    def in_money(y: Array) -> Array:
        return states.low * curve.at(y, table.space) + states.width * transfer(y)

    return in_money, chance.error + residual + float(gaps.max())
