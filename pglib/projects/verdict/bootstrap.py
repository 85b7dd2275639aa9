"""The two steps of a Bayesian bootstrap of interval answers: random weights, then the best fit."""

import itertools
from functools import cache

import numpy as np

from pglib.base.quadrature import Array

DRAWS = 400
TURNBULL_STEPS = 100


def random_weights(counts: Array) -> Array:
    """The counts themselves, and under them a row of Gamma(count) weights for each draw.

    Gamma(a) is Gamma(a + 1) × U^(1/a) for a uniform U. Wilson and Hilferty's formula gives
    Gamma(b) as b (1 − 1/(9b) + Z/(3√b))³, with Z normal by Box and Muller's method.
    """
    radius, angle, uniform = _uniforms(counts.size)
    normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
    shape = counts + 1
    cube_root = 1 - 1 / (9 * shape) + normal / (3 * np.sqrt(shape))
    weights = shape * cube_root.clip(0.01) ** 3 * uniform ** (1 / counts)
    return np.vstack([counts, weights.clip(1e-100)])


def turnbull(located: Array, censored: Array, covers: Array, start: Array) -> Array:
    """The likeliest fraction of people in each gap, with a row for each row of weights.

    `located` is the weight that is known to lie in each gap. `censored` is the weight of each
    answer that only names a run of gaps, and `covers` has a row of ones and zeros for that run.
    A step divides each such answer among its gaps, in proportion to their mass so far.
    """
    mass = np.broadcast_to(start, located.shape)
    for _ in range(TURNBULL_STEPS):
        covered_mass = mass @ covers.T
        mass = located + mass * ((censored / covered_mass) @ covers)
    return mass / mass.sum(axis=1, keepdims=True)


@cache
def _uniforms(columns: int) -> Array:
    """Three tables from Lehmer's generator, so that a browser draws the same numbers."""
    multiplier, modulus, seed = 48271, 2**31 - 1, 10**9
    steps = range(3 * DRAWS * columns)
    states = itertools.accumulate(
        steps, lambda state, _: multiplier * state % modulus, initial=seed
    )
    uniforms = np.fromiter(states, float)[1:] / modulus
    return uniforms.reshape(columns, DRAWS, 3).T
