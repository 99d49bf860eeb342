"""PySCF's DFT grids, without their Gaussian screening, and long enough for the basis."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.dft import gen_grid
from scipy.special import gammainccinv

from slaterint.basis.shells import Shell
from slaterint.errors import InputError
from slaterint.pyscf.mole import SlaterMole

Rule = tuple[np.ndarray, np.ndarray]

_TOLERATED = 1e-3  # in a function's norm. Up to this the grid stays PySCF's own
_AIM = 1e-7


def _norm_error(shells: list[Shell], rule: Rule) -> float:
    radii, widths = rule
    scaled = [(2 * shell.n, 2 * shell.zeta) for shell in shells]
    return max(
        abs((k * widths * (k * radii) ** n * np.exp(-k * radii)).sum() / math.factorial(n) - 1)
        for n, k in scaled
    )


def _adequate(shells: list[Shell], rule_of: Callable[[int], Rule], count: int) -> Rule:
    """The radial rule, stretched and refined if it misses a very diffuse or a very tight function."""
    rule = rule_of(count)
    if _norm_error(shells, rule) > _TOLERATED:
        reach = max(gammainccinv(2 * shell.n + 1, _AIM / 100) / (2 * shell.zeta) for shell in shells)
        for factor in (2, 3, 5, 8):
            radii, widths = rule_of(factor * count)
            stretch = max(reach / radii.max(), 1.0)
            if _norm_error(shells, rule := (radii * stretch, widths * stretch)) < _AIM:
                break
    return rule


class SlaterGrids(gen_grid.Grids):
    def gen_atomic_grids(
        self,
        mol: SlaterMole,
        atom_grid: Any = None,
        radi_method: Any = None,
        level: Any = None,
        prune: Any = None,
        **options: Any,
    ) -> dict:
        molecule, radi_method = mol.molecule, radi_method or self.radi_method
        if len(np.unique(molecule.coords, axis=0)) < mol.natm:
            raise InputError(
                "a DFT grid cannot have two atoms in one place; give the ghost's shells to the atom itself"
            )

        def radial(count: int, charge: int, atom: int, **more: Any) -> Rule:  # one rule serves all like atoms
            placed = zip(molecule.shell_atoms, molecule.basis.shells, strict=True)
            shells = [shell for own, shell in placed if mol.atom_symbol(own) == mol.atom_symbol(atom)]
            return _adequate(shells, lambda points: radi_method(points, charge, atom, **more), count)

        prune = prune or self.prune or (lambda _, radii, angular: [angular] * len(radii))
        return super().gen_atomic_grids(mol, atom_grid, radial, level, prune, **options)

    def make_mask(self, mol: Any = None, coords: Any = None, *_: Any, **__: Any) -> np.ndarray:
        """Every shell counts at every point: Slater tails are long."""
        blocks = -(-len(self.coords if coords is None else coords) // gen_grid.BLKSIZE)
        return np.full((blocks, self.mol.nbas), gen_grid.NBINS + 1, np.uint8)
