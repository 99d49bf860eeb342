"""The interaction of fragments, each in the basis of the whole (Boys and Bernardi), and its parts (Ziegler and Rauk).

From the fragments' own states: the electrostatic part is that of their frozen charges. Pauli's is what it then costs to
make one determinant of their orbitals. The orbital part is what that gains as it relaxes.
"""

import itertools
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pyscf.cc.ccsd import CCSDBase
from pyscf.lib import StreamObject
from pyscf.mp.mp2 import MP2Base

from slaterint import placing
from slaterint.basis import configurations
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.orbitals.densities import spins_of
from slaterint.pyscf.jobs import methods
from slaterint.pyscf.mole import features
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.intor import kept_matrix
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged
from slaterint.runtime import checks

_INTERACTION = Consumer(
    "an interaction energy",
    *(*features.OPEN_SHELLS, *features.FUNCTIONALS, *features.FACTORS, *features.RELATIVITY),
    *("Gaussian nuclei", "dispersion"),
    advice="the fragments would each have it too, so leave that out",
)

Fragment = tuple[Molecule, int]  # with its α less β electrons


def _atoms(molecule: Molecule, fragments: Any) -> list[list[int]]:
    given = list(fragments) if isinstance(fragments, Iterable) else []
    if len(given) < 2 or not all(isinstance(own, Iterable) for own in given):
        raise InputError(
            f"fragments must be two or more lists of atoms, as [[0, 1], [2, 3]], not {fragments!r:.60}"
        )
    lists = [
        [checks.integer("an atom of a fragment", k, 0, len(molecule.coords) - 1) for k in own]
        for own in given
    ]
    counts = np.bincount(sum(lists, []), minlength=len(molecule.coords))
    if len(wrong := np.flatnonzero((counts > 1) | ((counts == 0) & (molecule.charges > 0)))):
        atom = wrong[0]
        raise InputError(
            f"each atom must be in one fragment, and atom {atom + 1} (index {atom}) is in "
            f"{counts[atom] or 'none'} of them"
        )
    if not all(molecule.charges[own].any() for own in lists):
        raise InputError("each fragment needs a nucleus")
    return lists


def _numbers(name: str, given: Any, count: int, total: int) -> list[int]:
    if np.shape(given) != (count,):
        raise InputError(f"{name} must be {count} whole numbers, one for each fragment, not {given!r:.60}")
    found = [checks.integer(f"each of the {name}", own, -1000, 1000) for own in given]
    if sum(found) != total:
        raise InputError(f"the fragments' {name} add up to {sum(found)}, and the molecule has {total}")
    return found


def _warn_of_excited_atom(molecule: Molecule, atoms: list[int], charge: int, spin: int) -> None:
    first, *others = (molecule._atoms[k].element for k in atoms if molecule.charges[k])
    if others or charge >= first.number:
        return
    ground = sum(configurations.most_unpaired(*own) for own in configurations.ground(first, charge).items())
    if ground > spin:
        warnings.warn(
            f"the fragment {first.symbol} is given the spin {spin}, and its ground state has {ground:g}; "
            "state the fragments' spins",
            stacklevel=4,
        )


def fragments_of(
    mf: MeanField, fragments: Any, charges: Sequence[int] | None, spins: Sequence[int] | None
) -> list[Fragment]:
    """What can be refused before the SCF runs is refused here."""
    _INTERACTION.check(mf)
    molecule, lists = mf.mol.molecule, _atoms(mf.mol.molecule, fragments)
    if charges is None and molecule.charge:
        raise InputError(f"the molecule has the charge {molecule.charge}; give the fragments' charges")
    charges = _numbers(
        "charges", [0] * len(lists) if charges is None else charges, len(lists), molecule.charge
    )
    if spins is None:  # the least, with as many down as the whole needs
        odd = (
            np.array([molecule.charges[own].sum() - q for own, q in zip(lists, charges, strict=True)], int)
            % 2
        )
        if molecule.spin > odd.sum():
            raise InputError(f"the molecule has the spin {molecule.spin}; give the fragments' spins")
        spins = (odd * np.where(np.cumsum(odd) > (odd.sum() + molecule.spin) // 2, -1, 1)).tolist()
        for own, charge, spin in zip(lists, charges, spins, strict=True):
            _warn_of_excited_atom(molecule, own, charge, abs(spin))
    spins = _numbers("spins", spins, len(lists), molecule.spin)
    return [
        (placing.fragment(molecule, own, q, abs(spin)), spin)
        for own, q, spin in zip(lists, charges, spins, strict=True)
    ]


def _unrestricted(mf: MeanField) -> MeanField:
    return mf.to_uks() if mf.istype("KohnShamDFT") else mf.to_uhf()


def _solved(mf: MeanField, molecule: Molecule) -> MeanField:
    other = (_unrestricted(mf) if molecule.spin and not mf.istype("ROHF") else mf).copy().as_scanner()
    vars(other).update(
        mo_coeff=None, mo_occ=None, mo_energy=None, configuration=None, chkfile=None, init_guess="minao"
    )
    vars(other).pop("_nelec", None)
    other.reset(mf.mol.set_geom_(molecule, inplace=False))
    other = other.undo_scanner()
    if other.istype("UHF"):
        other.nelec = None
    other._eri = mf._eri  # the basis is the same
    if molecule.electrons and not other.run().converged:
        raise AccuracyError(
            f"the SCF of the fragment {molecule.formula} did not converge; check its charge and spin"
        )
    return other


def _occupied(mf: MeanField, spin: int) -> list[np.ndarray]:
    if not mf.mol.nelectron:
        return [np.zeros((mf.mol.nao, 0))] * 2
    found = [
        own.orbitals for own in spins_of(np.asarray(mf.mo_coeff), np.asarray(mf.mo_occ), mf.istype("ROHF"))
    ]
    return (found * 2)[:2][:: -1 if spin < 0 else 1]


def _energy(mf: MeanField) -> float:
    return float(mf.e_tot if mf.mol.nelectron else mf.energy_nuc())


def _electrostatic(mf: MeanField, parts: list[MeanField], densities: np.ndarray) -> float:
    total, coulomb = mf.energy_nuc() - sum(own.energy_nuc() for own in parts), mf.get_j(mf.mol, densities)
    for first, second in itertools.permutations(range(len(parts)), 2):
        total += np.vdot(densities[first], kept_matrix(parts[second].mol, "int1e_nuc") + coulomb[second] / 2)
    return float(total)


def _of_mean_field(mf: MeanField, parts: list[MeanField], spins: list[int]) -> dict[str, float]:
    occupied = [_occupied(*own) for own in zip(parts, spins, strict=True)]
    electrostatic = _electrostatic(mf, parts, np.array([sum(c @ c.T for c in own) for own in occupied]))
    joined = [np.hstack(own) for own in zip(*occupied, strict=True)]
    frozen = np.array([c @ np.linalg.solve(c.T @ mf.get_ovlp() @ c, c.T) for c in joined])
    is_closed = not any(own.istype("UHF") or own.mol.spin for own in (mf, *parts))
    whole = mf.copy() if is_closed else _unrestricted(mf)
    before = whole.set(scf_summary={}).energy_tot(frozen.sum(axis=0) if is_closed else frozen)
    corrections = [own.scf_summary.get("dispersion", 0.0) for own in (mf, *parts)]
    total, dispersion = mf.e_tot - sum(map(_energy, parts)), corrections[0] - sum(corrections[1:])
    orbital = mf.e_tot - before
    if orbital > 1e-6:
        warnings.warn(
            "the fragments' orbitals lie lower than the whole's SCF; use UHF or UKS for it", stacklevel=4
        )
    found = {
        "total": total,
        "electrostatic": electrostatic,
        "pauli": total - electrostatic - orbital - dispersion,
    }
    return {
        name: float(value) for name, value in (found | {"orbital": orbital, "dispersion": dispersion}).items()
    }


def interaction_of(
    mf: MeanField,
    fragments: list[Fragment],
    method: str = "",
    frozen_core: bool = False,
    correlation: float | None = None,
) -> dict[str, float]:
    """`correlation` is that of the whole by the `method`, if it is known."""
    parts = [_solved(mf, molecule) for molecule, _ in fragments]
    if method not in methods.CORRELATED:
        return _of_mean_field(mf, parts, [spin for _, spin in fragments])

    def correlated(own: MeanField) -> float:
        frozen = methods.core_orbitals(own) if frozen_core else 0
        return methods.correlation_energies(own, method, frozen)[method] if own.mol.nelectron else 0.0

    scf = float(mf.e_tot - sum(map(_energy, parts)))
    gain = (correlated(mf) if correlation is None else correlation) - sum(map(correlated, parts))
    return {"total": scf + gain, "scf": scf, "correlation": gain}


def _named(method: StreamObject, triples: bool) -> tuple[MeanField, str, bool]:
    mf, is_cc = getattr(method, "_scf", method), isinstance(method, CCSDBase)
    if triples and not is_cc:
        raise InputError("triples=True needs a CCSD object")
    if isinstance(method, MeanField):
        return method, "", False
    if not isinstance(mf, MeanField) or not (is_cc or isinstance(method, MP2Base)):
        raise InputError(
            f"this needs a mean field of slaterint.pyscf, or its MP2 or CCSD, not {method!r:.80}"
        )
    if mf.istype("ROHF") or mf.istype("KohnShamDFT") or getattr(method, "cc2", False):
        raise unavailable(
            f"the interaction energy of this {type(method).__name__}", "use MP2 or CCSD on RHF or UHF"
        )
    if bool(vars(method).get("with_df")) != bool(vars(mf).get("with_df")):
        raise unavailable(
            "an interaction energy with a fit for the correlation alone", "fit the SCF too, or neither"
        )
    if np.ndim(method.frozen) or method.frozen not in (None, 0, methods.core_orbitals(mf)):
        raise InputError(
            "the fragments' frozen orbitals are known only for the usual core; use set_frozen(), or none"
        )
    return mf, ("ccsd(t)" if triples else "ccsd") if is_cc else "mp2", bool(method.frozen)


def interaction_energy(
    method: StreamObject,
    fragments: Sequence[Sequence[int]],
    *,
    charges: Sequence[int] | None = None,
    spins: Sequence[int] | None = None,
    triples: bool = False,
) -> dict[str, float]:
    """The energy of the whole less that of its fragments at the same geometry, counterpoise-corrected, in hartree.

    For a mean field: "total" and its parts "electrostatic", "pauli", "orbital" and "dispersion". For its MP2 or CCSD,
    with (T) if `triples`: "total", "scf" and "correlation".

    fragments: lists of the atoms' indices. charges, spins: of each fragment. A spin is α less β electrons, so two
    radicals of a closed shell have 1 and -1. By default they are neutral, with the least spins.
    """
    mf, name, frozen_core = _named(method, triples)
    parts = fragments_of(mf, fragments, charges, spins)
    check_converged(mf if mf.mo_coeff is not None else mf.run())
    return interaction_of(mf, parts, name, frozen_core)
