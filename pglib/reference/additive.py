"""Score rules under additive noise, from Bayes' rule and the law of a sum.

A prior is a frozen SciPy distribution with a bounded support, whose density is smooth between its
`corners`. A noise is one that is symmetric about zero, and smooth elsewhere.
`signals` turns the two into a discrete law, and the rest adds up n draws from such a law.

A sum whose characteristic function dies out is inverted along a line through its saddle point.
That keeps about nine digits, however small the chance. Any other sum (a few agents, or heavy pooled
tails) is convolved on a lattice. That keeps about five digits at twenty agents and three at two,
and more with more `panels`. A total within half a lattice step of zero builds part of the time,
so compare a rule that has ties by its `positive_part`.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, optimize, special

Floats = NDArray[np.float64]
Distribution = Any  # a frozen SciPy distribution

_NEGLIGIBLE = 1e-18  # the chance of the noise that is left out
_CELLS = 2000  # lattice steps across the range of one score
_MOST_FREQUENCIES = 400  # beyond this, the lattice is quicker than the inversion


class Posterior(NamedTuple):
    """The density m(y) of some signals, and the estimates x̂(y) and Ĵ(y)."""

    density: Floats
    value: Floats
    virtual_value: Floats


class Signals(NamedTuple):
    """One agent's signal as a discrete law: quadrature nodes, their chances, x̂ and Ĵ."""

    signal: Floats
    width: Floats  # the quadrature weight dy
    mass: Floats
    value: Floats
    virtual_value: Floats

    def score(self, multiplier: float) -> Floats:
        """x̂ + λĴ, or Ĵ at an infinite multiplier."""
        if math.isinf(multiplier):
            return self.virtual_value
        return self.value + multiplier * self.virtual_value


class Totals(NamedTuple):
    """What a rule gives on average, in all. Each has the shape of the multipliers."""

    build_probability: Floats
    welfare: Floats
    revenue: Floats


class Interim(NamedTuple):
    """The chance of building, the expected payment and the utility of some honest reports."""

    allocation: Floats
    payment: Floats
    utility: Floats


class Saddle(NamedTuple):
    """The c that minimises log E[exp(cS)], minus that minimum, and S's spread when tilted by c."""

    tilt: float
    rate: float
    std: float


def posterior(
    prior: Distribution, noise: Distribution, signal: ArrayLike, *, corners: ArrayLike = ()
) -> Posterior:
    """Bayes' rule at each signal."""
    y = np.asarray(signal, dtype=float)
    pieces = pairwise(np.union1d(prior.support(), corners))
    density, value, rent = np.sum([_moments(prior, noise, y, *piece) for piece in pieces], axis=0)
    return Posterior(density, value / density, (value - rent) / density)


def signals(
    prior: Distribution,
    noise: Distribution,
    *,
    reports: ArrayLike = (),
    corners: ArrayLike = (),
    panels: int = 96,
) -> Signals:
    """The law of one signal, by Gauss's rule on panels, which also end at any `reports`."""
    low, high = prior.support()
    inside = _graded(low, high, max(panels, math.ceil((high - low) / noise.std())), depth=3)
    beyond = noise.isf(_NEGLIGIBLE) * np.linspace(0, 1, panels // 3) ** 2
    edges = [low - beyond, inside, high + beyond, np.ravel(reports), np.ravel(corners)]
    y, dy = gauss(np.unique(np.concatenate(edges)))
    density, value, virtual_value = posterior(prior, noise, y, corners=corners)
    return Signals(y, dy, density * dy / (density @ dy), value, virtual_value)


def totals(law: Signals, n: int, multiplier: ArrayLike = 0.0) -> Totals:
    """The chance of building, welfare and revenue of the score rule at each multiplier."""
    multipliers = np.asarray(multiplier, dtype=float)
    rows = [totals_of_scores(law, n, law.score(each)) for each in multipliers.ravel()]
    return Totals(*np.transpose(rows).reshape(3, *multipliers.shape))


def totals_of_scores(law: Signals, n: int, scores: Floats) -> Totals:
    """The same for any scores, such as ironed ones, or estimates less a bar."""
    built = law.mass * chance_given_own(scores, law.mass, n)
    return Totals(built.sum(), n * built @ law.value, n * built @ law.virtual_value)


def best_welfare(law: Signals, n: int, revenue: float) -> float:
    """The most welfare that a revenue target below the maximum allows."""

    def surplus(weight: float) -> float:
        scores = (1 - weight) * law.value + weight * law.virtual_value
        return float(totals_of_scores(law, n, scores).revenue - revenue)

    weight = 0.0 if surplus(0) >= 0 else optimize.brentq(surplus, 0, 1, xtol=1e-10)
    multiplier = weight / (1 - weight)
    # The Lagrangian is right even where the target lies inside a jump of revenue.
    return positive_part(law.score(multiplier), law.mass, n) - multiplier * revenue


def interim(
    prior: Distribution,
    noise: Distribution,
    n: int,
    multiplier: float,
    reports: ArrayLike,
    *,
    panels: int = 96,
) -> Interim:
    """Q, the envelope payment T and the utility U at each report, when the others are honest."""
    r = np.asarray(reports, dtype=float)
    low, _ = prior.support()
    law = signals(prior, noise, reports=r, panels=panels)
    built = chance_given_own(law.score(multiplier), law.mass, n) * law.width
    allocation = noise.pdf(law.signal - r[..., None]) @ built
    # The area under Q, from the integral of the noise's density over the reports below r.
    utility = (noise.cdf(law.signal - low) - noise.cdf(law.signal - r[..., None])) @ built
    return Interim(allocation, r * allocation - utility, utility)


def first_best(prior: Distribution, n: int) -> float:
    """E[max(ΣX, 0)], the welfare of a planner who sees all n values."""
    low, high = prior.support()
    x, dx = gauss(_graded(low, high, panels=400, depth=19))
    mass = prior.pdf(x) * dx
    return positive_part(x, mass / mass.sum(), n)


def positive_part(scores: Floats, mass: Floats, n: int) -> float:
    """E[max(total of n scores, 0)]."""
    return float(n * (mass * scores) @ chance_given_own(scores, mass, n))


def log_chance(scores: Floats, mass: Floats, n: int) -> float:
    """The log of the chance that n scores add up to more than zero, however small it is."""
    if mass @ scores > 0:
        return math.log1p(-math.exp(log_chance(-scores, mass, n)))
    if scores.max() <= 0:
        return -math.inf
    log_factor, chances = _against_the_drift(scores, mass, n)
    return log_factor + math.log(mass @ chances)


def chance_given_own(scores: Floats, mass: Floats, n: int) -> Floats:
    """For each score of one agent, the chance that the total of all n is positive."""
    if mass @ scores > 0:
        return 1 - chance_given_own(-scores, mass, n)
    if scores.max() <= 0:
        return np.zeros_like(scores)
    log_factor, chances = _against_the_drift(scores, mass, n)
    return math.exp(log_factor) * chances


def saddle(scores: Floats, mass: Floats) -> Saddle:
    """The tilt that removes the drift of scores of both signs, and their Cramér rate."""

    def drift(tilt: float) -> float:
        return float(_tilted(scores, mass, tilt)[1] @ scores)

    if not scores.min() < 0 < scores.max():
        raise ValueError("Scores of one sign have no saddle point.")
    reach = 1 / np.ptp(scores)
    while drift(-reach) > 0 or drift(reach) < 0:
        reach *= 4
    tilt = optimize.brentq(drift, -reach, reach, xtol=1e-15 * reach)
    log_moment, tilted = _tilted(scores, mass, tilt)
    return Saddle(tilt, -log_moment, math.sqrt(tilted @ scores**2))


def sum_law(scores: Floats, mass: Floats, n: int, cells: int = _CELLS) -> tuple[Floats, Floats]:
    """The points and chances of a total of n scores, by convolution on a lattice.

    Each score is shared between its two neighbours on the lattice, so that its mean is kept.
    """
    step = np.ptp(scores) / cells
    points = n * cells + 1
    size = fft.next_fast_len(points, real=True)
    chances = fft.irfft(fft.rfft(_on_lattice(scores, mass, cells), size) ** n, size)
    return n * scores.min() + step * np.arange(points), chances[:points]


def gauss(edges: Floats, order: int = 8) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss's rule on each panel between two edges."""
    node, weight = special.roots_legendre(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + node)).ravel(), (half * weight).ravel()


def _moments(
    prior: Distribution, noise: Distribution, y: Floats, low: float, high: float
) -> list[Floats]:
    """The integrals of f, x f and 1 − F from low to high, weighted by the likelihood of y."""
    # The tanh-sinh nodes crowd at the ends, where the noise peaks and the prior may be infinite.
    t, dt = np.linspace(-3.1, 3.1, 81, retstep=True)
    share = special.expit(math.pi * np.sinh(t))
    weight = math.pi * np.cosh(t) * share * (1 - share) * dt

    # One set of nodes runs down from the signal, and another runs up.
    nearest, row = np.unique(y.clip(low, high), return_inverse=True)
    reach = noise.isf(_NEGLIGIBLE)
    ends = np.stack([nearest - reach, nearest + reach], axis=1).clip(low, high)
    sides = (ends - nearest[:, None])[:, :, None]
    x = (nearest[:, None, None] + sides * share).reshape(nearest.size, -1)
    margin = np.spacing(high - low + max(abs(low), abs(high)))
    x = x.clip(low + margin, high - margin)
    dx = (abs(sides) * weight).reshape(x.shape)

    density = prior.pdf(x)
    mass = density * dx
    if np.isinf(prior.pdf([low, high])).any():
        # Some mass lies closer to such an end than a float can tell. The nearest node takes it.
        missing = np.diff(prior.cdf(ends))[:, 0] - mass.sum(axis=1)
        mass[np.arange(nearest.size), density.argmax(axis=1)] += missing

    row = row.reshape(y.shape)
    likelihood = noise.pdf(y[..., None] - x[row])
    return [np.sum(likelihood * each[row], axis=-1) for each in (mass, x * mass, prior.sf(x) * dx)]


def _against_the_drift(scores: Floats, mass: Floats, n: int) -> tuple[float, Floats]:
    """`chance_given_own` for a mean of at most zero, as a log factor and what it multiplies."""
    if n == 1:
        return 0.0, np.where(scores > 0, 1.0, 0.0)
    tilt, _, std = saddle(scores, mass)
    # The line of the inversion keeps two standard deviations away from the pole at zero.
    line = max(tilt, 2 / (std * math.sqrt(n)))
    log_moment, tilted = _tilted(scores, mass, line)
    frequencies = _frequencies(scores, tilted, n - 1)
    if frequencies is None:
        return _by_convolution(scores, mass, n, tilt)

    # P(s + others > 0) = ∫ Re[exp(zs) M(z)ⁿ⁻¹ / z] dt / π along z = line + it, for t > 0.
    waves = np.exp(1j * np.outer(frequencies, scores))
    others = (waves @ tilted) ** (n - 1) / (line + 1j * frequencies)
    integral = (others @ waves).real * (frequencies[1] - frequencies[0]) / math.pi
    return (n - 1) * log_moment, np.exp(line * scores) * integral


def _frequencies(scores: Floats, mass: Floats, terms: int) -> Floats | None:
    """Midpoints that cover a sum's characteristic function, or None if it dies out too slowly."""
    std = math.sqrt(terms * mass @ (scores - mass @ scores) ** 2)
    span = np.ptp(scores)
    modulus = abs(fft.rfft(_on_lattice(scores, mass, 1024), 8192)).clip(0, 1)
    last = np.flatnonzero(modulus**terms > 1e-10).max(initial=0)
    highest = max(8 / std, 2 * math.pi * last / (8 * span))
    step = 2 * math.pi / (16 * std + 2 * span)
    if highest > _MOST_FREQUENCIES * step:
        return None
    return np.arange(step / 2, highest, step)


def _by_convolution(scores: Floats, mass: Floats, n: int, tilt: float) -> tuple[float, Floats]:
    """The same on a lattice. Tilting first keeps a rare total above the transform's rounding."""
    log_moment, tilted = _tilted(scores, mass, tilt)
    matter = tilted > _NEGLIGIBLE
    cells = _CELLS * (4 if n < 100 else 1)  # a small group's total has sharper peaks
    others, chances = sum_law(scores[matter], tilted[matter], n - 1, cells)
    step = others[1] - others[0]

    # Lower totals than these cannot be lifted above zero by any score.
    first = np.searchsorted(others, -scores.max() - step)
    others = others[first:]
    chances = chances[first:] * np.exp(-tilt * others)
    at_least = np.append(np.cumsum(chances[::-1])[::-1], 0)
    edges = np.append(others, others[-1] + step) - step / 2
    return (n - 1) * log_moment, np.interp(-scores, edges, at_least)


def _tilted(scores: Floats, mass: Floats, tilt: float) -> tuple[float, Floats]:
    """log E[exp(cS)], and the law reweighted by exp(cS)."""
    exponent = tilt * scores
    weights = mass * np.exp(exponent - exponent.max())
    return exponent.max() + math.log(weights.sum()), weights / weights.sum()


def _on_lattice(scores: Floats, mass: Floats, cells: int) -> Floats:
    """The chances of equally spaced points from the lowest score to the highest."""
    place = (scores - scores.min()) / np.ptp(scores) * cells
    below = np.minimum(place.astype(int), cells - 1)
    upper = mass * (place - below)
    chances = np.bincount(below, mass - upper, cells + 1) + np.bincount(below + 1, upper, cells + 1)
    return chances.astype(float)


def _graded(low: float, high: float, panels: int, depth: int) -> Floats:
    """Edges of equal panels, with ever smaller ones at the ends, where a density may be rough."""
    near = (high - low) / panels / 4.0 ** np.arange(1, depth + 1)
    return np.unique(np.concatenate([np.linspace(low, high, panels + 1), low + near, high - near]))
