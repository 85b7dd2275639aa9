"""Many multipliers at once, on one mesh, for the rules that need no special care.

One rule spends its time in many small NumPy calls. Here each call serves every rule: an array has a
row for each. The method is that of `contour`, without ironing, sums over atoms or cusps. A rule
that needs any of those, or whose error is not tiny, is left for the one-rule engine.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pglib.base.fourier import Complex
from pglib.base.quadrature import EPS, ORDER, Array, Index, Mask, subdivide
from pglib.engine.aggregate import Expectation, complement_of
from pglib.engine.contour import LOG_ALIASING
from pglib.engine.posteriors import Nodes
from pglib.engine.scores import LOG_NEGLIGIBLE, PANEL_CAPACITY, POLE_ORDER
from pglib.engine.unit_economy import UnitEconomy, score_weights

MOST_FREQUENCIES = 1024
MOST_PIECES = 6  # into which one rule may ask that a shared panel be cut
REFINEMENTS = 4  # of the shared panels, before the rules are left to the one-rule engine
IN_CACHE = 4  # rules whose tables of waves fit in the processor's cache together
AIM = 1e-10  # the relative error of truncation


class Tilted(NamedTuple):
    """The laws of the scores, each reweighted by exp(tilt × score)."""

    tilt: Array
    score: Array
    mass: Array
    cumulant: Array  # log M(tilt)
    mean: Array
    variance: Array

    @classmethod
    def of(cls, log_mass: Array, score: Array, tilt: Array) -> "Tilted":
        """Tilt the laws that give each row of `score` the masses exp(`log_mass`)."""
        exponent = log_mass + tilt[:, None] * score
        peak = exponent.max(axis=1)
        exponent -= peak[:, None]
        # Arithmetic on numbers that are about to underflow is very slow, so they are dropped.
        mass = np.exp(exponent, out=np.zeros_like(exponent), where=exponent > -300)
        total = mass.sum(axis=1)
        mass /= total[:, None]
        mean = np.vecdot(mass, score)
        variance = np.vecdot(mass, (score - mean[:, None]) ** 2)
        return cls(tilt, score, mass, peak + np.log(total), mean, variance)

    def rows(self, chosen: Index | Mask) -> "Tilted":
        """Some of the laws."""
        return Tilted(*(part[chosen] for part in self))


class Batch(NamedTuple):
    """Rules whose transforms can all be inverted on the same nodes."""

    positions: Index  # among the multipliers
    negated: Mask  # whether the rarer decision is not to build, so that `law` is of minus the score
    nodes: Nodes
    law: Tilted
    step: Array  # between two frequencies
    frequencies: Array  # how many


def estimates(economy: UnitEconomy, multipliers: Array) -> dict[int, tuple[Expectation, float]]:
    """By position, each plain rule's estimate of building and of both values, and its rate."""
    table, n, offset = economy.table, economy.n, economy.offset
    if table.edges.size == 1 or n == 1 or not (batch := _plain_rules(economy, multipliers)):
        return {}
    nodes, law, size = batch.nodes, batch.law, batch.positions.size
    figures = np.array([np.ones_like(nodes.value), offset + nodes.value, offset + nodes.virtual])
    parts = [
        _invert(law.rows(group), figures, batch.step[group], batch.frequencies[group], n)
        for group in np.array_split(np.arange(size), math.ceil(size / IN_CACHE))
    ]
    tail, error, accurate = map(np.concatenate, zip(*parts, strict=True))
    cumulant = _precise_cumulant(nodes, law)
    rate, converged = _rate(nodes, law)
    # The error of log M(tilt)ⁿ is found as for a single rule, in `aggregate`.
    score_error = 2 * EPS + table.error * np.minimum(1.0, law.tilt * np.sqrt(law.variance))
    scale_error = n * (law.tilt * score_error + 16 * EPS * np.abs(cumulant)) + 16 * table.error

    means = np.array([1.0, economy.prior.mean / economy.prior.width, offset])
    found = {}
    for i in np.flatnonzero(accurate & converged & (scale_error < 1e-7)):
        estimate = Expectation(n * cumulant[i], tail[i], np.zeros(3), error[i], scale_error[i])
        if batch.negated[i]:
            estimate = complement_of(estimate, means)
        found[int(batch.positions[i])] = estimate, float(rate[i])
    return found


def _plain_rules(economy: UnitEconomy, multipliers: Array) -> Batch | None:
    """The rules that need no special care, on panels that are fine enough for all of them."""
    table, n = economy.table, economy.n
    weights = np.array([score_weights(multiplier) for multiplier in multipliers]).reshape(-1, 2)
    weights /= weights.sum(axis=1, keepdims=True)
    edges, nodes = table.edges, table.nodes(table.edges)

    def scores(nodes: Nodes, positions: Index, negated: Mask) -> Array:
        score = economy.offset + weights[positions] @ [nodes.value, nodes.virtual]
        return np.where(negated[positions, None], -score, score)

    positions = np.arange(multipliers.size)
    score = scores(nodes, positions, np.zeros(positions.size, bool))
    rises = (np.diff(score[:, np.argsort(nodes.signal, kind="stable")]) > -1e-13).all(axis=1)
    negated = score @ np.exp(nodes.log_mass) > 0
    in_doubt = scores(nodes, positions, negated).max(axis=1) > 1e-3
    positions = positions[rises & in_doubt]

    tilt = np.full(positions.size, 1 / math.sqrt(n))
    for _ in range(REFINEMENTS):
        if not positions.size:
            break
        panels = edges.size - 1
        law = _saddle(nodes.log_mass, scores(nodes, positions, negated), tilt, n)
        std = np.maximum(np.sqrt(law.variance), 0.1 / (n * law.tilt))
        step = 2 * math.pi / _period(nodes.log_mass, law, std, n)
        count = np.maximum(np.ceil(_highest_frequency(law, std, n, panels) / step), 32)
        pieces = _pieces(nodes.log_mass, law, step * count, panels)

        on_atoms = law.mass[:, panels * ORDER :].sum(axis=1)
        plain = n * on_atoms ** (n - 1) <= 1e-14
        plain &= count <= MOST_FREQUENCIES
        plain &= pieces.max(axis=1) <= MOST_PIECES
        if table.open_ended:  # the tilt must not push mass against an end of the table
            plain &= law.mass[:, [0, -1]].max(axis=1) <= 1e-20
        positions, tilt = positions[plain], law.tilt[plain]
        if positions.size and pieces[plain].max() == 1:
            law = law.rows(plain)
            return Batch(positions, negated[positions], nodes, law, step[plain], count[plain])
        edges = subdivide(edges, pieces[plain].max(axis=0, initial=1).astype(np.intp))
        nodes = table.nodes(edges)
    return None


def _saddle(log_mass: Array, score: Array, tilt: Array, n: int) -> Tilted:
    """The laws at roughly the tilt c that minimises M(c)ⁿ / c³, by Newton steps in log c."""
    for attempt in range(30):
        law = Tilted.of(log_mass, score, tilt)
        pole = POLE_ORDER / (n * tilt)
        newton_step = (pole - law.mean) / (tilt * law.variance + pole)
        if np.abs(newton_step).max() < 0.02:
            break
        damping = 0.8 ** max(attempt - 10, 0)
        tilt = tilt * np.exp(damping * newton_step.clip(-1, 1))
    return law


def _period(log_mass: Array, law: Tilted, std: Array, n: int) -> Array:
    """A circle so long that the sum does not wrap around it, by Chernoff's bound on each tail."""

    def reach(extra_tilt: Array) -> Array:
        growth = _log_moment(log_mass, law.score, law.tilt + extra_tilt) - law.cumulant
        return ((n - 1) * growth - LOG_ALIASING) / np.abs(extra_tilt)

    if_normal = math.sqrt(-2 * LOG_ALIASING / n) / std  # the best extra tilt for a normal sum
    above = np.minimum(reach(if_normal), reach(if_normal / 4))
    below = reach(-np.minimum(if_normal, law.tilt))
    highest_score = np.where(law.mass > 1e-26, law.score, 0).max(axis=1)
    return np.maximum(above, below) + highest_score


def _highest_frequency(law: Tilted, std: Array, n: int, panels: int) -> Array:
    """One that covers any revival of the transform, as in `Contour.first_count`."""
    mass, score = _by_panel(law.mass, panels), _by_panel(law.score, panels)
    panel_mass = mass.sum(axis=2).clip(1e-300)
    centred = score - (np.vecdot(mass, score) / panel_mass)[..., None]
    panel_variance = np.vecdot(mass, centred**2) / panel_mass
    frequency = 16 / (std * math.sqrt(n))
    while True:
        panel_damping = np.minimum(panel_variance * frequency[:, None] ** 2 / 3, 0.3)
        damping = n * np.vecdot(panel_mass, panel_damping)
        may_revive = (frequency < 2 * math.pi / std) & (damping <= 30)
        if not may_revive.any():
            return frequency
        frequency = np.where(may_revive, 1.5 * frequency, frequency)


def _pieces(log_mass: Array, law: Tilted, frequency: Array, panels: int) -> Array:
    """Into how many pieces each rule needs each panel cut, as in `ScoreLaw.refine`."""
    floor = law.cumulant[:, None] + LOG_NEGLIGIBLE
    height = _by_panel(log_mass + law.tilt[:, None] * law.score - floor, panels).clip(0)
    highest = height.max(axis=2)
    phase = frequency[:, None] * np.ptp(_by_panel(law.score, panels), axis=2)
    load = highest - height.min(axis=2) + np.where(highest > 0, phase, 0)
    return np.ceil(load / PANEL_CAPACITY).clip(1)


def _invert(
    law: Tilted, figures: Array, step: Array, count: Array, n: int
) -> tuple[Array, Array, Mask]:
    """The tilted E[figure; G > 0], its error, and whether that is small enough.

    It is (1 / π) ∫₀^∞ Re[φₐ(t) φ(t)ⁿ⁻¹ / (tilt + it)] dt, where φ is the characteristic function of
    the tilted score, and φₐ is the same with each node weighted by the figure.
    """
    active = (law.mass * np.abs(figures).max(axis=0)).max(axis=0) > 1e-18 / n
    score, mass, figures = law.score[:, active], law.mass[:, active], figures[:, active]
    # Frequency number a × side + b has the product of two waves, so the sums are matrix products.
    side = math.ceil(math.sqrt(count.max()))
    fine = _waves(step[:, None] * score, side)
    coarse = _waves(side * step[:, None] * score, side)

    def change(weight: Array, blocks: int) -> Complex:
        """Σ weight × (wave − 1) at the first `blocks` × `side` frequencies."""
        # (1 + coarse)(1 + fine) − 1 = coarse × fine + fine + coarse, and the first coarse is 0.
        weighted = np.concatenate([weight[:, None], coarse[:, 1:blocks] * weight[:, None]], axis=1)
        sums = weighted @ fine.mT
        sums[:, 1:] += sums[:, :1] + weighted[:, 1:].sum(axis=2, keepdims=True)
        return sums.reshape(len(score), -1)

    frequency = step[:, None] * np.arange(side**2)
    kernel = step[:, None] / math.pi / (law.tilt[:, None] + 1j * frequency)
    kernel[:, 0] /= 2
    kernel *= np.exp(special.xlog1py(n - 1, change(mass, side)))
    size = np.abs(kernel)

    # Most frequencies serve only to show that the transform has died for good.
    last_alive = np.flatnonzero((size > 1e-18).any(axis=0)).max(initial=0)
    blocks = 1 + int(last_alive) // side
    weights = mass * figures[:, None]
    transforms = [change(weight, blocks) + weight.sum(axis=1, keepdims=True) for weight in weights]
    tail = (kernel[:, : blocks * side] * transforms).real.sum(axis=2).T

    extent = mass @ np.abs(figures.T)
    truncation = 4 * size[:, side**2 // 2 :].sum(axis=1, keepdims=True) * extent
    rounding = (32 * EPS * size.sum(axis=1, keepdims=True) + 2 * math.exp(LOG_ALIASING)) * extent
    error = truncation + rounding * math.sqrt(n)
    # A total that passes through zero is judged against one agent's share of its gross size.
    scale = np.maximum(np.abs(tail), extent * tail[:, :1] / n)
    accurate = (truncation <= AIM * scale) & (error <= 1e-7 * scale)
    return tail, error, accurate.all(axis=1)


def _waves(angle: Array, count: int) -> Complex:
    """exp(i k × angle) − 1 for each k below `count`, with relative accuracy at small angles."""
    waves = np.zeros((count, *angle.shape), complex)
    first = -2 * np.sin(angle / 2) ** 2 + 1j * np.sin(angle)
    turn = 1 + first
    for k in range(1, count):
        np.multiply(waves[k - 1], turn, out=waves[k])
        waves[k] += first
    return waves.swapaxes(0, 1)


def _rate(nodes: Nodes, law: Tilted) -> tuple[Array, Mask]:
    """−min log M(c), by Newton steps down from the contour's tilt, and whether they converged."""
    for attempt in range(12):
        fall = law.mean**2 / law.variance / 2  # of log M, in the next step
        converged = fall <= 1e-8 * np.abs(law.cumulant) + 1e-24
        if converged.all() or attempt == 11:
            break
        newton = (law.tilt - law.mean / law.variance).clip(law.tilt / 100, 2 * law.tilt)
        law = Tilted.of(nodes.log_mass, law.score, np.where(converged, law.tilt, newton))
    return (fall - _precise_cumulant(nodes, law)).clip(0), converged


def _precise_cumulant(nodes: Nodes, law: Tilted) -> Array:
    """The cumulant with relative accuracy near zero, because n will multiply it."""
    mass, exponent = np.exp(nodes.log_mass), law.tilt[:, None] * law.score
    change = np.expm1(exponent.clip(max=600)) @ mass / mass.sum()
    return np.where(np.abs(law.cumulant) > 0.1, law.cumulant, np.log1p(change.clip(-0.5)))


def _log_moment(log_mass: Array, score: Array, tilt: Array) -> Array:
    """log M(tilt) for each row of `score`."""
    exponent = log_mass + tilt[:, None] * score
    peak = exponent.max(axis=1)
    return peak + np.log(np.exp((exponent - peak[:, None]).clip(-300)).sum(axis=1))


def _by_panel(values: Array, panels: int) -> Array:
    return values[:, : panels * ORDER].reshape(len(values), panels, ORDER)
