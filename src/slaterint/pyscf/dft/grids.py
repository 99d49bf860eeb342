"""PySCF's DFT grids, without their Gaussian screening, and long enough for the basis."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.data.elements import ELEMENTS
from pyscf.dft import gen_grid, radi

from slaterint.basis.entries import at_origin
from slaterint.basis.radial_grids import Rule, adequate_rule
from slaterint.engine.quadrature.cells import Cells, cell_shares
from slaterint.errors import InputError
from slaterint.integrals.quadrature.layout import compact_order
from slaterint.pyscf.jk.sizes import is_large
from slaterint.pyscf.mole import SlaterMole, hooks, labels
from slaterint.pyscf.mole.following import FollowingGrids
from slaterint.pyscf.mole.guard import check_elements
from slaterint.runtime import parallel
from slaterint.runtime.simd import WIDE

_DEFAULT_LEVEL, _FINE = 3, (90, 434)  # and the radial and angular points of that level for a 3d metal
# From which element on a meta-GGA gets how many times the radial points: τ changes fast between inner shells.
_FOR_TAU = {37: 2.2, 19: 1.5}
# For H and He, and for B to Ne: the radii in bohr that part the regions, and the angular points in each.
_REGIONS = {
    range(1, 3): ((0.15, 0.4, 1.1, 2.4, 4.0, 6.0), (26, 86, 194, 590, 302, 146, 86)),
    range(5, 11): ((0.2, 0.5, 1.0, 4.0, 7.0), (26, 110, 194, 770, 302, 110)),
}
_VALENCE, _WITH_FLUORINE = 770, 1.2  # the angular points of other elements; and times the radial points
_LAST_SCALE = 103  # the last element with a radial scale in PySCF, which serves for the later ones


def _unpruned(_: int, radii: np.ndarray, angular: int) -> list[int]:
    return [angular] * len(radii)


def by_regions(regions: dict[range, tuple], charge: int, radii: np.ndarray, angular: int) -> np.ndarray:
    """A pruning by a table such as _REGIONS. An element that it lacks gets NWChem's."""
    for elements, (ends, counts) in regions.items():
        if charge in elements:
            return np.array(counts)[np.searchsorted(ends, radii)]
    return gen_grid.nwchem_prune(charge, radii, angular)


def valence_prune(charge: int, radii: np.ndarray, _: int) -> np.ndarray:
    """The default of a large molecule: more directions where the neighbours' cells begin, and fewer elsewhere."""
    return by_regions(_REGIONS, charge, radii, _VALENCE)


def _warn_of_stray_labels(mol: SlaterMole, atom_grid: object) -> None:
    """An element that the molecule lacks is no mistake: one dict may serve many molecules."""
    known = dict.fromkeys(name for name, _ in mol._atom)
    taken = {name.upper() for name in (*known, *ELEMENTS, *(f"ghost-{s}" for s in ELEMENTS), "default")}
    if isinstance(atom_grid, dict) and (stray := [key for key in atom_grid if str(key).upper() not in taken]):
        warnings.warn(
            f"atom_grid's {stray[0]!r:.40} has no effect; the atoms are {', '.join(known):.200}", stacklevel=2
        )


def _has_usual_cells(
    radii_adjust: Callable | None, atomic_radii: np.ndarray | None, becke_scheme: Callable
) -> bool:
    usual = radii_adjust in (radi.treutler_atomic_radii_adjust, radi.becke_atomic_radii_adjust)
    return usual and becke_scheme is gen_grid.original_becke and atomic_radii is not None


def becke_cells(
    mol: SlaterMole, radii_adjust: Callable | None, atomic_radii: np.ndarray | None, becke_scheme: Callable
) -> Cells | None:
    """None if these settings are not the usual ones."""
    if not (radii_adjust and _has_usual_cells(radii_adjust, atomic_radii, becke_scheme)):
        return None
    centers, atoms = mol.atom_coords(), np.arange(mol.natm)
    shifts = radii_adjust(mol, atomic_radii)(atoms[:, None], atoms, np.zeros((mol.natm, mol.natm)))
    return Cells(centers, 1 / (np.linalg.norm(centers[:, None] - centers, axis=2) + np.eye(mol.natm)), shifts)


def moves_with_atoms(grids: gen_grid.Grids) -> bool:
    """Whether the grid's points belong to atoms, or will, in the cells whose derivatives we have."""
    owners = getattr(grids, "atm_idx", None)
    is_owned = grids.coords is None or (owners is not None and len(owners) == len(grids.weights))
    return is_owned and _has_usual_cells(grids.radii_adjust, grids.atomic_radii, grids.becke_scheme)


def is_fine(grids: gen_grid.Grids) -> bool:
    """Whether it is sure to be no coarser than the default."""
    given = grids.atom_grid or {}
    sizes = given.values() if isinstance(given, dict) else [given]
    is_dense = grids.level >= _DEFAULT_LEVEL and all(np.all(np.array(own) >= _FINE) for own in sizes)
    return is_dense and grids.prune in (gen_grid.nwchem_prune, valence_prune, None)


def _cell_shares(cells: Cells, atom: int, points: np.ndarray) -> np.ndarray:
    filled = np.pad(points, ((0, -len(points) % WIDE), (0, 0)), "edge")
    return cell_shares(cells, atom, np.ascontiguousarray(filled.T))[: len(points)]


@hooks.replaces("a DFT grid", "pyscf.dft.gen_grid.make_mask")
def make_mask(mol: SlaterMole, coords: np.ndarray, *_: Any, **__: Any) -> np.ndarray:
    """Every shell counts at every point: Slater tails are long."""
    return np.full((-(-len(coords) // gen_grid.BLKSIZE), mol.nbas), gen_grid.NBINS + 1, np.uint8)


class SlaterGrids(FollowingGrids, gen_grid.Grids):
    _is_coarse = False  # the grid of an SCF's early cycles, whose errors are corrected
    _is_for_tau = False
    prune: Any

    def __init__(self, mol: SlaterMole) -> None:
        super().__init__(mol)
        if is_large(mol):
            self.prune = valence_prune

    def for_tau(self) -> "SlaterGrids":
        """This grid, as a meta-GGA needs it. One that must be built again is copied, since others may use it."""
        is_light = max(atom.element.number for atom in self.mol.molecule._atoms) < min(_FOR_TAU)
        if self._is_for_tau or is_light or self.coords is None:
            return self.set(_is_for_tau=True)
        return self.copy().set(_is_for_tau=True).reset() if moves_with_atoms(self) else self

    def build(
        self,
        mol: SlaterMole | None = None,
        with_non0tab: bool = False,
        sort_grids: bool = True,
        **options: Any,
    ) -> "SlaterGrids":
        """PySCF's points, in the order that suits our blocks. Those of no weight come last, and then its padding."""
        numbers = [atom.element.number for atom in (mol or self.mol).molecule._atoms]
        if self.prune is gen_grid.sg1_prune:
            check_elements(numbers, len(radi.SG1RADII) - 1, "SG-1 pruning has no radius")
        if self.atomic_radii is not None and callable(self.radii_adjust):
            check_elements(numbers, len(self.atomic_radii) - 1, "grids.atomic_radii has no radius")
        super().build(mol, with_non0tab, False, **options)
        if sort_grids:
            weighs = self.weights[: np.count_nonzero(self.atm_idx >= 0)] != 0
            used = np.flatnonzero(weighs)
            order = np.append(used[compact_order(self.coords[used])], np.flatnonzero(~weighs))
            for array in (self.coords, self.weights, self.atm_idx, self.quadrature_weights):
                array[: len(order)] = array.take(order, axis=0)
        return self

    def get_partition(
        self,
        mol: SlaterMole,
        atom_grids_tab: dict | None = None,
        radii_adjust: Callable | None = None,
        atomic_radii: np.ndarray = radi.BRAGG_RADII,
        becke_scheme: Callable = gen_grid.original_becke,
        concat: bool = True,
    ) -> tuple:
        """Becke's weights cost the cube of the number of atoms, so the usual ones come from our vector kernel."""
        cells = becke_cells(mol, radii_adjust, atomic_radii, becke_scheme)
        if cells is None or atom_grids_tab is None:
            return super().get_partition(
                mol, atom_grids_tab, radii_adjust, atomic_radii, becke_scheme, concat
            )
        centers, atoms = mol.atom_coords(), list(range(mol.natm))
        own = [atom_grids_tab[mol.atom_symbol(atom)] for atom in atoms]
        points = [np.ascontiguousarray(own[atom][0] + centers[atom]) for atom in atoms]
        weights: list[np.ndarray] = []
        parallel.run(
            "grid weights",
            _cell_shares,
            lambda atom: (cells, atom, points[atom]),
            atoms,
            lambda atom, shares: weights.append(own[atom][1] * shares),
        )
        return (np.concatenate(points), np.concatenate(weights)) if concat else (points, weights)

    def gen_atomic_grids(
        self,
        mol: SlaterMole,
        atom_grid: dict | tuple | None = None,
        radi_method: Callable | None = None,
        level: int | None = None,
        prune: Callable | None = None,
        **options: Any,
    ) -> dict:
        molecule, rule = mol.molecule, radi_method or self.radi_method
        if len(np.unique(molecule.coords, axis=0)) < mol.natm:
            raise InputError(
                "a DFT grid cannot have two atoms in one place; give the ghost's shells to the atom itself"
            )

        def radial(count: int, charge: int, atom: int, **more: Any) -> Rule:  # one rule serves all like atoms
            placed = zip(molecule.shell_atoms, molecule.basis.shells, strict=True)
            symbol, charge = mol.atom_symbol(atom), min(charge, _LAST_SCALE)
            is_chosen = bool(atom_grid) and (
                not isinstance(atom_grid, dict) or {symbol, "default"} & set(atom_grid)
            )
            if (
                self._is_for_tau
                and not is_chosen
                and (self.level if level is None else level) >= _DEFAULT_LEVEL
            ):
                count = round(
                    count * next((times for first, times in _FOR_TAU.items() if charge >= first), 1)
                )
            if prune is valence_prune and 9 in mol.atom_charges():
                count = round(count * _WITH_FLUORINE)
            shells = list({at_origin(shell) for own, shell in placed if mol.atom_symbol(own) == symbol})
            return adequate_rule(
                None if self._is_coarse else symbol,
                shells,
                lambda points: rule(points, charge, atom, **more),
                count,
            )

        prune = prune or self.prune or _unpruned
        atom_grid = self.atom_grid if atom_grid is None else atom_grid
        if prune is valence_prune and (
            atom_grid or (self.level if level is None else level) != _DEFAULT_LEVEL
        ):
            prune = gen_grid.nwchem_prune
        _warn_of_stray_labels(mol, atom_grid)
        atom_grid = labels.by_label(molecule, atom_grid)
        return super().gen_atomic_grids(mol, atom_grid, radial, level, prune, **options)

    def make_mask(
        self, mol: SlaterMole | None = None, coords: np.ndarray | None = None, *_: Any, **__: Any
    ) -> np.ndarray:
        return make_mask(self.mol, self.coords if coords is None else coords)
