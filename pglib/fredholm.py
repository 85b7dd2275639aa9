"""The paper's approximate payments: Tikhonov's solution of the Fredholm equation 𝒦g = T."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.errors import AccuracyError
from pglib.base.labels import attributes, dataset, labelled
from pglib.base.pickling import Uncached
from pglib.base.quadrature import ORDER, Array, interpolate
from pglib.channels.additive import AdditiveChannel
from pglib.model.economy import Rule

FITTED_TYPES = 128
CHECKED_REPORTS = 401
NODES_PER_PANEL = 6
SIGNALS_AT_ONCE = 4096
LEAST_NOISE = 0.01  # over the width of the support; narrower noise would fall between the types
LEAST_ALPHA = 1e-18
ALPHAS = np.geomspace(1, LEAST_ALPHA, 73)  # what `choose` tries

_gauss_rule = cache(legendre.leggauss)


class _Operator(NamedTuple):
    """𝒦 between the fitted types and a quadrature over the signals."""

    signal: Array
    weight: Array
    chance: Array  # of each signal node
    posterior: Array  # signal nodes by types
    left: Array  # the left singular vectors, as columns
    singular: Array


@dataclass(frozen=True)
class Tikhonov(Uncached):
    """Payments g(y) that minimise E[((𝒦g)(X) − T(X))²] + α E[g(Y)²] for a rule (Section S1.5).

    Here (𝒦g)(r) is the mean of g over the signals of report r, and T is the envelope payment. The
    prior is replaced by 128 Gauss–Legendre types. The minimiser is then a posterior mean
    E[w(X) | y], so it is bounded and has a value at every signal. Residuals are measured on 401
    evenly spaced reports, none of which was fitted.

    Parameters
    ----------
    rule
        Its noise must be Gaussian, Laplace or logistic, with a scale of at least a hundredth of the
        prior's width.

    Examples
    --------
    >>> import pglib as pg
    >>> economy = pg.Economy(pg.Prior.uniform(-0.5, 1.5), pg.Gaussian(scale=0.4), n=100)
    >>> solver = Tikhonov(economy.rule(multiplier=1.2))
    >>> alpha = solver.choose(tolerance=1e-4)
    >>> float(solver.fit(alpha).uniform_residual) <= 1e-4
    True
    >>> solver.transfer([0.0, 1.0], alpha).values.round(3)
    array([-0.121, -0.093])
    """

    rule: Rule

    def __post_init__(self) -> None:
        if not isinstance(self.rule, Rule):
            raise TypeError(f"rule must be a Rule, but it is {self.rule!r}. Use economy.rule(...).")
        scale, width = self._channel.scale, self.rule.economy.prior.width
        if scale < LEAST_NOISE * width:
            raise ValueError(
                f"The channel's scale must be at least {LEAST_NOISE:g} times the prior's width "
                f"{width:g}, but it is {scale:g}. Use rule.transfer, which needs no grid."
            )

    @property
    def singular_values(self) -> xr.DataArray:
        """Those of 𝒦 from L²(m) to L²(F), largest first. They depend on the prior and noise alone.

        The first is 1. Those below about 10⁻¹⁵ are rounding error, and those past the 30th or so
        feel the grid of types.
        """
        index = np.arange(1, FITTED_TYPES + 1)
        like = xr.DataArray(index, [("index", index, attributes("index", "fredholm"))])
        return labelled("singular_value", self._operator.singular.copy(), like, "fredholm")

    def transfer(self, signal: ArrayLike | xr.DataArray, alpha: float) -> xr.DataArray:
        """The payment g(y) for each signal, at the penalty `alpha`."""
        y = checks.array("signal", signal)
        weights, nodes = self._solve(alpha), self._operator.signal
        # No report reaches past the nodes with a chance above 1e-16, and densities underflow there.
        flat = y.values.ravel().clip(nodes[0], nodes[-1])
        paid = np.empty(flat.size)
        for start in range(0, flat.size, SIGNALS_AT_ONCE):
            part = slice(start, start + SIGNALS_AT_ONCE)
            joint = self._joint(flat[part])
            paid[part] = joint @ weights / joint.sum(axis=1)
        return labelled("transfer", paid, y, "fredholm")

    def fit(self, alpha: float) -> xr.Dataset:
        """How well the payments at the penalty `alpha` do.

        Returns
        -------
        xarray.Dataset
            What `Rule.interim` gives on the 401 reports, and ``residual``, which is 𝒦g − T there.
            ``uniform_residual`` is its largest size η (Definition S1.6), ``weighted_residual`` its
            root mean square under the prior, and ``spread`` the standard deviation of g(Y).
        """
        paid, chance = self._operator.posterior @ self._solve(alpha), self._operator.chance
        residual, reports = self._residual(paid), self._reports
        mass = self._masses((reports[1:] + reports[:-1]) / 2)
        figures = {
            "residual": residual,
            "uniform_residual": np.abs(residual).max(),
            "weighted_residual": np.sqrt(mass @ residual**2),
            "spread": np.sqrt(chance @ (paid - chance @ paid) ** 2),
        }
        variables = {
            name: ("report" if value.ndim else (), value, attributes(name, "fredholm"))
            for name, value in figures.items()
        }
        return self._interim.copy(deep=True).assign(variables).assign_attrs(alpha=float(alpha))

    def choose(self, tolerance: float) -> float:
        """The largest α whose uniform residual is at most `tolerance`: the discrepancy principle.

        It tries four values to a decade, from 1 down to 10⁻¹⁸. By Theorem S1.7, no lie then gains
        more than twice the tolerance.

        Raises
        ------
        AccuracyError
            If no α meets the tolerance. The message gives the least residual that was reached.
        """
        tolerance, least = checks.positive("tolerance", tolerance), np.inf
        for alpha in ALPHAS:
            paid = self._operator.posterior @ self._solve(alpha)
            least = min(least, np.abs(self._residual(paid)).max())
            if least <= tolerance:
                return float(alpha)
        raise AccuracyError(
            f"No alpha brings the uniform residual down to tolerance={tolerance:g}. The least is "
            f"{least:.3g}. Raise the tolerance, or use rule.transfer where an exact one exists."
        )

    @property
    def _channel(self) -> AdditiveChannel:
        channel = self.rule.economy.channel
        if not isinstance(channel, AdditiveChannel):
            raise TypeError(
                f"The rule's noise must be Gaussian, Laplace or logistic, but its channel is "
                f"a {type(channel).__name__}. Use rule.transfer for other channels."
            )
        return channel

    @property
    def _is_smooth(self) -> bool:
        """Whether the noise's density has no kink. Only Laplace noise has one, and atoms too."""
        return not self.rule.economy._unit_economy.table.space.atoms.size

    def _density(self, noise: Array) -> Array:
        return np.exp(self._channel._log_noise_density(noise))

    def _masses(self, cuts: Array) -> Array:
        """The prior's mass in each of the cells between `cuts`."""
        below = self.rule.economy.prior.distribution.cdf(cuts)
        return np.diff(below, prepend=0, append=1).clip(np.finfo(float).eps ** 2)

    @cached_property
    def _types(self) -> tuple[Array, Array]:
        """The fitted types and their masses. Each lies in a cell as wide as its Gauss weight."""
        prior = self.rule.economy.prior
        node, weight = _gauss_rule(FITTED_TYPES)
        cuts = prior.low + prior.width * np.cumsum(weight)[:-1] / 2
        return prior.low + prior.width * (1 + node) / 2, self._masses(cuts)

    @property
    def _reports(self) -> Array:
        prior = self.rule.economy.prior
        return np.linspace(prior.low, prior.high, CHECKED_REPORTS)

    def _joint(self, signal: Array) -> Array:
        types, mass = self._types
        return self._density(signal[:, None] - types) * mass

    @cached_property
    def _operator(self) -> _Operator:
        signal, weight = self._quadrature()
        joint = self._joint(signal)
        density = joint.sum(axis=1)
        chance = weight * density
        posterior = joint / density[:, None]
        # The transpose of 𝒦, in bases that are orthonormal under the prior and the signal's law.
        _, mass = self._types
        transposed = np.sqrt(chance)[:, None] * posterior / np.sqrt(mass)
        _, singular, left = np.linalg.svd(np.linalg.qr(transposed, mode="r"))
        return _Operator(signal, weight, chance, posterior, left.T, singular)

    def _quadrature(self) -> tuple[Array, Array]:
        """Gauss's nodes and weights over the signals."""
        prior, scale = self.rule.economy.prior, self._channel.scale
        tail = scale * np.linspace(1, 44, 44)
        tail = tail[scale * self._density(tail) > 1e-19]
        if self._is_smooth:
            panels = max(math.ceil(4 * prior.width / scale), FITTED_TYPES // 4)
            inside = np.linspace(prior.low, prior.high, panels + 1)
        else:  # the likelihood has a kink at every type and report, so each of them ends a panel
            inside = np.append(self._types[0], self._reports)
        edges = np.unique(np.concatenate([prior.low - tail, inside, prior.high + tail]))
        node, weight = _gauss_rule(NODES_PER_PANEL)
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + node)).ravel(), (half * weight).ravel()

    @cached_property
    def _target(self) -> Array:
        """T in the basis of the left singular vectors."""
        types, mass = self._types
        return self._operator.left.T @ (np.sqrt(mass) * self._envelope(types)[1])

    def _solve(self, alpha: float) -> Array:
        """The weights w = (𝒦𝒦* + α)⁻¹ T on the types, so that g = 𝒦*w."""
        alpha, operator = checks.number("alpha", alpha, LEAST_ALPHA), self._operator
        weights = operator.left @ (self._target / (operator.singular**2 + alpha))
        return weights / np.sqrt(self._types[1])

    @cached_property
    def _interim(self) -> xr.Dataset:
        allocation, payment, utility = self._envelope(self._reports)
        variables = {"allocation": allocation, "payment": payment, "utility": utility}
        return dataset(variables, self.rule._parameters, checks.array("report", self._reports))

    @cached_property
    def _envelope(self) -> Callable[[Array], tuple[Array, Array, Array]]:
        """Q, T and U as functions of the report.

        Smooth noise makes them analytic, so a few dozen reports give all the others, to rounding.
        """
        exact, prior = self.rule._mechanism.interim, self.rule.economy.prior
        if not self._is_smooth:
            return exact
        highest = exact(np.array([prior.high]))[0].item()
        if highest < 1e-200:  # too close to underflow to serve as a unit
            return exact
        units = highest * np.array([1, prior.width])

        def allocation_and_utility(shares: Array) -> Array:
            # The reports of one panel are computed together, so that their errors are smooth too.
            panels = prior.low + prior.width * shares.reshape(-1, ORDER)
            allocation, _, utility = np.hstack([exact(reports) for reports in panels])
            return np.column_stack([allocation, utility]) / units

        edges = np.linspace(0, 1, 1 + math.ceil(prior.width / (4 * self._channel.scale)))
        polynomials, _ = interpolate(allocation_and_utility, edges, 1e-13, "The allocation")

        def interpolated(report: Array) -> tuple[Array, Array, Array]:
            allocation, utility = (polynomials((report - prior.low) / prior.width) * units).T
            allocation, utility = allocation.clip(0, 1), utility.clip(0)
            return allocation, report * allocation - utility, utility

        return interpolated

    @cached_property
    def _kernel(self) -> Array:
        operator = self._operator
        noise = operator.signal - self._reports[:, None]
        return self._density(noise) * operator.weight

    def _residual(self, paid: Array) -> Array:
        return self._kernel @ paid - self._interim.payment.values
