"""The build chance p(y) = P(G > 0 | one signal is y), by inverting a transform.

The contour is the line through the saddle point.
Everything here is tilted by exp(c × score), and a build chance is returned as
p(y) exp(−c S(y)) / M(c)ⁿ⁻¹, which is of moderate size however rare building is.
The methods page of the book derives the formulas.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special
from scipy.optimize import brentq

from pglib.base.fourier import DirectWaves, taper, waves
from pglib.base.quadrature import EPS, Array, Mask
from pglib.engine.atoms import Atoms
from pglib.engine.clusters import Cusp
from pglib.engine.dither import REACH, dithered_chance
from pglib.engine.scores import LOG_NEGLIGIBLE, TIE, Envelope, Mesh, ScoreLaw

LOG_ALIASING = -38.0
LOG_MAGNIFICATION = 6.0
BANDS = np.array([1.0, 0.5, 0.25])


@dataclass(frozen=True)
class Chances:
    """The tilted build chance at the nodes of a mesh.

    `strict` has a row for each cut-off frequency in `BANDS`, the best first. `leftover` bounds
    the top half of the frequencies, and `rounding` is the error that no refinement removes.
    `under` repeats the computation for other agents whose tilted law has other masses at the nodes.
    """

    mesh: Mesh
    active: Mask
    strict: Array
    tied: Array
    leftover: float
    rounding: float
    under: Callable[[Array], "Chances"]


class Contour:
    """The line Re z = `tilt`, sampled so finely that the sum of n scores does not wrap around.

    Undoing the tilt magnifies errors at high scores. That is harmless under an integral. For a
    `pointwise` result the tilt is lowered until the magnification is small everywhere.
    """

    def __init__(
        self,
        law: ScoreLaw,
        n: int,
        breaks: Array,
        envelope: Envelope | None,
        pointwise: bool = False,
    ) -> None:
        self.law, self.n, self.envelope = law, n, envelope
        self.tilt, mesh = law.saddle(n)
        if pointwise:

            def log_chernoff(tilt: float) -> float:
                """Chernoff's bound on the build chance of the highest score."""
                return tilt * law.curve[1].max() + (n - 1) * mesh.cumulant(tilt)

            self.log_largest_chance = log_chernoff(self.tilt)
            if self.log_largest_chance > LOG_MAGNIFICATION:
                self.tilt = brentq(
                    lambda c: log_chernoff(c) - LOG_MAGNIFICATION, 0, self.tilt, xtol=1e-300
                )
        if breaks.size or envelope:
            mesh = law.refine(law.cut(mesh, breaks), self.tilt, envelope=envelope)
        self.mesh = mesh
        self.cumulant = mesh.cumulant(self.tilt)

        active = self._active(mesh)
        mass, score = mesh.tilted(self.tilt)[active], mesh.score[active]
        std = math.sqrt(mass @ (score - mass @ score) ** 2)
        self.spread = max(std, 0.1 / (n * self.tilt))
        self.step = 2 * math.pi / self._period(active)

    def _period(self, active: Mask) -> float:
        """A circle so long that the sum does not wrap around it, by Chernoff's bound."""
        score = self.mesh.score[active]
        log_mass = self.mesh.nodes.log_mass[active] + self.tilt * score

        def reach(extra_tilts: Array) -> float:
            exponent = log_mass + extra_tilts[:, None] * score
            peak = exponent.max(axis=1)
            growth = peak + np.log(np.exp(exponent - peak[:, None]).sum(axis=1)) - self.cumulant
            return float(np.min(((self.n - 1) * growth - LOG_ALIASING) / np.abs(extra_tilts)))

        if_normal = math.sqrt(-2 * LOG_ALIASING / self.n) / self.spread  # the best extra tilt then
        trials = if_normal * 2.0 ** np.arange(-12, 3)
        above = reach(trials)
        below = reach(-np.minimum(trials, self.tilt))
        return max(above, below) + float(score.max()) + REACH * self.law.dither

    def _active(self, mesh: Mesh) -> Mask:
        log_mass = self.envelope(mesh.nodes) if self.envelope else mesh.nodes.log_mass
        return log_mass + self.tilt * mesh.score > self.cumulant + LOG_NEGLIGIBLE

    def first_count(self) -> int:
        """How many frequencies to start with.

        A score that is nearly on a lattice has a transform that dies and then revives. So the
        first pass covers two revivals, unless the spread within panels already rules them out.
        """
        if self.mesh.atomic.all():
            return 32  # there is nothing to invert
        mass = self.mesh.by_panel(self.mesh.tilted(self.tilt))
        score = self.mesh.by_panel(self.mesh.score)
        weight = mass.sum(axis=1).clip(1e-300)
        centred = score - ((mass * score).sum(axis=1) / weight)[:, None]
        variance = (mass * centred**2).sum(axis=1) / weight
        frequency = 16 / (self.spread * math.sqrt(self.n))
        while frequency < 2 * math.pi / self.spread:
            damping = weight @ np.minimum(variance * frequency**2 / 3, 0.3)
            if self.n * damping > 30:
                break
            frequency *= 1.5
        return max(math.ceil(frequency / self.step), 32)

    def chances(self, count: int) -> Chances:
        """The build chance from the first `count` frequencies, and from any cusp beyond them."""
        n, law, top = self.n, self.law, count * self.step
        if law.dither:
            return self._dithered(self.mesh.tilted(self.tilt))
        atoms = self._atoms
        exact = atoms.matter(n)
        cusp = Cusp.find(atoms, n, top * BANDS[::-1]) if exact and atoms.rest else None
        frequency = top if n > 1 else 0.0  # one agent has no others whose transform is inverted
        mesh = law.refine(self.mesh, self.tilt, lambda _: frequency, self.envelope)
        if cusp:
            mesh = law.refine(mesh, self.tilt, cusp.frequency)
        if exact and not mesh.atomic.all():
            mesh = law.cut(mesh, self._steps)
        return self._chances(mesh, count, exact, cusp, mesh.tilted(self.tilt))

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms.of(self.mesh, self.mesh.tilted(self.tilt))

    @cached_property
    def _steps(self) -> Array:
        """With the others on atoms, p is a step function. It steps at these signals."""
        needed = -self._atoms.profiles(self.n - 1).total
        return self.law.crossings(needed[self._inside(needed) == needed])

    def _chances(
        self, mesh: Mesh, count: int, exact: bool, cusp: Cusp | None, mass: Array
    ) -> Chances:
        n, active = self.n, self._active(mesh)
        atoms, smooth = Atoms.of(mesh, mass), active & ~mesh.atomic
        score, smooth_mass = mesh.score[smooth], mass[smooth]

        # The columns are the smooth nodes, and then the distinct atoms.
        values = np.zeros((BANDS.size, score.size + atoms.score.size))
        tied, leftover, rounding = np.zeros(mass.size), 0.0, 0.0
        if n > 1 and score.size:
            values, leftover, rounding = self._invert(score, smooth_mass, atoms, count, exact)
        if exact:
            on_atoms, at_tie = self._sum_atoms(score, smooth_mass, atoms)
            values += on_atoms
            tied[mesh.atomic] = at_tie[atoms.which]
        if cusp:
            indices = range(cusp.cutoffs.size - 1)
            bands = np.array([cusp.band(i, score, smooth_mass, atoms, self.tilt) for i in indices])
            # A rougher row starts its bands lower and stops them sooner, so both ends are tested.
            for row in range(BANDS.size):
                values[row] += bands[BANDS.size - 1 - row : len(bands) - row].sum(axis=0)

        strict = np.zeros((BANDS.size, mass.size))
        strict[:, smooth] = values[:, : score.size]
        strict[:, mesh.atomic] = values[:, score.size + atoms.which]
        under = partial(self._chances, mesh, count, exact, cusp)
        return Chances(mesh, active, strict, tied, leftover, rounding, under)

    def _dithered(self, mass: Array) -> Chances:
        """The dither ends the integral by itself, so every band is the same, and nothing ties."""
        mesh, atoms = self.mesh, Atoms.of(self.mesh, mass)
        chance, rounding = dithered_chance(atoms, self.n - 1, self.tilt, self.law.dither, self.step)
        strict, tied = np.tile(chance[atoms.which], (BANDS.size, 1)), np.zeros_like(mass)
        rounding += 2 * math.exp(LOG_ALIASING)
        return Chances(mesh, self._active(mesh), strict, tied, 0.0, rounding, self._dithered)

    def _inside(self, score: Array) -> Array:
        """Keep smooth scores strictly between the extremes, where rounding might not leave them."""
        scores, margin = self.law.curve[1], 2 * self.n * TIE
        return score.clip(scores.min() + margin, scores.max() - margin)

    def _sum_atoms(self, score: Array, mass: Array, atoms: Atoms) -> tuple[Array, Array]:
        """p from profiles with at most one agent off the atoms, and each atom's ties."""
        n, tilt, inside = self.n, self.tilt, self._inside(score)
        others = atoms.profiles(n - 1)
        on_smooth = np.exp(others.above(-inside, tilt) - tilt * score)
        on_atoms = np.exp(others.above(n * TIE - atoms.score, tilt) - tilt * atoms.score)
        if n > 1 and score.size:
            rest, own = atoms.profiles(n - 2), atoms.score[:, None]
            on_atoms += (
                (n - 1) * np.exp(rest.above(-own - inside, tilt) - tilt * (own + score)) @ mass
            )
        return np.append(on_smooth, on_atoms), others.near(-atoms.score, n * TIE)

    def _invert(
        self, score: Array, mass: Array, atoms: Atoms, count: int, exact: bool
    ) -> tuple[Array, float, float]:
        """The part of the build chance that the exact sums over atoms leave out.

        One score has the transform φ = a + c, where a comes from the atoms and c from the rest. The
        m others have φᵐ. The `exact` sums cover aᵐ for an agent off the atoms, and
        aᵐ + m aᵐ⁻¹ c for an agent on one. Below, `smooth` is c − c(0), and `atomic` is a − a(0).
        """
        others = self.n - 1
        smooth_waves = waves(self.step * score, count, self.n)
        atom_waves = DirectWaves(self.step * atoms.score, count)
        smooth, atomic = smooth_waves.analyse(mass), atom_waves.analyse(atoms.mass)
        beside_smooth = beside_atom = np.exp(special.xlog1py(others, smooth + atomic))
        if exact:
            but_one = np.exp(special.xlog1py(others - 1, atomic - atoms.rest))
            beside_smooth = beside_smooth - but_one * (1 + atomic - atoms.rest)
            beside_atom = beside_smooth - others * but_one * (smooth + atoms.rest)

        k = np.arange(count)
        kernel = self.step / math.pi / (self.tilt + 1j * self.step * k)
        kernel[0] /= 2
        # A smooth cut-off makes the error depend only on the law of G close to zero.
        tapers = taper(k / (count * BANDS[:, None]))
        size = np.abs(kernel) * np.maximum(np.abs(beside_smooth), np.abs(beside_atom))
        rounding = size.sum() * (16 * EPS + smooth_waves.error * (1 + others * atoms.rest))
        on_smooth = smooth_waves.synthesise(tapers * kernel * beside_smooth)
        on_atoms = atom_waves.synthesise(tapers * kernel * beside_atom)
        leftover = 4 * float(size[count // 2 :].sum())
        return np.hstack([on_smooth, on_atoms]), leftover, rounding + 2 * math.exp(LOG_ALIASING)
