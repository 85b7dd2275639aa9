"""The strictest pure privacy under which a project can raise any money at all."""

import math
import warnings

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_minimum
from scipy.special import logsumexp

from pglib.base.checks import brief
from pglib.base.errors import AccuracyError
from pglib.base.quadrature import EPS, Array, gauss
from pglib.channels.channel import Channel
from pglib.model.gaps import gap_message
from pglib.priors.prior import Prior, require_prior

LEAST_GAIN = 1e-9  # the highest value over the width; floats near 1 cannot resolve much less
LEAST_CHANCE = 1e-250  # of a positive value, so that the tail above it does not underflow


def financing_threshold(prior: Prior, family: type[Channel] | None = None) -> float:
    """The ε of pure LDP below which maximum revenue is exactly zero, at every n.

    Above it, maximum revenue is positive at every n, though it may be tiny. The prior need not be
    regular. This is about truthful, voluntary mechanisms, for agents with independent values.

    Parameters
    ----------
    prior
        The distribution of net values.
    family
        For `Laplace` or `Logistic`, the threshold is the root of E[J(X) exp(εX/Δ)] = 0. With no
        family it is log(1 − x̲ / max x(1 − F(x))), which no ε-LDP channel can beat.
        `RandomizedResponse` attains that bound, with its cutoff at the maximiser. `Gaussian` noise
        is never purely private and earns something at every scale, so it has a threshold of 0.

    Returns
    -------
    float
        It is 0 if no value is negative, and infinite if no value is positive.

    Examples
    --------
    >>> import pglib as pg
    >>> prior = pg.Prior.uniform(-0.5, 1.5)
    >>> round(financing_threshold(prior, pg.Laplace), 7), round(financing_threshold(prior), 7)
    (1.5597947, 1.0216512)
    """
    require_prior(prior)
    evidence = "step" if family is None else getattr(family, "strongest_evidence", None)
    if evidence is None or isinstance(family, Channel):
        raise TypeError(
            "family must be one of the classes Laplace, Logistic, Gaussian and RandomizedResponse, "
            f"but it is {brief(family)}. Leave it out for the bound over every ε-LDP channel. To "
            "judge one given channel, see whether Economy(prior, channel, n=1).max_revenue is "
            "positive."
        )
    if prior.high <= 0:
        return math.inf
    if prior.low >= 0 or evidence == "unbounded":
        return 0.0
    zero = -prior.low / prior.width
    if prior.high < LEAST_GAIN * prior.width or _survival(prior, np.zeros(1))[0] < LEAST_CHANCE:
        raise AccuracyError(
            f"The positive values of {prior!r} are too small or too rare to resolve. The highest "
            f"must exceed {LEAST_GAIN:g} of the width, and their chance {LEAST_CHANCE:g}. "
            "Treat the project as one that cannot be financed."
        )
    bound = math.log1p(zero / _best_takings(prior))
    if evidence == "step":
        return bound
    if prior.shape.gaps:
        warnings.warn(gap_message(prior, *prior.shape.gaps[0]), stacklevel=2)
    return _smooth_threshold(prior, bound)


# Below, a price x is in units of the width, and its takings are x (1 − F(x)).


def _survival(prior: Prior, price: Array) -> Array:
    return prior.shape.survival((price.ravel() - prior.low / prior.width).clip(0, 1))


def _takings(prior: Prior, price: Array) -> Array:
    return price * _survival(prior, price).reshape(price.shape)


def _edges(prior: Prior) -> Array:
    """The prior's own panels, cut again so that they crowd around a price of zero."""
    low, high = prior.low / prior.width, prior.high / prior.width
    steps = np.union1d(np.linspace(0, 1, 65), 2.0 ** -np.arange(1, 45))
    edges = np.concatenate([low * steps, high * steps, low + prior.shape.edges])
    return np.unique(edges.clip(low, high))


def _best_takings(prior: Prior) -> float:
    """An irregular prior can have several local maxima, so each one on a fine grid is polished."""
    edges = _edges(prior)
    edges = edges[edges >= 0]
    price = np.union1d(edges, gauss(edges[:-1], edges[1:])[0])
    takings = _takings(prior, price)
    peak = 1 + np.flatnonzero((takings[1:-1] > takings[:-2]) & (takings[1:-1] >= takings[2:]))
    bracket = (price[peak - 1], price[peak], price[peak + 1])
    polished = -find_minimum(lambda x: -_takings(prior, x), bracket).f_x
    return float(np.nanmax(np.append(takings, polished)))


def _smooth_threshold(prior: Prior, bound: float) -> float:
    """The root of E[J exp(εx)] = x̲ exp(εx̲) + ε ∫ x (1 − F) exp(εx) dx, which is above `bound`."""
    edges, low = _edges(prior), prior.low / prior.width
    edges = edges[(edges == 0) | (np.abs(edges) > 1e-305)]
    price, log_weight = map(np.ravel, gauss(edges[:-1], edges[1:]))
    with np.errstate(divide="ignore"):
        log_size = log_weight + np.log(np.abs(_takings(prior, price)))

    def log_gain_over_loss(log_epsilon: float) -> float:
        epsilon = math.exp(log_epsilon)
        terms = log_epsilon + log_size + epsilon * price
        loss = np.append(terms[price < 0], math.log(-low) + epsilon * low)
        return float(logsumexp(terms[price > 0]) - logsumexp(loss))

    start = math.log(bound) - 1
    return math.exp(brentq(log_gain_over_loss, start, -2 * math.log(LEAST_GAIN), xtol=4 * EPS))
