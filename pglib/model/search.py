"""The search for the multiplier of Theorem 4.1.

Revenue never falls as the multiplier λ rises, so the search is for a root of revenue − target. It
runs over x = log(1 + λ), because a balanced budget can need a λ of order n.

Revenue jumps up where a profile of atoms sums to zero, because the rule then stops building on
that profile. Such a profile always loses money, so one coin at the tie reaches any revenue inside
the jump. Brent's method would close in on a jump very slowly. So it pauses a few times, and tries
the multiplier at which the nearest profile ties.
"""

import math
from functools import lru_cache

from scipy.optimize import brentq

from pglib.base.errors import AccuracyError, InfeasibleTargetError
from pglib.engine.aggregate import promised_accuracy
from pglib.engine.unit_economy import UnitEconomy
from pglib.model.mechanism import CHANCE, REVENUE, Mechanism
from pglib.model.ties import nearest_tie, with_coin

# These are values of x, or distances between two of them.
FIRST_TRIAL = 0.75
LAST_TRIAL = 100.0  # a larger multiplier is as good as infinite
NARROW_BRACKET = 0.2  # where bisection hands over to Brent's method
PAUSES = (1e-2, 1e-3, 1e-5, 1e-8)  # the tolerances at which Brent's method looks for a jump
FINAL_TOLERANCE = 1e-17


def optimal_rule(economy: UnitEconomy, target: float) -> Mechanism:
    """The rule of greatest welfare whose expected revenue is at least `target`."""
    rule = _corner_solution(economy, target) or _interior_solution(economy, target)
    rule.estimate.checked(economy.n)
    return rule


@lru_cache(maxsize=64)
def shared_rule(economy: UnitEconomy, multiplier: float) -> Mechanism:
    """A rule that the searches for many targets all try, so that it is computed only once."""
    return Mechanism(economy, multiplier)


def _corner_solution(economy: UnitEconomy, target: float) -> Mechanism | None:
    """The answer if the target does not bind, or is the maximum revenue. A higher one raises."""
    unconstrained = shared_rule(economy, 0.0)
    if _surplus(unconstrained, target) >= 0:
        return unconstrained
    maximiser = _revenue_maximiser(economy, target)
    if target > 0:
        surplus = _surplus(maximiser, target)
        if surplus < 0:
            raise _infeasible(maximiser, target)
        if surplus == 0:
            return maximiser
    if target == 0 and maximiser.law.never_positive:
        # No profile makes money, so the budget balances only by building on those that lose none.
        if maximiser.tie_probability:
            return maximiser
        return nearest_tie(maximiser) or maximiser
    return None


def _revenue_maximiser(economy: UnitEconomy, target: float) -> Mechanism:
    """The rule at λ = ∞. Building at one of its ties costs no revenue, and adds welfare."""
    rule = shared_rule(economy, math.inf)
    if target >= 0 and rule.estimate.tied[CHANCE] > 0:
        return Mechanism(economy, math.inf, tie_probability=1.0)
    return rule


class _Trials:
    """The rules that one search has tried, by their x = log(1 + λ)."""

    def __init__(self, economy: UnitEconomy, target: float) -> None:
        self.economy, self.target = economy, target
        self.rules = {0.0: shared_rule(economy, 0.0)}

    def surplus(self, x: float, shared: bool = False) -> float:
        """The `_surplus` of the rule at x. A `shared` rule is kept for other searches too."""
        if x not in self.rules:
            make = shared_rule if shared else Mechanism
            self.rules[x] = make(self.economy, math.expm1(x))
        return _surplus(self.rules[x], self.target)

    def bracket(self) -> tuple[float, float]:
        """The closest trials on the two sides of the target."""
        high = min(x for x in self.rules if self.surplus(x) >= 0)
        low = max(x for x in self.rules if x < high)
        return low, high

    def root(self, tolerance: float) -> Mechanism:
        """The rule within `tolerance` of the x at which revenue passes the target."""
        return self.rules[brentq(self.surplus, *self.bracket(), xtol=tolerance, maxiter=200)]


def _interior_solution(economy: UnitEconomy, target: float) -> Mechanism:
    """The rule whose revenue equals the target."""
    trials = _Trials(economy, target)

    # Doubling and then bisection visit the same few multipliers whatever the target.
    low, high = 0.0, FIRST_TRIAL
    while trials.surplus(high, shared=True) < 0:
        if high > LAST_TRIAL:
            return _revenue_maximiser(economy, target)
        low, high = high, 2 * high
    while high - low > NARROW_BRACKET:
        middle = (low + high) / 2
        if trials.surplus(middle, shared=True) < 0:
            low = middle
        else:
            high = middle

    can_jump = any(trials.rules[x].law.base.atomic.any() for x in (low, high))
    if can_jump and (rule := _solution_at_a_pause(trials)):
        return rule
    rule = trials.root(FINAL_TOLERANCE)
    surplus = _surplus(rule, target)
    if surplus == 0:
        return rule
    if (tied := nearest_tie(rule)) and (solution := with_coin(tied, target)):
        return solution
    if abs(surplus) > promised_accuracy(economy.n):
        raise AccuracyError(
            f"Revenue passes the target {target} too steeply near multiplier={rule.multiplier} "
            f"to be met; the nearest is {rule.total(REVENUE)}. Move the target a little."
        )
    return rule


def _solution_at_a_pause(trials: _Trials) -> Mechanism | None:
    """Run Brent's method to ever finer tolerances, for as long as some tie could cause a jump."""
    for tolerance in PAUSES:
        rule = trials.root(tolerance)
        if _surplus(rule, trials.target) == 0:
            return rule
        if rule.law.dither and tolerance != PAUSES[-1]:
            break  # a dither smooths the jumps away
        tied = nearest_tie(rule)
        if tied is None:
            break
        # The same tie is often the nearest at several pauses, and is dear to compute.
        x = math.log1p(tied.multiplier)
        if x not in trials.rules or trials.rules[x].multiplier != tied.multiplier:
            trials.rules[x] = tied
        if solution := with_coin(trials.rules[x], trials.target):
            return solution
    return None


def _surplus(rule: Mechanism, target: float) -> float:
    """A number with the sign of revenue − target, which is exactly 0 if they agree within error.

    Revenue may underflow, so it is measured in units of the target: the result is
    asinh(revenue / |target|) − asinh(±1). For a target of zero it is asinh of the revenue in a
    round that builds. The asinh keeps a huge ratio from misleading Brent's method.
    """
    estimate, n = rule.estimate, rule.economy.n
    chance, _, revenue = estimate.scaled(rule.tie_probability)
    if chance <= 0 or math.isinf(target):
        return 1.0 if target <= 0 else -1.0
    error = estimate.error[REVENUE] + estimate.scale_error * abs(revenue)
    negligible = 1e-9 * chance / n  # a billionth of the width, in each round that builds

    if target == 0:
        if abs(revenue) <= min(error / 8, negligible):
            return 0.0
        return math.asinh(n * revenue / chance)

    log_factor = estimate.log_scale + math.log(rule.units[REVENUE]) - math.log(abs(target))
    factor = math.exp(min(log_factor, 600))  # from the estimate's units to those of the target
    ratio = factor * revenue
    goal = math.copysign(1, target)
    # A target within rounding of zero is met as closely as zero would be.
    close_enough = max(1e-6, factor * negligible)
    if abs(ratio - goal) <= min(factor * error / 8, close_enough) + 1e-13:
        return 0.0
    return math.asinh(ratio) - math.asinh(goal)


def _infeasible(maximiser: Mechanism, target: float) -> InfeasibleTargetError:
    most = maximiser.total(REVENUE)
    log_most = maximiser.log_total(REVENUE)
    underflows = most == 0 and log_most > -math.inf
    shown = f"exp({log_most:.8g})" if underflows else f"{most:.8g}"
    return InfeasibleTargetError(
        f"revenue={target:.8g} cannot be raised: the maximum revenue of this economy is {shown}. "
        "Lower the target; a negative one is a subsidy."
    )
