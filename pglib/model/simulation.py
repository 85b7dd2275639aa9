"""The game played from raw types and noise: the independent check on the exact figures."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from pglib.base import checks, progress
from pglib.base.quadrature import Array, Mask
from pglib.engine.scores import TIE
from pglib.model.mechanism import Mechanism

DRAWS_AT_ONCE = 2**16
FIGURES = ("build_probability", "welfare", "revenue", "virtual_surplus")


class Agents(NamedTuple):
    """A block of draws on the unit scale, with one row for each replication."""

    value: Array
    virtual: Array  # the planner's posterior estimate
    score: Array
    quantile: Array  # of the noise
    understated: Array  # a report drawn uniformly below the value


def simulate(rule: Mechanism, replications: int, seed: int) -> dict[str, Array]:
    """The mean of each of `FIGURES` over the rounds, and its standard error."""
    batch = max(DRAWS_AT_ONCE // rule.economy.n, 1)
    starts, blocks = range(0, replications, batch), -(-rule.economy.n // DRAWS_AT_ONCE)
    steps = len(starts) * (1 if blocks == 1 else 2 * blocks)
    with progress.counting("simulation", steps) as advance:
        figures = estimates(
            _play(rule, min(batch, replications - done), seed, done, advance) for done in starts
        )
    for name in figures:
        if not name.startswith("build_probability"):
            figures[name] *= rule.economy.prior.width
    return figures


def estimates(batches: Iterator[Mapping[str, Array]]) -> dict[str, Array]:
    """Means and their standard errors. Squared deviations are pooled, which cannot cancel."""
    done, mean, squares, names = 0, np.zeros(()), np.zeros(()), []
    for batch in batches:
        names, rounds = list(batch), np.array(list(batch.values()))
        size, gap = rounds.shape[1], rounds.mean(axis=1) - mean
        mean = mean + gap * (size / (done + size))
        squares = squares + size * rounds.var(axis=1) + gap**2 * done * size / (done + size)
        done += size
    errors = np.sqrt(squares / (done - 1) / done)
    figures = dict(zip(names, mean, strict=True))
    return figures | {f"{name}_standard_error": e for name, e in zip(names, errors, strict=True)}


def _draw(
    rule: Mechanism, rounds: int, seed: int, batch: int, advance: Callable[[], object]
) -> Iterator[Agents]:
    economy, law = rule.economy, rule.law
    channel = economy.unit_channel
    for first in range(0, economy.n, DRAWS_AT_ONCE):
        size = rounds, min(DRAWS_AT_ONCE, economy.n - first)
        generator = checks.stream(seed, batch, 1 + first)
        quantile, understatement = generator.random((2, *size)).clip(2.0**-54)
        value = economy.prior.shape.sample(size, generator)
        beliefs = law.observation.beliefs(channel.signal_at(value, quantile))
        yield Agents(value, beliefs.virtual, law.score(beliefs), quantile, value * understatement)
        advance()


def _built_anyway(rule: Mechanism, agents: Agents, total: Array, threshold: Array) -> Mask:
    """The decision had each agent alone made its understated report, with the same noise."""
    others, scores = total - agents.score, rule.law.curve[1]
    # Most agents could not change the decision with any signal, and need no second score. The
    # margin allows for scores between the table's nodes.
    ends = np.array([scores.min(), scores.max()])
    low, high = ends + [-0.1, 0.1] * np.abs(ends - rule.law.mean) + [-TIE, TIE]
    built = others + low > threshold
    doubt = ~built & (others + high > threshold)
    signal = rule.economy.unit_channel.signal_at(agents.understated[doubt], agents.quantile[doubt])
    built[doubt] = (
        others[doubt] + rule.law.at(signal) > np.broadcast_to(threshold, doubt.shape)[doubt]
    )
    return built


def _play(
    rule: Mechanism, rounds: int, seed: int, batch: int, advance: Callable[[], object]
) -> dict[str, Array]:
    """Each of `FIGURES` in each round, with money in units of the prior's width."""
    n, prior = rule.economy.n, rule.economy.prior
    threshold = rule.threshold(checks.stream(seed, batch, 0).random((rounds, 1)))
    draw = partial(_draw, rule, rounds, seed, batch, advance)
    # The agents are read twice. Where they do not fit in memory, the seed draws them again.
    kept = list(draw()) if n <= DRAWS_AT_ONCE else None
    total = np.zeros((rounds, 1))
    for agents in kept or draw():
        total += agents.score.sum(axis=1, keepdims=True)
    values, virtual_values, rents = np.zeros((3, rounds))
    for agents in kept or draw():
        # T(x) = x Q(x) − ∫Q, and one uniform report below x estimates the integral without bias.
        rent = np.where(_built_anyway(rule, agents, total, threshold), agents.value, 0.0)
        values += agents.value.sum(axis=1)
        virtual_values += agents.virtual.sum(axis=1)
        rents += rent.sum(axis=1)
    built = total[:, 0] > threshold[:, 0]
    lowest = n * (prior.low / prior.width)  # which the unit scale has taken off the values
    welfare = np.where(built, lowest + values, 0.0)
    virtual_surplus = np.where(built, lowest + virtual_values, 0.0)
    figures = [built.astype(float), welfare, welfare - rents, virtual_surplus]
    return dict(zip(FIGURES, figures, strict=True))
