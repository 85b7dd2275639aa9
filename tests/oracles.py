"""Reference computations that share no code with pglib. All but the last are for uniform priors."""

import math
from fractions import Fraction

import mpmath
import numpy as np
from scipy import integrate, optimize, stats

NOISE = {"gaussian": stats.norm, "laplace": stats.laplace, "logistic": stats.logistic}


def laplace_interior(y, b, exp=np.exp):
    """The signal's distribution function, density and posterior mean, for U[0, 1] and 0 ≤ y ≤ 1."""
    below, above = exp(-y / b), exp((y - 1) / b)
    density = 1 - (below + above) / 2
    first_moment = y + (b * below - (1 + b) * above) / 2
    return y + b * (below - above) / 2, density, first_moment / density


def totals(low, n, chance, value):
    """Build probability, welfare and revenue on U[low, low + 1], from P and E[Σ û; build]."""
    return np.array([chance, value + n * low * chance, 2 * value + n * (low - 1) * chance])


def bar(low, multiplier):
    """On U[low, low + 1], a rule builds when the mean posterior quantile û exceeds this."""
    if math.isinf(multiplier):
        return (1 - low) / 2
    return (multiplier - (1 + multiplier) * low) / (1 + 2 * multiplier)


def laplace_lattice(low, b, n, multiplier, cells=2**15):
    """`totals` by convolving the posterior mean on a lattice that holds both atoms exactly."""
    y = np.linspace(0, 1, 40 * cells + 1)
    cdf, _, mean = laplace_interior(y, b)
    step = (mean[-1] - mean[0]) / cells
    position = ((mean[1:] + mean[:-1]) / 2 - mean[0]) / step
    cell = position.astype(int).clip(0, cells - 1)
    share = position - cell
    smooth = np.bincount(cell, np.diff(cdf) * (1 - share), cells + 1)
    smooth += np.bincount(cell + 1, np.diff(cdf) * share, cells + 1)
    atoms = np.zeros(cells + 1)
    atoms[[0, -1]] = cdf[0]
    size = 2 ** math.ceil(math.log2(n * cells + 1))
    mass = np.fft.irfft(np.fft.rfft(smooth + atoms, size) ** n)[: n * cells + 1]
    total = n * mean[0] + step * np.arange(mass.size)
    built = ((total - n * bar(low, multiplier)) / step + 0.5).clip(0, 1) * mass
    return totals(low, n, built.sum(), built @ total)


def laplace_inversion(low, b, n, multiplier):
    """The logs of the absolute `totals`, by the inversion integral in 40-digit arithmetic."""
    with mpmath.workdps(40):
        b, low = mpmath.mpf(b), mpmath.mpf(low)
        level = bar(low, multiplier if math.isinf(multiplier) else mpmath.mpf(multiplier))
        rule = mpmath.calculus.quadrature.GaussLegendre(mpmath.mp).get_nodes(0, 1, 5, 140)
        law = [(w * laplace_interior(y, b, mpmath.exp)[1], y) for y, w in rule]
        law += [(laplace_interior(0, b, mpmath.exp)[0], y) for y in (0, 1)]
        law = [(mass, laplace_interior(y, b, mpmath.exp)[2] - level) for mass, y in law]

        def transform(z, power=0):
            return mpmath.fsum(mass * s**power * mpmath.exp(z * s) for mass, s in law)

        c = mpmath.findroot(
            lambda c: n * c * transform(c, 1) / transform(c) - 5, (1e-9, 99), "bisect", verify=False
        )
        spread = mpmath.sqrt(n * transform(c, 2) / transform(c))
        step, peak = 0.1 / spread, transform(c)
        chance = excess = 0
        for k in range(160):
            z = mpmath.mpc(c, k * step)
            term = (transform(z) / peak) ** n / z * step / mpmath.pi / (1 if k else 2)
            chance, excess = chance + term.real, excess + (term / z).real
        exact = totals(low, n, chance, excess + n * level * chance)
        return np.array([float(n * mpmath.log(peak) + mpmath.log(abs(x))) for x in exact])


def smooth_pair(low, name, scale, multiplier):
    """`totals` for two agents under Gaussian or logistic noise, by integrating over the signals."""
    noise = NOISE[name](scale=scale)
    x, w = np.polynomial.legendre.leggauss(60)
    x, w = (x + 1) / 2, w / 2
    reach = scale * {"gaussian": 10, "logistic": 32}[name]

    def belief(y):
        mass = w * noise.pdf(y - x)
        return mass.sum(), mass @ x / mass.sum()

    def integrand(y):
        density, mean = belief(y)
        needed = 2 * bar(low, multiplier) - mean
        if needed >= belief(1 + reach)[1]:
            return np.zeros(2)
        cutoff = -math.inf
        if needed > belief(-reach)[1]:
            cutoff = optimize.brentq(lambda v: belief(v)[1] - needed, -reach, 1 + reach, xtol=1e-14)
        return density * (w @ noise.sf(cutoff - x)) * np.array([1, 2 * mean])

    return totals(low, 2, *integrate.quad_vec(integrand, -reach, 1 + reach, epsrel=1e-11)[0])


def irwin_hall_positive_part(low, n):
    """E[(ΣX)₊] for n values uniform on [low, low + 1], in exact fractions."""
    top = n * (Fraction(low) + 1)
    terms = ((-1) ** k * math.comb(n, k) * (top - k) ** (n + 1) for k in range(n + 1) if k < top)
    return float(sum(terms) / math.factorial(n + 1))


def beta_posterior(a, b, name, scale, y):
    """Density, value and virtual value for a Beta(a, b) prior, by high-precision quadrature."""
    kernel = {
        "gaussian": mpmath.npdf,
        "laplace": lambda z: mpmath.exp(-abs(z)) / 2,
        "logistic": lambda z: mpmath.sech(z / 2) ** 2 / 4,
    }[name]
    with mpmath.workdps(50):
        peak = kernel(mpmath.mpf(y - min(max(y, 0), 1)) / scale)

        def average(function):
            cuts = sorted({0, 0.01, 0.1, min(max(y, 0), 1), 0.9, 0.99, 1})
            return mpmath.quad(lambda x: function(x) * kernel((y - x) / scale) / peak, cuts)

        def density(x):
            return x ** (a - 1) * (1 - x) ** (b - 1) / mpmath.beta(a, b) if 0 < x < 1 else 0

        mass, value = average(density), average(lambda x: x * density(x))
        rent = average(lambda x: mpmath.betainc(b, a, 0, 1 - x, regularized=True))
        return float(mass * peak / scale), float(value / mass), float((value - rent) / mass)
