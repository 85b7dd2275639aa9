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
from pglib.base.quadrature import EPS, ORDER, Array, Mask, subdivide
from pglib.engine.aggregate import Expectation, complement_of
from pglib.engine.contour import LOG_ALIASING
from pglib.engine.posteriors import Nodes
from pglib.engine.scores import LOG_NEGLIGIBLE, PANEL_CAPACITY, POLE_ORDER
from pglib.engine.unit_economy import UnitEconomy, score_weights

MOST_FREQUENCIES = 1024
MOST_PIECES = 6  # into which one rule may ask that a shared panel be cut
IN_CACHE = 4  # rules whose tables of waves fit in the processor's cache together
AIM = 1e-10  # the relative error of truncation


class Tilted(NamedTuple):
    """The laws of the scores, each reweighted by exp(tilt × score)."""

    mass: Array
    cumulant: Array
    mean: Array
    variance: Array

    @classmethod
    def of(cls, log_mass: Array, score: Array, tilt: Array) -> "Tilted":
        exponent = log_mass + tilt[:, None] * score
        peak = exponent.max(axis=1)
        mass = np.exp((exponent - peak[:, None]).clip(-300))
        total = mass.sum(axis=1)
        mass *= (exponent > peak[:, None] - 300) / total[:, None]
        mean = np.vecdot(mass, score)
        return cls(mass, peak + np.log(total), mean, np.vecdot(mass, (score - mean[:, None]) ** 2))


def estimates(economy: UnitEconomy, multipliers: Array) -> dict[int, tuple[Expectation, float]]:
    """By position, each plain rule's estimate of building and of both values, and its rate."""
    table, n, offset = economy.table, economy.n, economy.offset
    if table.edges.size == 1 or n == 1:
        return {}
    weights = np.array([score_weights(multiplier) for multiplier in multipliers]).reshape(-1, 2)
    weights /= weights.sum(axis=1, keepdims=True)
    edges, nodes = table.edges, table.nodes(table.edges)
    score = offset + weights @ [nodes.value, nodes.virtual]
    rises = (np.diff(score[:, np.argsort(nodes.signal, kind="stable")]) > -1e-13).all(axis=1)
    # The rarer decision is the one to compute, and not building is building under minus the score.
    sign = np.where(score @ np.exp(nodes.log_mass) > 0, -1.0, 1.0)
    rows = np.flatnonzero(rises & ((sign[:, None] * score).max(axis=1) > 1e-3))
    tilt = np.full(rows.size, 1 / math.sqrt(n))
    for _ in range(4):
        if not rows.size:
            return {}
        score = sign[rows, None] * (offset + weights[rows] @ [nodes.value, nodes.virtual])
        tilt, law = _saddle(nodes.log_mass, score, tilt, n)
        step, count = _frequencies(nodes.log_mass, score, tilt, law, n, edges.size - 1)
        pieces = _pieces(nodes.log_mass, score, tilt, law, step * count, edges.size - 1)
        atomic = law.mass[:, (edges.size - 1) * ORDER :].sum(axis=1)
        plain = (n * atomic ** (n - 1) <= 1e-14) & (count <= MOST_FREQUENCIES)
        plain &= pieces.max(axis=1) <= MOST_PIECES
        if table.open_ended:
            plain &= law.mass[:, [0, -1]].max(axis=1) <= 1e-20
        rows, tilt = rows[plain], tilt[plain]
        if rows.size and pieces[plain].max() == 1:
            break
        edges = subdivide(edges, pieces[plain].max(axis=0, initial=1).astype(np.intp))
        nodes = table.nodes(edges)
    else:
        return {}
    score, step, law = score[plain], step[plain], Tilted(*(part[plain] for part in law))
    figures = np.array([np.ones_like(nodes.value), offset + nodes.value, offset + nodes.virtual])
    groups = np.array_split(np.arange(rows.size), math.ceil(rows.size / IN_CACHE))
    count = count[plain]
    parts = [_invert(score[g], law.mass[g], figures, tilt[g], step[g], count[g], n) for g in groups]
    tail, error, accurate = map(np.concatenate, zip(*parts, strict=True))
    cumulant = _cumulant(nodes, score, tilt, law)
    rate, settled = _rate(nodes, score, tilt)
    shift = 2 * EPS + table.error * np.minimum(1.0, tilt * np.sqrt(law.variance))
    scale_error = n * (tilt * shift + 16 * EPS * np.abs(cumulant)) + 16 * table.error
    means, found = np.array([1.0, economy.prior.mean / economy.prior.width, offset]), {}
    for i in np.flatnonzero(accurate & settled & (scale_error < 1e-7)):
        side = Expectation(n * cumulant[i], tail[i], np.zeros(3), error[i], scale_error[i])
        found[int(rows[i])] = (
            side if sign[rows[i]] > 0 else complement_of(side, means),
            float(rate[i]),
        )
    return found


def _saddle(log_mass: Array, score: Array, tilt: Array, n: int) -> tuple[Array, Tilted]:
    """Roughly the tilt under which n scores sum to zero, by Newton steps in its logarithm."""
    for attempt in range(30):
        law, pole = Tilted.of(log_mass, score, tilt), POLE_ORDER / (n * tilt)
        change = (pole - law.mean) / (tilt * law.variance + pole)
        if np.abs(change).max() < 0.02 or attempt == 29:
            break
        tilt = tilt * np.exp(change.clip(-1, 1) * 0.8 ** max(attempt - 10, 0))
    return tilt, law


def _frequencies(
    log_mass: Array, score: Array, tilt: Array, law: Tilted, n: int, panels: int
) -> tuple[Array, Array]:
    """The step that keeps the sum from wrapping around, and the count that covers any revival."""
    spread = np.maximum(np.sqrt(law.variance), 0.1 / (n * tilt))
    trial = math.sqrt(-2 * LOG_ALIASING / n) / spread
    reach = []
    for shifts in ([trial, trial / 4], [-np.minimum(trial, tilt)]):
        growth = [_log_mean(log_mass, score, tilt + shift) - law.cumulant for shift in shifts]
        reach.append((((n - 1) * np.array(growth) - LOG_ALIASING) / np.abs(shifts)).min(axis=0))
    step = 2 * math.pi / (np.max(reach, axis=0) + np.where(law.mass > 1e-26, score, 0).max(axis=1))

    mass, score = _by_panel(law.mass, panels), _by_panel(score, panels)
    weight = mass.sum(axis=2).clip(1e-300)
    centred = score - (np.vecdot(mass, score) / weight)[..., None]
    variance, top = np.vecdot(mass, centred**2) / weight, 16 / (spread * math.sqrt(n))
    while True:
        damping = np.vecdot(weight, np.minimum(variance * top[:, None] ** 2 / 3, 0.3))
        if not (higher := (top < 2 * math.pi / spread) & (n * damping <= 30)).any():
            return step, np.maximum(np.ceil(top / step), 32)
        top = np.where(higher, 1.5 * top, top)


def _pieces(
    log_mass: Array, score: Array, tilt: Array, law: Tilted, top: Array, panels: int
) -> Array:
    """Into how many pieces each rule needs each panel cut, as in `ScoreLaw.refine`."""
    height = log_mass + tilt[:, None] * score - (law.cumulant[:, None] + LOG_NEGLIGIBLE)
    height = _by_panel(height, panels).clip(0)
    highest, phase = height.max(axis=2), top[:, None] * np.ptp(_by_panel(score, panels), axis=2)
    load = highest - height.min(axis=2) + (highest > 0) * phase
    return np.ceil(load / PANEL_CAPACITY).clip(1)


def _invert(
    score: Array, mass: Array, figures: Array, tilt: Array, step: Array, count: Array, n: int
) -> tuple[Array, Array, Mask]:
    """The tilted E[figure; G > 0], its error, and whether that is small enough."""
    active = (mass * np.abs(figures).max(axis=0)).max(axis=0) > 1e-18 / n
    score, mass, figures = score[:, active], mass[:, active], figures[:, active]
    # Frequency number a × side + b has the product of two waves, so the sums are matrix products.
    side = math.ceil(math.sqrt(count.max()))
    fine, coarse = (_waves(k * step[:, None] * score, side) for k in (1, side))

    def change(weight: Array, blocks: int) -> Complex:
        """Σ weight × (wave − 1) at the first `blocks` × `side` frequencies."""
        weighted = np.concatenate([weight[:, None], coarse[:, 1:blocks] * weight[:, None]], axis=1)
        sums = weighted @ fine.mT
        sums[:, 1:] += sums[:, :1] + weighted[:, 1:].sum(axis=2, keepdims=True)
        return sums.reshape(len(score), -1)

    kernel = step[:, None] / math.pi / (tilt[:, None] + 1j * step[:, None] * np.arange(side**2))
    kernel[:, 0] /= 2
    kernel *= np.exp(special.xlog1py(n - 1, change(mass, side)))
    # Most frequencies serve only to show that the transform has died for good.
    blocks = 1 + int(np.flatnonzero((np.abs(kernel) > 1e-18).any(axis=0)).max(initial=0)) // side
    transforms = [change(w, blocks) + w.sum(axis=1, keepdims=True) for w in mass * figures[:, None]]
    tail = (kernel[:, : blocks * side] * transforms).real.sum(axis=2).T
    size, extent = np.abs(kernel), mass @ np.abs(figures.T)
    truncation = 4 * size[:, side**2 // 2 :].sum(axis=1, keepdims=True) * extent
    rounding = (32 * EPS * size.sum(axis=1, keepdims=True) + 2 * math.exp(LOG_ALIASING)) * extent
    error = truncation + rounding * math.sqrt(n)
    # A total that passes through zero is judged against one agent's share of its gross size.
    scale = np.maximum(np.abs(tail), extent * tail[:, :1] / n)
    return tail, error, ((truncation <= AIM * scale) & (error <= 1e-7 * scale)).all(axis=1)


def _waves(angle: Array, count: int) -> Complex:
    """exp(i k × angle) − 1 for each k below `count`, with relative accuracy at small angles."""
    waves = np.zeros((count, *angle.shape), complex)
    first = -2 * np.sin(angle / 2) ** 2 + 1j * np.sin(angle)
    turn = 1 + first
    for k in range(1, count):
        np.multiply(waves[k - 1], turn, out=waves[k])
        waves[k] += first
    return waves.swapaxes(0, 1)


def _rate(nodes: Nodes, score: Array, tilt: Array) -> tuple[Array, Mask]:
    """Minus the least cumulant, by Newton steps down from the contour's tilt."""
    for _ in range(12):
        law = Tilted.of(nodes.log_mass, score, tilt)
        gain = law.mean**2 / law.variance / 2
        if (settled := gain <= 1e-8 * np.abs(law.cumulant) + 1e-24).all():
            break
        tilt = np.where(settled, tilt, (tilt - law.mean / law.variance).clip(tilt / 100, 2 * tilt))
    return (gain - _cumulant(nodes, score, tilt, law)).clip(0), settled


def _cumulant(nodes: Nodes, score: Array, tilt: Array, law: Tilted) -> Array:
    """The cumulant with relative accuracy near zero, because n will multiply it."""
    mass, exponent = np.exp(nodes.log_mass), tilt[:, None] * score
    change = np.expm1(exponent.clip(max=600)) @ mass / mass.sum()
    return np.where(np.abs(law.cumulant) > 0.1, law.cumulant, np.log1p(change.clip(-0.5)))


def _log_mean(log_mass: Array, score: Array, tilt: Array) -> Array:
    exponent = log_mass + tilt[:, None] * score
    peak = exponent.max(axis=1)
    return peak + np.log(np.exp((exponent - peak[:, None]).clip(-300)).sum(axis=1))


def _by_panel(values: Array, panels: int) -> Array:
    return values[:, : panels * ORDER].reshape(len(values), panels, ORDER)
