"""The highest frequencies of the build chance, when a profile of atoms lies near the threshold.

A score flattens as it nears a pooled tail, so its mass transforms around each atom. The sum of n
scores then has a cusp at every profile of atoms, and a cusp at the threshold takes frequencies far
beyond any FFT. At such frequencies only that one profile and the mass close to its atoms matter.
So each band is computed on its own, from a window that narrows as the band rises.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pglib.base.fourier import GriddedWaves, taper
from pglib.base.quadrature import Array, Index
from pglib.engine.atoms import Atoms
from pglib.engine.scores import TIE, Mesh

HIGHEST = 1e11  # scores have too few digits for higher frequencies
RATIO = 4  # of one band's cut-off to that of the band below
# Two distances in units of one over the lower cut-off: the width of the window around an atom, and
# how far from the threshold a band still sees a cusp.
WINDOW, SIGHT = 80.0, 250.0


@dataclass(frozen=True)
class Cusp:
    """The profile of atoms nearest the threshold, and the cut-offs of the bands that see it."""

    counts: Index
    total: float
    cutoffs: Array

    @classmethod
    def find(cls, atoms: Atoms, n: int, cutoffs: Array) -> "Cusp | None":
        """The cusp that the rising `cutoffs` leave unresolved, if they can tell the atoms apart."""
        if n == 1 or not atoms.score.size:
            return None
        if cutoffs[0] * np.diff(atoms.score).min(initial=math.inf) < 2 * SIGHT:
            return None
        profiles = atoms.profiles(n)
        if not profiles.total.size:
            return None
        nearest = np.abs(profiles.total).argmin()
        total = profiles.total[nearest]
        if abs(total) <= n * TIE:
            total = 0.0
        if abs(total) * cutoffs[0] > SIGHT:
            return None
        while cutoffs[-1] < HIGHEST and abs(total) * cutoffs[-2] < SIGHT * RATIO:
            cutoffs = np.append(cutoffs, RATIO * cutoffs[-1])
        return cls(profiles.counts[nearest], float(total), cutoffs)

    def frequency(self, mesh: Mesh) -> Array:
        """The highest frequency that each panel must resolve."""
        atoms = np.unique(mesh.score[mesh.atomic])
        distance = np.abs(mesh.by_panel(mesh.score)[..., None] - atoms).min(axis=(1, 2))
        return RATIO * WINDOW / distance.clip(RATIO * WINDOW / self.cutoffs[-1])

    def band(self, index: int, score: Array, mass: Array, atoms: Atoms, tilt: float) -> Array:
        """What one band adds to the build chance: at each smooth node, and then at each atom."""
        low, high = self.cutoffs[index : index + 2]
        added = np.zeros(score.size + atoms.score.size)
        if abs(self.total) * low > SIGHT:
            return added
        step = 2 * math.pi * low / (3 * SIGHT)
        t = step * np.arange(math.ceil(high / step))
        kernel = (taper(t / high) - taper(t / low)) * np.exp(1j * t * self.total)
        kernel *= step / math.pi / (tilt + 1j * t)

        # The transform of the mass around each atom in use, relative to the atom's own.
        used, windows, transforms = np.flatnonzero(self.counts), [], []
        for atom in used:
            near = np.flatnonzero(np.abs(score - atoms.score[atom]) * low < WINDOW)
            offset = score[near] - atoms.score[atom]
            window = special.erfc(7 * (np.abs(offset) * low / WINDOW - 0.5)) / 2
            waves = GriddedWaves(step * offset, t.size)
            share = window * mass[near] / atoms.mass[atom]
            windows.append((near, window, waves))
            transforms.append(waves.analyse(share) + share.sum())

        for atom, (near, window, waves) in zip(used, windows, strict=True):
            others = self.counts[used] - (used == atom)
            log_chance = special.gammaln(others.sum() + 1) - special.gammaln(others + 1).sum()
            chance = math.exp(log_chance + others @ np.log(atoms.mass[used]))
            # The terms with at most one agent off the atoms are summed exactly elsewhere.
            beside_smooth = special.expm1(others @ special.log1p(np.array(transforms)))
            beside_atom = beside_smooth - others @ np.array(transforms)
            added[near] += chance * window * waves.synthesise((kernel * beside_smooth)[None])[0]
            added[score.size + atom] = chance * (kernel @ beside_atom).real
        return added
