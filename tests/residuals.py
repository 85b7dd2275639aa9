"""The mean of a payment over the noise, by a quadrature that shares no code with pglib."""

import numpy as np
from oracles import NOISE

REACH = {"gaussian": 11, "laplace": 1, "logistic": 34}
# The outer nodes all but touch the ends of a cell, so that a jump cannot hide beyond them.
NODES = (1 - 1e-7) * np.cos(np.linspace(0, np.pi, 15))
WEIGHTS = np.linalg.solve(np.polynomial.legendre.legvander(NODES, 14).T, 2 * np.eye(15)[0])


def mean_payments(payment, channel, prior, reports, tolerance=1e-11):
    """∫ payment(y) k(y | r) dy for each report r, halving each cell until it settles."""
    noise, scale = NOISE[channel.name](scale=channel.scale), channel.scale
    reach = REACH[channel.name] * scale
    around = np.ravel(reports[:, None] + scale * np.arange(-34, 35))
    edges = np.union1d(around, [prior.low, prior.high]).clip(prior.low - reach, prior.high + reach)
    edges = np.unique(edges)

    def cells(left, right):
        half = (right - left)[:, None] / 2
        y = left[:, None] + half * (1 + NODES)
        return (noise.pdf(y - reports[:, None, None]) * payment(y) * half) @ WEIGHTS

    # Beyond the reach, the payment is constant or the chance is negligible.
    total = payment(edges[:1]) * noise.cdf(edges[0] - reports)
    total += payment(edges[-1:]) * noise.sf(edges[-1] - reports)
    left, right = edges[:-1], edges[1:]
    for depth in range(40):
        cut = left + 0.47 * (right - left)
        parts = cells(left, cut) + cells(cut, right)
        rough = np.abs(parts - cells(left, right)).max(axis=0) > tolerance * prior.width
        rough = (rough | (depth < 2)) & (right - left > 1e-11 * scale)
        total += parts[:, ~rough].sum(axis=1)
        left, right = np.append(left[rough], cut[rough]), np.append(cut[rough], right[rough])
        if not left.size:
            return total
    raise AssertionError("The quadrature did not settle.")


def residual(rule, payment=None, tolerance=1e-11):
    """The largest gap between the mean payment and the envelope payment, over the width."""
    prior = rule.economy.prior
    reports = prior.low + prior.width * np.array([0, 0.003, 0.11, 0.3, 0.5, 0.62, 0.81, 0.99, 1])
    reports = reports.clip(prior.low, prior.high)
    payment = payment or (lambda y: rule.transfer(y).values)
    means = mean_payments(payment, rule.economy.channel, prior, reports, tolerance)
    return np.abs(means - rule.interim(reports).payment.values).max() / prior.width
