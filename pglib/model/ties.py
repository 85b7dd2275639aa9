"""The multipliers at which revenue jumps, and the coin that meets a target inside a jump.

A profile of signals with the mean posterior value v > 0 and the mean virtual value j < 0 has the
mean score v + λj. So it ties at λ = −v / j, and is built only below that.
"""

import math

import numpy as np
from scipy.special import softmax

from pglib.base.quadrature import Array
from pglib.engine.atoms import Atoms
from pglib.engine.scores import TIE, Mesh, ScoreLaw
from pglib.model.mechanism import REVENUE, Estimated, Mechanism

NEWTON_STEPS = 8


def nearest_tie(rule: Mechanism) -> Mechanism | None:
    """The rule that ties on the profile of atoms closest to this rule's threshold, if any."""
    economy = rule.economy
    for _ in range(NEWTON_STEPS):
        beliefs = _nearest_profile(rule.law, economy.n)
        if beliefs is None:
            return None
        value, virtual = beliefs + economy.offset
        if virtual >= 0 or value < -TIE:
            return None  # every multiplier makes the same decision on this profile
        previous = rule
        rule = Mechanism(economy, max(value, 0) / -virtual)
        # One step is exact, unless an atom is an ironed interval, whose ends move with λ.
        ironed = previous.law.pools or rule.law.pools
        if not ironed or math.isclose(previous.multiplier, rule.multiplier, rel_tol=1e-9):
            break
    return rule


def with_coin(rule: Mechanism, target: float) -> Mechanism | None:
    """`rule` with the tie probability that meets the target, if that lies inside its jump.

    With the tie probability p, revenue is E[ΣĴ; ΣS > 0] + p E[ΣĴ; ΣS = 0].
    """
    estimate = rule.estimate
    # A target of zero needs no unit, which may have underflowed.
    unit = math.exp(estimate.log_scale) * rule.units[REVENUE] if target else 1.0
    without_ties = unit * estimate.strict[REVENUE]
    from_ties = unit * estimate.tied[REVENUE]
    if from_ties < 0 and without_ties + from_ties <= target <= without_ties:
        coin = min((without_ties - target) / -from_ties, 1.0)
        return Estimated(rule.economy, rule.multiplier, coin, known=estimate)
    return None


def _nearest_profile(law: ScoreLaw, n: int) -> Array | None:
    """(v, j) on the unit scale, for the profile of atoms whose total score is nearest to zero."""
    # Profiles are listed under the tilt towards the rarer decision, where the threshold is typical.
    usually_builds = law.mean > 0
    if usually_builds:
        law = law.negated()
    if law.never_positive or law.dither:
        # The decision is certain, or a dither smooths every jump until it is. The nearest tie has
        # every agent at one end of the signals.
        return _beliefs_at_end(law, 0 if usually_builds else -1)
    if not law.base.atomic.any():
        return None

    tilt, mesh = law.saddle(n)
    atoms = Atoms.of(mesh, mesh.tilted(tilt))
    if not atoms.mass.any() or not atoms.matter(n):
        return None
    profiles = atoms.profiles(n)
    if not profiles.total.size:
        return None
    nearest = np.abs(profiles.total).argmin()
    shares = profiles.counts[nearest] / n
    return shares @ np.array([_beliefs_on_atom(mesh, score) for score in atoms.score])


def _beliefs_at_end(law: ScoreLaw, end: int) -> Array:
    """x̂ and Ĵ at the lowest signal (`end` is 0) or the highest (−1), or on its atom."""
    signals, scores = law.curve
    if scores[end] in law.base.score[law.base.atomic]:
        return _beliefs_on_atom(law.base, scores[end])
    beliefs = law.observation.beliefs(signals[[end]])
    return np.append(beliefs.value, beliefs.virtual)


def _beliefs_on_atom(mesh: Mesh, score: float) -> Array:
    """The means of x̂ and Ĵ over the signals that make up the atom at `score`."""
    nodes = mesh.nodes
    on_atom = mesh.atomic & (mesh.score == score)
    return np.array([nodes.value, nodes.virtual])[:, on_atom] @ softmax(nodes.log_mass[on_atom])
