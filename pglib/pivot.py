"""The pivot p(y) = P(G > 0 | one signal is y), by inverting a transform along the saddle line.

Everything here is tilted by exp(c × score), and a pivot is returned as
p(y) exp(−c S(y)) / M(c)ⁿ⁻¹, which is of moderate size however rare building is.
The methods page of the book derives the formulas.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pglib.atoms import Atoms
from pglib.fourier import DirectWaves, waves
from pglib.quadrature import EPS, Array, Mask
from pglib.scores import LOG_NEGLIGIBLE, TIE, Envelope, Mesh, ScoreLaw

LOG_ALIASING = -38.0
BANDS = np.array([1.0, 0.5, 0.25])


@dataclass(frozen=True)
class Pivot:
    """The tilted pivot at the nodes of a mesh.

    `strict` has a row for each cut-off frequency in `BANDS`, the best first. `leftover` bounds
    the top half of the frequencies, and `rounding` is the error that no refinement removes.
    """

    mesh: Mesh
    active: Mask
    strict: Array
    tied: Array
    leftover: float
    rounding: float


class Contour:
    """The line Re z = `tilt`, sampled so finely that the sum of n scores does not wrap around."""

    def __init__(self, law: ScoreLaw, n: int, breaks: Array, envelope: Envelope | None) -> None:
        self.law, self.n, self.envelope = law, n, envelope
        self.tilt, mesh = law.saddle(n)
        self.mesh = law.refine(law.cut(mesh, breaks), self.tilt, 0.0, envelope)
        self.cumulant = self.mesh.cumulant(self.tilt)
        active = self._active(self.mesh)
        mass, score = self.mesh.tilted(self.tilt)[active], self.mesh.score[active]
        self.spread = max(math.sqrt(mass @ (score - mass @ score) ** 2), 0.1 / (n * self.tilt))

        # Chernoff's bound on both aliased copies of the tail sets the period.
        trial = math.sqrt(-2 * LOG_ALIASING / n) / self.spread * 2.0 ** np.arange(-12, 3)
        shifts = np.array([trial, -np.minimum(trial, self.tilt)])[..., None]
        exponent = (self.mesh.nodes.log_mass + self.tilt * self.mesh.score)[active] + shifts * score
        peak = exponent.max(axis=-1)
        growth = peak + np.log(np.exp(exponent - peak[..., None]).sum(axis=-1)) - self.cumulant
        reach = ((n - 1) * growth - LOG_ALIASING) / np.abs(shifts[..., 0])
        self.period = float(reach.min(axis=1).max() + score.max())
        self.step = 2 * math.pi / self.period

    def _active(self, mesh: Mesh) -> Mask:
        log_mass = self.envelope(mesh.nodes) if self.envelope else mesh.nodes.log_mass
        return log_mass + self.tilt * mesh.score > self.cumulant + LOG_NEGLIGIBLE

    def first_count(self) -> int:
        """How many frequencies to start with.

        A score that is nearly on a lattice has a transform that dies and then revives. So the
        first pass covers two revivals, unless the spread within panels already rules them out.
        """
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

    def pivot(self, count: int) -> Pivot:
        """The pivot from the first `count` frequencies."""
        n, tilt = self.n, self.tilt
        atoms = Atoms.of(self.mesh, self.mesh.tilted(tilt))
        exact = atoms.matter(n)
        mesh = self.law.refine(self.mesh, tilt, count * self.step * (n > 1), self.envelope)
        # Scores are known to rounding, so one just inside an extreme atom is kept inside it.
        inner = self.law.curve[1].min() + 2 * n * TIE, self.law.curve[1].max() - 2 * n * TIE
        if exact:
            levels = -atoms.profiles(n - 1).total
            levels = levels[(inner[0] < levels) & (levels < inner[1])]
            mesh = self.law.cut(mesh, self.law.crossings(levels))
        mass, active = mesh.tilted(tilt), self._active(mesh)
        atoms = Atoms.of(mesh, mass)
        smooth = active & ~mesh.atomic
        score = mesh.score[smooth]

        on_smooth, on_atoms = (
            np.zeros((BANDS.size, score.size)),
            np.zeros((BANDS.size, atoms.score.size)),
        )
        tied, leftover, rounding = np.zeros(mass.size), 0.0, 0.0
        if n > 1 and score.size:
            on_smooth, on_atoms, leftover, rounding = self._invert(
                score, mass[smooth], atoms, count, exact
            )
        if exact:
            others, inside = atoms.profiles(n - 1), score.clip(*inner)
            on_smooth += np.exp(others.above(-inside, tilt) - tilt * score)
            on_atoms += np.exp(others.above(n * TIE - atoms.score, tilt) - tilt * atoms.score)
            tied[mesh.atomic] = others.near(-atoms.score, n * TIE)[atoms.which]
            if n > 1:
                rest, own = atoms.profiles(n - 2), atoms.score[:, None]
                one_off = np.exp(rest.above(-own - inside, tilt) - tilt * (own + score))
                on_atoms += (n - 1) * one_off @ mass[smooth]

        strict = np.zeros((BANDS.size, mass.size))
        strict[:, smooth], strict[:, mesh.atomic] = on_smooth, on_atoms[:, atoms.which]
        return Pivot(mesh, active, strict, tied, leftover, rounding)

    def _invert(
        self, score: Array, mass: Array, atoms: Atoms, count: int, exact: bool
    ) -> tuple[Array, Array, float, float]:
        """The part of the pivot that the exact sums over atoms leave out."""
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
        tapers = special.erfc(23 * (k / (count * BANDS[:, None]) - 0.75)) / 2
        size = np.abs(kernel) * np.maximum(np.abs(beside_smooth), np.abs(beside_atom) * exact)
        rounding = size.sum() * (16 * EPS + smooth_waves.error * (1 + others * atoms.rest))
        return (
            smooth_waves.synthesise(tapers * kernel * beside_smooth),
            atom_waves.synthesise(tapers * kernel * beside_atom),
            4 * float(size[count // 2 :].sum()),
            float(rounding) + 2 * math.exp(LOG_ALIASING),
        )
