"""The figures that describe a rule, and their numerical errors, read from its `Mechanism`."""

import math

import numpy as np

from pglib.engine.unit_economy import log_first_best, score_weights
from pglib.model.mechanism import CHANCE, REVENUE, TOTALS, WELFARE, Mechanism


def build_probability(rule: Mechanism) -> float:
    """E[q], kept between 0 and 1 in spite of rounding."""
    return min(max(rule.total(CHANCE), 0.0), 1.0)


def log_build_probability(rule: Mechanism) -> float:
    """log E[q]. Where building is likely, it comes from the small chance of not building."""
    outcome = rule.outcome
    if outcome.below is not None and build_probability(rule) > 0.5:
        unbuilt = outcome.below[CHANCE] + (1 - rule.tie_probability) * outcome.tied[CHANCE]
        return math.log1p(-unbuilt) if unbuilt > 0 else 0.0
    return min(rule.log_total(CHANCE), 0.0)


def tie_mass(rule: Mechanism) -> float:
    """P(ΣS = 0)."""
    return math.exp(rule.outcome.log_scale) * float(rule.outcome.tied[CHANCE])


def efficiency(rule: Mechanism) -> float:
    """E[q ΣX] / E[(ΣX)₊], divided on the log scale since both may underflow."""
    return math.exp(rule.log_total(WELFARE) - log_first_best(rule.economy.prior, rule.economy.n))


def ironing_gap(rule: Mechanism) -> float:
    """What the unironed score adds to welfare + λ × revenue, which no truthful rule can exceed."""
    if not rule.law.pools:
        return 0.0
    unironed = Mechanism(rule.economy, rule.multiplier, rule.tie_probability, ironed=False)
    on_welfare, on_revenue = score_weights(rule.multiplier)
    welfare_gain = unironed.total(WELFARE) - rule.total(WELFARE)
    revenue_gain = unironed.total(REVENUE) - rule.total(REVENUE)
    return max(on_welfare * welfare_gain + on_revenue * revenue_gain, 0.0)


def summary(rule: Mechanism, rate: float) -> dict[str, float]:
    """The variables of `Rule.summary`, for a score with this Cramér rate."""
    economy, outcome = rule.economy, rule.outcome
    figures = {
        "multiplier": rule.multiplier,
        "tie_probability": rule.tie_probability,
        "tie_mass": tie_mass(rule),
        "log_build_probability": log_build_probability(rule),
        "build_probability": build_probability(rule),
        "welfare": rule.total(WELFARE),
        "revenue": rule.total(REVENUE),
        "efficiency": efficiency(rule),
        "rate": rate,
        "first_best_welfare": math.exp(log_first_best(economy.prior, economy.n)),
    }
    scaled = outcome.scaled(rule.tie_probability)
    scaled_error = outcome.error + outcome.scale_error * np.abs(scaled)
    errors = math.exp(outcome.log_scale) * rule.units * scaled_error
    figures |= {f"{name}_error": error for name, error in zip(TOTALS, errors, strict=True)}
    # The absolute error of a logarithm is the relative error of its argument.
    relative_error = scaled_error[CHANCE] / scaled[CHANCE] if scaled[CHANCE] > 0 else 0.0
    return figures | {"log_build_probability_error": relative_error}
