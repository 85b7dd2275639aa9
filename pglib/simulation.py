"""The game played from raw types and noise: the independent check on the exact figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from pglib import checks
from pglib.labels import dataset
from pglib.quadrature import Array
from pglib.scores import TIE

if TYPE_CHECKING:
    from pglib.rules import Rule

DRAWS_AT_ONCE = 2**16
FIGURES = ("build_probability", "welfare", "revenue", "virtual_surplus")


class Agents(NamedTuple):
    """A block of draws on the unit scale, with one row for each replication."""

    value: Array
    virtual: Array  # the planner's posterior estimate
    score: Array
    understated_score: Array  # the same noise, added to a report drawn uniformly below the value


def simulate(rule: Rule, replications: int, seed: int) -> xr.Dataset:
    """See `Rule.simulate`."""
    replications = checks.whole("replications", replications, 2)
    seed = checks.whole("seed", seed, 0)
    batch = max(DRAWS_AT_ONCE // rule.economy.n, 1)
    mean, squares = np.zeros(len(FIGURES)), np.zeros(len(FIGURES))
    for done in range(0, replications, batch):
        rounds = _play(rule, min(batch, replications - done), seed, done)
        # Means and squared deviations are pooled batch by batch, which cannot cancel.
        size, gap = rounds.shape[1], rounds.mean(axis=1) - mean
        mean += gap * size / (done + size)
        squares += size * rounds.var(axis=1) + gap**2 * done * size / (done + size)
    error = np.sqrt(squares / (replications - 1) / replications)
    figures = dict(zip(FIGURES, mean, strict=True))
    figures |= {f"{name}_standard_error": e for name, e in zip(FIGURES, error, strict=True)}
    return dataset(figures, rule._parameters | {"replications": replications, "seed": seed})


def _stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _draw(rule: Rule, rounds: int, seed: int, batch: int) -> Iterator[Agents]:
    economy, law = rule.economy, rule._law
    channel = economy._unit_channel
    for first in range(0, economy.n, DRAWS_AT_ONCE):
        size = rounds, min(DRAWS_AT_ONCE, economy.n - first)
        generator = _stream(seed, batch, 1 + first)
        quantile, understatement = generator.random((2, *size)).clip(2.0**-54)
        value = economy.prior._shape.sample(size, generator)
        beliefs = law.observation.beliefs(channel._transmit(value, quantile))
        understated = law.at(channel._transmit(value * understatement, quantile))
        yield Agents(value, beliefs.virtual, law.score(beliefs), understated)


def _play(rule: Rule, rounds: int, seed: int, batch: int) -> Array:
    """Each of `FIGURES` in each round."""
    n, prior = rule.economy.n, rule.economy.prior
    heads = _stream(seed, batch, 0).random((rounds, 1)) < rule.tie_probability
    threshold = np.where(heads, -n * TIE, n * TIE)
    # The agents are read twice. Where they do not fit in memory, the seed draws them again.
    kept = list(_draw(rule, rounds, seed, batch)) if n <= DRAWS_AT_ONCE else None
    total = sum(
        a.score.sum(axis=1, keepdims=True) for a in kept or _draw(rule, rounds, seed, batch)
    )
    built = total > threshold
    sums = np.zeros((3, rounds))
    for agents in kept or _draw(rule, rounds, seed, batch):
        # T(x) = x Q(x) − ∫Q, and one uniform report below x estimates the integral without bias.
        built_anyway = total - agents.score + agents.understated_score > threshold
        payment = agents.value * built - agents.value * built_anyway
        sums += np.sum([agents.value * built, payment, agents.virtual * built], axis=2)
    return np.vstack([built.T, n * prior.low * built.T + prior.width * sums])
