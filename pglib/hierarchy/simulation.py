"""The hierarchical game, played from raw states, types and noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pglib.base import checks, progress
from pglib.base.quadrature import Array
from pglib.hierarchy.arguments import Theta
from pglib.hierarchy.states import Scoring, States
from pglib.hierarchy.table import NUMBERS_AT_ONCE
from pglib.model.simulation import estimates


class Rounds(NamedTuple):
    """A batch of rounds in one state, with a row for each round."""

    state: int
    value: Array  # the sum of the true values
    totals: Array  # the table's figures, summed over the signals
    generator: np.random.Generator


def draw(
    states: States, state: int, size: tuple[int, int], generator: np.random.Generator
) -> tuple[Array, Array]:
    """The values and the signals of truthful agents."""
    prior = states.priors[state]
    quantile = generator.random(size).clip(2.0**-54)
    value = prior.low + prior.width * prior.shape.sample(size, generator)
    return value, states.channel.signal_at(value, quantile)


def play(
    states: States, agents: int, replications: int, state: int | None, seed: int
) -> Iterator[Rounds]:
    """Rounds with this many truthful agents, in one `state` or in states drawn by their weights."""
    replications, seed = (
        checks.whole("replications", replications, 2),
        checks.whole("seed", seed, 0),
    )
    if state is None:
        counts = dict(enumerate(checks.stream(seed).multinomial(replications, states.weights)))
    else:
        counts = {state: replications}
    batch = max(min(2**18 // max(agents, 1), 2**12), 1)
    starts = [(state, done) for state, count in counts.items() for done in range(0, count, batch)]
    with progress.counting("simulation", len(starts)) as advance:
        for state, done in starts:
            generator, rounds = checks.stream(seed, state, done), min(batch, counts[state] - done)
            value, signals = draw(states, state, (rounds, agents), generator)
            yield Rounds(state, value.sum(axis=1), states.table.totals(signals), generator)
            advance()


def simulate(
    rule: Scoring, thetas: tuple[Theta, ...], replications: int, state: int | None, seed: int
) -> dict[str, Array]:
    """The mean of each figure of a round, and its standard error."""
    batches = play(rule.states, rule.states.n, replications, state, seed)
    return estimates(_outcomes(rule, thetas, rounds) for rounds in batches)


def _outcomes(rule: Scoring, thetas: tuple[Theta, ...], rounds: Rounds) -> dict[str, Array]:
    states = rule.states
    belief = states.belief(rounds.totals)
    learned = states.sums(rounds.totals, belief)
    known = states.n * states.low + states.width * rounds.totals[:, 1:, rounds.state].T
    built = rule.chance(rule.weigh(learned))
    figures = {"build_probability": built, "welfare": built * rounds.value}
    if states.has_common_low:
        figures |= {"revenue": built * known[1], "virtual_surplus": built * learned[1]}
    figures["agreement"] = 1 - np.abs(built - rule.chance(rule.weigh(known)))
    if not isinstance(thetas[0], str):
        mean = belief @ np.array(thetas)
        variance = np.sum(belief * (np.array(thetas) - mean[:, None]) ** 2, axis=1)
        figures |= {"belief_mean": mean, "belief_std": np.sqrt(variance)}
    return figures


def interim(rule: Scoring, r: Array, state: int, replications: int, seed: int) -> dict[str, Array]:
    """The allocation, payment and utility of each report in `r`, with their standard errors."""
    states = rule.states

    def outcomes(others: Rounds) -> Iterator[dict[str, Array]]:
        size = len(others.totals)
        uniforms = others.generator.random((2, size, 1)).clip(2.0**-54)
        step = max(NUMBERS_AT_ONCE // (6 * len(states.priors) * max(r.size, 1)), 1)
        for rows in (slice(start, start + step) for start in range(0, size, step)):
            quantile, share = uniforms[:, rows]
            # One report drawn uniformly below r estimates the integral of Q without bias.
            both = np.broadcast_arrays(r, states.low + share * (r - states.low))
            own = states.table.at(states.channel.signal_at(np.array(both), quantile))
            built, built_anyway = rule.chance(rule.score(others.totals[rows, None] + own))
            utility = (r - states.low) * built_anyway
            yield {"allocation": built, "payment": r * built - utility, "utility": utility}

    batches = play(states, states.n - 1, replications, state, seed)
    return estimates(part for others in batches for part in outcomes(others))
