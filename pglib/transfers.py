"""The exact transfer of a rule: its pivot at every signal, from which the channel makes g."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pglib.aggregate import LOG_UNDERFLOW, MOST_FREQUENCIES
from pglib.channels import PivotCurve, SignalSpace
from pglib.errors import AccuracyError
from pglib.pivot import Contour
from pglib.quadrature import Array, through
from pglib.scores import TIE, Mesh

if TYPE_CHECKING:
    from pglib.rules import Rule


def promised_residual(n: int) -> float:
    """The largest error in the expected payment of any report, over the width of the support."""
    return 1e-8 if n >= 25 else 1e-5


def exact_transfer(rule: Rule) -> Callable[[Array], Array]:
    """The function from a signal on the unit scale to the payment in the user's units."""
    economy, space = rule.economy, rule.economy._signals.space
    prior, promise = economy.prior, promised_residual(economy.n)
    # An error in Q reaches T through xQ and through its integral.
    weight = 1 + max(abs(prior.low), abs(prior.high)) / prior.width
    best = math.inf
    for pivot, error in _pivots(rule, space):
        best = min(best, weight * error)
        if best <= promise / 2:
            transfer, residual = economy._unit_channel._transfer(pivot)
            if best + residual <= promise:
                return lambda y: prior.low * _chance(pivot, space, y) + prior.width * transfer(y)
            best += residual
            break
    raise AccuracyError(
        f"The transfer for n={economy.n} has an estimated residual of {best:.1e} of the width, "
        f"above the promised {promise:g}. Move the multiplier a little or change the noise. Under "
        'Laplace or logistic noise, payments="pivot" needs no such computation.'
    )


def _chance(pivot: PivotCurve, space: SignalSpace, signal: Array) -> Array:
    if pivot.panels is None:
        return pivot.atoms[np.searchsorted(space.atoms, signal)]
    signal = signal.clip(pivot.panels.x[0], pivot.panels.x[-1])
    chance = pivot.panels(signal)
    for atom, value in zip(space.atoms, pivot.atoms, strict=True):
        chance[signal == atom] = value
    return chance


def _pivots(rule: Rule, space: SignalSpace) -> Iterator[tuple[PivotCurve, float]]:
    """Ever better pivots, each with an estimate of its largest error in Q."""
    n, coin, law = rule.economy.n, rule.tie_probability, rule._law
    start = law.observation.likely_from
    law = replace(law, edges=np.unique(law.edges.clip(start, 1 - start)))
    # The chance of not building is a pivot too: that of the negated score, with the other coin.
    sides = [(law.negated(), True), (law, False)] if law.mean > 0 else [(law, False)]
    contours = []
    for side, negated in sides:
        if side.never_positive:
            tied = side.base.atomic & (side.base.score >= -TIE)
            chance = tied * (side.base.tilted(0) @ tied) ** (n - 1)
            yield _curve(side.base, 1 - (1 - coin) * chance if negated else coin * chance), 0.0
            return
        with suppress(AccuracyError):
            contour = Contour(side, n, np.empty(0), lambda nodes: 0 * nodes.signal, pointwise=True)
            if contour.log_largest_pivot < LOG_UNDERFLOW:
                yield _curve(side.base, np.full_like(side.base.score, negated)), 0.0
                return
            # The rarer decision keeps more digits, but a heavy tail can make it far dearer.
            cost = contour.first_count() if n > 1 else 32
            contours.append((cost / 8 if negated else cost, cost, negated, contour))
    for _, count, negated, contour in sorted(contours, key=lambda option: option[0]):
        with suppress(AccuracyError):
            while count <= MOST_FREQUENCIES:
                yield _estimate(contour, count, negated, coin, space)
                count *= 4


def _estimate(
    contour: Contour, count: int, negated: bool, coin: float, space: SignalSpace
) -> tuple[PivotCurve, float]:
    pivot = contour.pivot(count)
    mesh, others = pivot.mesh, contour.n - 1
    untilt = np.exp(contour.tilt * mesh.score + others * mesh.cumulant(contour.tilt)) * pivot.active
    bands = untilt * (pivot.strict + (1 - coin if negated else coin) * pivot.tied)
    gap = bands[0] - bands[1]
    change, error = _curve(mesh, gap), float(np.abs(gap).max())
    if change.panels is not None:
        # The noise smooths a ripple in p. Two integrations by parts bound what is left of it in Q.
        once, twice = change.panels.antiderivative(), change.panels.antiderivative(2)
        ripple = 2 * np.abs(twice(mesh.nodes.signal)).max() / space.scale + abs(
            once(mesh.edges[-1])
        )
        error = min(error, ripple / space.scale + np.abs(change.atoms).max(initial=0))
    chance = 1 - bands[0] if negated else bands[0]
    return _curve(mesh, chance), error + pivot.rounding * untilt.max()


def _curve(mesh: Mesh, chance: Array) -> PivotCurve:
    smooth = mesh.by_panel(chance)
    panels = through(mesh.edges, smooth) if smooth.size else None
    return PivotCurve(panels, chance[smooth.size :], np.exp(mesh.nodes.log_mass[smooth.size :]))
