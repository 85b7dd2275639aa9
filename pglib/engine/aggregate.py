"""Expectations on the event that the sum G of n independent scores is positive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import EPS, Array
from pglib.engine.contour import Contour
from pglib.engine.posteriors import Nodes
from pglib.engine.scores import TIE, Envelope, ScoreLaw

LOG_UNDERFLOW = -700.0
MOST_FREQUENCIES = 2**20


def promised_accuracy(n: int) -> float:
    """The relative error above which a result is withheld."""
    return 1e-6 if n >= 25 else 1e-4


@dataclass(frozen=True)
class Query:
    """Some functions a(y) of one agent's signal, for which E[a(Y); G > 0] is wanted.

    `weights` gives a(y) m(y) dy at the nodes as exp(first) × second, one row for each function.
    `means` are the unconditional expectations, and `breaks` the signals where a is not smooth.
    An `envelope` says that the rows are measures of their own, below the envelope but perhaps far
    above m. Their errors are then judged against the largest row.
    """

    weights: Callable[[Nodes], tuple[Array, Array]]
    means: Array
    breaks: Array = field(default_factory=lambda: np.empty(0))
    envelope: Envelope | None = None


@dataclass(frozen=True)
class Expectation:
    """E[a; G > 0], E[a; G = 0] and their errors, each in units of exp(`log_scale`).

    `scale_error` is the absolute error of `log_scale`. `miss` is the largest relative error.
    `below` is E[a; G < 0], where that is what was computed.
    """

    log_scale: float
    strict: Array
    tied: Array
    error: Array
    scale_error: float = 0.0
    miss: float = 0.0
    below: Array | None = None

    def scaled(self, tie_probability: float) -> Array:
        """The expectations when a coin breaks ties, still in units of exp(`log_scale`)."""
        return self.strict + tie_probability * self.tied

    def checked(self, n: int) -> "Expectation":
        """This result, if it is as accurate as promised."""
        if self.miss <= promised_accuracy(n):
            return self
        raise AccuracyError(
            f"The result for n={n} has an estimated relative error of {self.miss:.1e}, above the "
            f"promised {promised_accuracy(n):g}. Either the threshold lies next to a singular "
            "point of the scores, or rounding swamps their spread. Move the multiplier or the "
            "target a little, change the noise, or use rule.simulate."
        )


def expect(law: ScoreLaw, n: int, query: Query) -> Expectation:
    """The best answer to a query. Pass it through `checked` before a user sees it."""
    # The rarer of the two events is the one to compute: it then has relative accuracy.
    sides = [(law, False)]
    if law.mean > 0:
        sides.insert(0, (law.negated(law.observation.likely_from), True))
    results = []
    for side, complement in sides:
        if result := _one_side(side, n, query, complement):
            results.append(result)
            if result.miss <= promised_accuracy(n):
                break
    if not results:
        raise AccuracyError(
            f"The scores spread too widely for the sum of n={n} to be resolved. Use more noise or "
            "a prior with more density near its lowest value, or use rule.simulate."
        )
    return min(results, key=lambda result: result.miss)


def _one_side(law: ScoreLaw, n: int, query: Query, complement: bool) -> Expectation | None:
    """The query by way of the upper tail of `law`; None if that would take too long."""

    def finish(tail: Expectation) -> Expectation:
        return complement_of(tail, query.means) if complement else tail

    if law.never_positive:
        return finish(_never_positive(law, n, query))
    try:
        contour = Contour(law, n, query.breaks, query.envelope)
    except AccuracyError:
        return None
    if complement and (n - 1) * contour.cumulant < 2 * LOG_UNDERFLOW:
        nothing = np.zeros_like(query.means)
        return finish(Expectation(0.0, nothing, nothing, nothing))
    if not complement and law.escapes(contour.mesh, contour.tilt):
        raise beyond_reach()

    result, count = None, contour.first_count() if n > 1 else 32
    while count <= MOST_FREQUENCIES:
        try:
            tail, floor, truncation = _estimate(contour, count, query)
        except AccuracyError:
            if law.base.atomic.all():
                raise  # the other side has as many profiles
            break
        final = finish(tail)
        unit = math.exp(min(tail.log_scale, 0)) if complement else 1.0
        size = np.maximum(np.abs(final.strict), unit * floor).clip(1e-300)
        if query.envelope:
            size[:] = size.max()
        miss = float((final.error / size).max() + final.scale_error)
        if final.log_scale < LOG_UNDERFLOW:
            miss /= -final.log_scale
        result = replace(final, miss=miss)
        # More frequencies cost little at first, so the aim starts far inside the promise.
        if count < 1000:
            done = truncation <= 1e-11 * np.maximum(np.abs(tail.strict), floor)
        else:
            aim = promised_accuracy(n) / (100 if count < 2**15 else 4)
            done = unit * truncation <= aim * size
        if done.all():
            break
        count *= 2 if count < 256 else 4
    return result


def beyond_reach() -> AccuracyError:
    """The error for a rule that builds only on signals beyond the end of the table."""
    return AccuracyError(
        "Building needs signals more than 100,000 noise scales from the support, so its "
        "probability is below exp(-1e9). Use less noise or a smaller multiplier."
    )


def _estimate(contour: Contour, count: int, query: Query) -> tuple[Expectation, Array, Array]:
    """The tail from `count` frequencies, a floor under each row's size, and the cut-off error."""
    n, tilt, chances = contour.n, contour.tilt, contour.chances(count)
    mesh = chances.mesh
    cumulant = mesh.cumulant(tilt)
    log_mass, factor = query.weights(mesh.nodes)
    exponent = (log_mass + tilt * mesh.score - cumulant).clip(max=400)
    rows = np.where(chances.active, np.exp(exponent) * factor, 0.0)
    bands = rows @ chances.strict.T
    gross = np.abs(rows) @ np.abs(chances.strict[0])
    extent = np.abs(rows).sum(axis=1)
    change = np.abs(bands[:, 1:] - bands[:, :1]).max(axis=1)
    truncation = np.minimum(2 * change, chances.leftover * extent)

    # An error in the table moves every score. Under a weak tilt only its mean would matter,
    # and that is exact but for rounding.
    table = contour.law.observation.error
    shift = 2 * EPS + table * min(1.0, tilt * contour.spread)
    scale_error = n * (tilt * shift + 16 * EPS * abs(cumulant)) + 16 * table
    error = truncation + chances.rounding * extent + 16 * EPS * gross
    tail = Expectation(n * cumulant, bands[:, 0], rows @ chances.tied, error, scale_error)
    # A total that passes through zero is judged against one agent's share of its gross size.
    return tail, gross / n, truncation


def _never_positive(law: ScoreLaw, n: int, query: Query) -> Expectation:
    """With no positive score, a tie needs every agent on an atom at zero."""
    mesh, nothing = law.base, np.zeros_like(query.means)
    at_zero = mesh.atomic & (mesh.score >= -TIE)
    if not at_zero.any():
        return Expectation(0.0, nothing, nothing, nothing)
    log_chance = float(np.logaddexp.reduce(mesh.nodes.log_mass[at_zero]))
    log_mass, factor = query.weights(mesh.nodes)
    tied = (np.exp(log_mass - log_chance) * factor)[:, at_zero].sum(axis=1)
    return Expectation(n * log_chance, nothing, tied, nothing, n * law.observation.error)


def complement_of(tail: Expectation, means: Array) -> Expectation:
    """Turn expectations on G < 0 into those on G > 0, given those over all rounds."""
    unit = math.exp(min(tail.log_scale, 700))
    below, tied = unit * tail.strict, unit * tail.tied
    error = unit * tail.error + tail.scale_error * np.abs(below + tied) + 2 * EPS * np.abs(means)
    return Expectation(0.0, means - below - tied, tied, error, below=below)
