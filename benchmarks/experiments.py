"""The paper's nine experiments, on the grids of the authors' result tables and without plots.

Figures that the authors simulate are computed exactly, except those of Experiment 6.
"""

import math
import sys

import endpoint
import numpy as np
import xarray as xr
from scipy import optimize
from scipy.interpolate import CubicSpline
from timing import Row, apart, seconds

import pglib as pg
from pglib.fredholm import Tikhonov

BASE = [pg.Gaussian(scale=0.4), pg.Laplace(scale=0.5), pg.Logistic(scale=0.5)]
FAMILIES = [pg.Gaussian, pg.Laplace, pg.Logistic]
SYMMETRIC, TILTED, UNIT = (pg.Prior.uniform(*ends) for ends in [(-1, 1), (-0.5, 1.5), (0, 1)])


def summary(prior: pg.Prior, channel: pg.Channel, n: int, multiplier: float) -> xr.Dataset:
    """The authors build at a tie."""
    return pg.Economy(prior, channel, n).rule(multiplier, tie_probability=1).summary()


def scores() -> xr.Dataset:
    def curve(channel: pg.Channel, multiplier: float) -> dict[str, object]:
        rule = pg.Economy(SYMMETRIC, channel, 1).rule(multiplier)
        zero = optimize.brentq(lambda y: rule.score(y).item(), -4, 4)
        return {"score": rule.score(np.linspace(-4, 4, 2001)), "zero": zero}

    return pg.sweep(curve, channel=BASE, multiplier=[0, 0.3, 0.7, 1.5])


def knife_edge() -> xr.Dataset:
    return pg.sweep(
        lambda channel, n: pg.Economy(TILTED, channel, n).frontier(
            np.arange(41) / 20, tie_probability=1
        ),
        channel=BASE,
        n=[25, 50, 100, 200, 500],
    )


def square_root_revenue() -> xr.Dataset:
    return pg.sweep(
        lambda channel, n: summary(UNIT, channel, n, math.inf),
        channel=BASE,
        n=[25, 50, 100, 200, 500, 1000, 2000],
    )


def exponential_decay() -> xr.Dataset:
    return pg.sweep(
        lambda scale, n: summary(TILTED, pg.Gaussian(scale=scale), n, 1.5),
        scale=[0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2],
        n=[20, 40, 60, 80, 120, 160],
    )


def fredholm_inversion() -> xr.Dataset:
    def invert(scale: float) -> xr.Dataset:
        solver = Tikhonov(pg.Economy(UNIT, pg.Gaussian(scale=scale), 50).rule(1))
        fits = pg.sweep(solver.fit, alpha=[1e-5, 1e-4, 1e-3])
        return fits.assign(singular_value=solver.singular_values)

    return pg.sweep(invert, scale=[0.1, 0.2, 0.4, 0.7, 1])


def approximate_privacy() -> xr.Dataset:
    def figures(
        channel: type[pg.Laplace], prior: pg.Prior, epsilon: float = 1, multiplier: float = 0
    ) -> xr.Dataset:
        return summary(prior, channel.calibrate(2, epsilon=epsilon, delta=1e-5), 100, multiplier)

    welfare = pg.sweep(
        lambda **point: figures(prior=SYMMETRIC, **point),
        channel=FAMILIES,
        epsilon=[0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6],
    )
    revenue = pg.sweep(
        lambda **point: figures(prior=TILTED, **point),
        channel=FAMILIES,
        multiplier=[0, 0.3, 0.6, 1, 1.3, 1.6, 2],
    )
    return pg.bundle({"welfare": welfare, "revenue": revenue})


def frontiers() -> xr.Dataset:
    shares = np.linspace(0, 1, 61)

    def best(channel: type[pg.Laplace], epsilon: float) -> xr.Dataset:
        """The rule for each share of maximum revenue, from one search for all the multipliers."""
        economy = pg.Economy(pg.Prior.beta(2, 2, 0, 2), channel(scale=2 / epsilon), 100)
        most = economy.max_revenue

        # By the central limit theorem, √(−log share) is nearly in proportion to 1 / λ. So each
        # frontier, read backwards on those scales, gives better multipliers for the next.
        result = economy.frontier([0, *np.geomspace(1, 1e4, 40), math.inf])
        for _ in range(8):
            reached = result.revenue.values[::-1] / most
            known = (reached > 1e-3) & (reached < 1 - 1e-4)
            distance = np.sqrt(-np.log(reached[known]))
            backwards = CubicSpline(distance, 1 / result.multiplier.values[::-1][known])
            multipliers = 1 / backwards(np.sqrt(-np.log(shares[1:-1])))
            result = economy.frontier([0, *multipliers, math.inf])
            if np.abs(result.revenue.values / most - shares).max() <= 1e-7:
                break
        np.testing.assert_allclose(result.revenue / most, shares, atol=1e-7)
        return result.assign_coords(share=("multiplier", shares)).swap_dims(multiplier="share")

    return pg.sweep(
        lambda **point: best(**point).reset_coords(),
        channel=FAMILIES[1:],
        epsilon=[1, 2, 4, 6, 8, 10],
    )


def three_standards() -> xr.Dataset:
    def welfare(channel: type[pg.Laplace], epsilon: float, standard: str) -> xr.Dataset:
        mu = pg.Gaussian.calibrate(2, epsilon=epsilon, delta=1e-5).mu(2)
        levels = {
            "pure": {"epsilon": epsilon},
            "approximate": {"epsilon": epsilon, "delta": 1e-5},
            "Gaussian": {"mu": mu},
        }
        return summary(SYMMETRIC, channel.calibrate(2, **levels[standard]), 100, 0)

    def two_types(channel: type[pg.Laplace], mu: float) -> dict[str, object]:
        tradeoff = channel.calibrate(2, mu=mu).tradeoff(2, np.linspace(0, 1, 2001))
        high = xr.DataArray(np.arange(5, 98, 2) / 100, dims="high")
        efficiency = (1 - tradeoff - (1 - high) / high * tradeoff.alpha).max("alpha")
        return {"tradeoff": tradeoff, "efficiency": efficiency}

    epsilon, standard = [0.5, 0.75, 1, 1.5, 2, 3], ["pure", "approximate", "Gaussian"]
    parts = {
        "pure": pg.sweep(welfare, channel=FAMILIES[1:], epsilon=epsilon, standard=standard[:1]),
        "other": pg.sweep(welfare, channel=FAMILIES, epsilon=epsilon, standard=standard[1:]),
        "two_types": pg.sweep(two_types, channel=FAMILIES[1:], mu=[0.5, 1, 2]),
    }
    return pg.bundle(parts)


EXPERIMENTS = [
    scores,
    knife_edge,
    square_root_revenue,
    exponential_decay,
    fredholm_inversion,
    endpoint.experiment,
    approximate_privacy,
    frontiers,
    three_standards,
]


def measure() -> list[float]:
    return [seconds(experiment) for experiment in EXPERIMENTS]


def measure_endpoint() -> tuple[float, float]:
    return seconds(endpoint.experiment), endpoint.peak_megabytes()


def rows() -> list[Row]:
    """This file's rows of the table."""
    times = apart(measure)
    for number, time in enumerate(times, 1):
        print(f"Experiment {number}: {time:.2f} s", file=sys.stderr)
    total, (alone, memory) = sum(times), apart(measure_endpoint)
    cost, met = f"{alone:.1f} s, {memory:.0f} MB", alone < 20 and memory < 1000
    return [
        Row("The paper's nine experiments", f"{total:.1f} s", "under 5 s", total < 5),
        Row("Experiment 5 among them", f"{times[4]:.2f} s", "under 0.3 s", times[4] < 0.3),
        Row("Experiment 6 alone, at full size", cost, "under 20 s and 1 GB", met),
    ]
