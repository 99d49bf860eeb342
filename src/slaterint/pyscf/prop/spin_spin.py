"""Indirect spin-spin couplings of nuclei, with Ramsey's four terms.

The moment of a nucleus adds Λ + Λ† (`magnetic.py`), or after X2C what the decoupling makes of Λ. Its part without spin
gives the paramagnetic orbital term, from an imaginary response. The others give the Fermi contact and spin dipole terms
and their cross term, from a triplet response. The diamagnetic term has two singular points, and is summed on a grid.
"""

import itertools
import warnings
from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy.constants import fine_structure

from slaterint.basis.isotopes import choose_isotopes
from slaterint.errors import InputError
from slaterint.integrals.one_electron import magnetic
from slaterint.integrals.one_electron.dirac import Dirac
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.dft.grids import SlaterGrids
from slaterint.pyscf.dft.numint import SlaterNumInt
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged, check_self_consistent
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.prop.couplings import ELECTRON_G, MHZ, PROTON_MASS, Choices, nuclear_moments
from slaterint.pyscf.prop.magnetic_field import LEAST_N
from slaterint.pyscf.prop.multiplet import check_closed
from slaterint.pyscf.response import Response, SpinorResponse, Uncoupled
from slaterint.pyscf.terms import x2c
from slaterint.runtime import checks
from slaterint.special.pauli import from_parts, with_adjoint

HERTZ = MHZ * 1e6 / (2 * PROTON_MASS) ** 2  # J over g g' K
_RESIDUAL, _GRID_LEVEL = 1e-7, 4
_SOFT = 0.04  # hartree. Sound molecules have 0.1 or more, and ethene in Hartree-Fock about 0
_SPIN_SPIN = Consumer(
    "a spin-spin coupling",
    *(
        "own get_occ",
        "functional",
        "grid",
        "meta-GGA",
        "own fit",
        "solvent",
        "frozen solvent",
        "dispersion",
        "X2C",
    ),
    *(*features.FACTORS, *features.CHARGES, *features.SPINORS),
)

Pair = tuple[int, int]


def chosen_pairs(mf: MeanField, pairs: Iterable[Pair] | None) -> list[Pair]:
    """What can be refused before the SCF runs is refused here."""
    _SPIN_SPIN.check(mf)
    if mf.mol.spin:
        raise InputError(
            "a spin-spin coupling with generalised or complex orbitals needs a closed shell: spin 0"
        )
    x2c.check_whole(mf, "a spin-spin coupling", LEAST_N)
    x2c.check_smooth(mf.mol, "a spin-spin coupling", LEAST_N)
    nuclei = np.flatnonzero(mf.mol.atom_charges()).tolist()
    if pairs is None:
        return list(itertools.combinations(nuclei, 2))
    found = set()
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        if np.shape(pair) != (2,):
            raise InputError(f"pairs must be a list of two indices each, such as [(0, 1)], not {pairs!r:.60}")
        first, second = sorted(checks.integer("an index in pairs", own, 0, mf.mol.natm - 1) for own in pair)
        if first == second or first not in nuclei or second not in nuclei:
            raise InputError(f"the pair {pair!r:.40} is not two different nuclei")
        found.add((first, second))
    return sorted(found)


def _operators(mf: MeanField, atom: int) -> list[np.ndarray]:
    """[moment, a, b] over spinors; or the imaginary part without spin, and [moment and axis of spin, a, b]."""
    mol, molecule, is_relativistic = mf.mol, mf.mol.molecule, x2c.is_relativistic(mf)
    functions = mf.with_x2c.decoupling(mol).functions if is_relativistic else molecule.basis
    parts = magnetic.couplings(
        functions, molecule.coords[atom], molecule.nuclear_exponents[atom], mol.executor
    )
    parts[:, 1:] *= ELECTRON_G / 2
    dirac = mf.with_x2c.dirac(mol) if is_relativistic else None
    decoupled = dirac.of_coupling if isinstance(dirac, Dirac) else with_adjoint
    if mf.istype("GHF"):
        return [np.array([decoupled(own) for own in from_parts(parts)])]
    with_spin = np.ascontiguousarray(parts[:, 1:].real).reshape(9, *parts.shape[2:])
    return [
        np.array([decoupled(own).imag for own in parts[:, 0]]),
        np.array([decoupled(own) for own in with_spin]),
    ]


def _diamagnetic(mf: MeanField, pairs: list[Pair]) -> dict[Pair, np.ndarray]:
    """⟨A·A'⟩."""
    mol, grids = mf.mol, SlaterGrids(mf.mol).set(level=_GRID_LEVEL, prune=None).build()
    charges = SlaterNumInt().get_rho(mol, spin_summed(mf.make_rdm1(), mol.nao), grids) * grids.weights
    points, charges, found = grids.coords[charges != 0], charges[charges != 0], {}
    for pair in pairs:
        offsets = points - mol.atom_coords()[list(pair), None]
        first, second = offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3
        products = (second.T * charges) @ first
        found[pair] = np.trace(products) * np.eye(3) - products
    return found


def _warn_of_instability(response: Uncoupled) -> None:
    if (lowest := response.lowest_eigenvalue()) < _SOFT:
        warnings.warn(
            f"this state {'has' if lowest < 0 else 'is near'} a triplet instability (the lowest eigenvalue is "
            f"{lowest:.3f} hartree), which ruins its spin-spin couplings; use a functional with less exact exchange",
            stacklevel=5,
        )


def reduced_couplings(mf: MeanField, pairs: Iterable[Pair] | None) -> np.ndarray:
    """K = ∂²E/∂m∂m' in atomic units, in the shape of `spin_spin_coupling`."""
    check_converged(mf, spinors=True)
    check_self_consistent(mf, "a spin-spin coupling")
    left = chosen_pairs(mf, pairs)
    check_closed(mf, "a spin-spin coupling")
    suitability.check_nuclei(mf)
    suitability.check_relativity(mf, "a spin-spin coupling")
    responses: list[Uncoupled] = (
        [SpinorResponse(mf, magnetic=True)]
        if mf.istype("GHF")
        else [Response(mf, imaginary=True, magnetic=True), Response(mf, imaginary=False, triplet=True)]
    )
    _warn_of_instability(responses[-1])
    sides = {
        atom: [
            response.right_sides(own) for response, own in zip(responses, _operators(mf, atom), strict=True)
        ]
        for atom in set(itertools.chain(*left))
    }
    found = np.where(np.eye(mf.mol.natm), 0.0, np.nan)[..., None, None] * np.ones((3, 3))
    for (first, second), tensor in _diamagnetic(mf, left).items():
        found[first, second], found[second, first] = tensor, tensor.T
    while left:  # one nucleus of a pair needs its response: the one that serves most
        atom = Counter(itertools.chain(*left)).most_common(1)[0][0]
        amplitudes = [
            response.solve_scaled(own, _RESIDUAL)
            for response, own in zip(responses, sides[atom], strict=True)
        ]
        for other in (sum(pair) - atom for pair in left if atom in pair):
            for response, own, solved in zip(responses, sides[other], amplitudes, strict=True):
                products = response.products(own, solved)
                found[other, atom] += np.einsum("msns->mn", products.reshape(3, len(products) // 3, 3, -1))
            found[atom, other] = found[other, atom].T
        left = [pair for pair in left if atom not in pair]
    return found * fine_structure**4


@on_our_threads
def spin_spin_coupling(
    mf: MeanField, isotopes: Choices = None, *, pairs: Iterable[Pair] | None = None
) -> np.ndarray:
    """J in Hz, as [atom, other atom, axis of the first's spin, of the other's]. A third of a trace is isotropic.

    `pairs` lists the indices of the atoms that are wanted; all other couplings are then NaN. `isotopes` is as in
    `hyperfine`. An atom has no coupling with itself: 0.
    """
    check_converged(mf, spinors=True)
    chosen = choose_isotopes(mf.mol.molecule._atoms, isotopes, 0.5)
    reduced = reduced_couplings(mf, pairs)
    g = nuclear_moments(mf, chosen, "g", "there is no magnetic isotope")
    return reduced * (HERTZ * np.outer(g, g))[..., None, None]
