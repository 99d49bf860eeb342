"""Warnings that the basis cannot do a job. Each comes once for a mean field and all its copies and scanners."""

import sys
import warnings
from types import FrameType

import numpy as np
from pyscf.data.nist import HARTREE2EV

from slaterint.basis import advice
from slaterint.basis.relativity import relativity_notice
from slaterint.basis.sets import parse_name
from slaterint.errors import BasisWarning
from slaterint.orbitals import lindep
from slaterint.pyscf.mole.features import FEATURES
from slaterint.pyscf.mole.record import MeanField

# How far below -ε(HOMO) the Rydberg states begin, in eV: always, for each share of exact exchange at long range,
# and for each positive charge.
_RYDBERG_DEPTHS = (0.7, 4.3, 5.0)
_ARGON = 18


class _Shown:
    """Python shows a warning once by default, but forgets that whenever any library enters `catch_warnings`."""

    def __init__(self) -> None:
        self.filters: object = None
        self.texts: set[str] = set()

    def is_news(self, text: str, category: type[Warning]) -> bool:
        """A filter of the user's own decides for itself, and a `catch_warnings` around the job starts afresh."""
        if self.filters is not warnings.filters:
            self.filters, self.texts = warnings.filters, set()
        is_filtered = any(issubclass(category, own[2]) and own[1] is None for own in warnings.filters)
        return is_filtered or text not in self.texts


_SHOWN = _Shown()


def _level_of_user() -> int:
    """The `stacklevel`, for our caller, of the first frame outside slaterint and PySCF."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(("slaterint.", "pyscf.")):
        level, frame = level + 1, frame.f_back
    return level


def warn_once(mf: MeanField, text: str, category: type[Warning] = BasisWarning) -> None:
    given = mf.__dict__.setdefault("_warned", set())
    if text and text not in given and _SHOWN.is_news(text, category):
        warnings.warn(text, category, stacklevel=_level_of_user())
        given.add(text)
        _SHOWN.texts.add(text)


def _sites(mf: MeanField, with_ghosts: bool = False) -> list[advice.Site]:
    molecule = mf.mol.molecule
    names = molecule._set_names or (None,) * len(molecule.symbols)
    return [
        advice.Site(atom.element, parse_name(name))
        for atom, name in zip(molecule._atoms, names, strict=True)
        if with_ghosts or not atom.ghost
    ]


def _has_x2c(mf: MeanField) -> bool:
    return bool(FEATURES["X2C"].present(mf))


def _check_diffuse(mf: MeanField, job: str) -> None:
    """A ghost may carry the diffuse functions."""
    warn_once(mf, advice.on_diffuse_functions(_sites(mf, with_ghosts=True), job))


def check_scf(mf: MeanField) -> None:
    if not _has_x2c(mf) and (notice := relativity_notice(site.element.symbol for site in _sites(mf))):
        warnings.warn(f"{notice}; see sfx2c1e() or --x2c", stacklevel=2)
    warn_once(mf, advice.on_hamiltonian(_sites(mf), _has_x2c(mf)))
    if FEATURES["spin-orbit"].present(mf):
        warn_once(mf, advice.on_spin_orbit(_sites(mf)))
    if mf.mol.nelectron > mf.mol.atom_charges().sum():
        _check_diffuse(mf, "an anion")


def check_polarisability(mf: MeanField) -> None:
    _check_diffuse(mf, "a polarisability")


def check_excitations(mf: MeanField, energies: np.ndarray) -> None:
    """A basis without diffuse functions cannot show that a state is diffuse, so its energy has to."""
    exchange = 1.0
    if mf.istype("KohnShamDFT"):
        omega, long_range, short_range = mf._numint.rsh_and_hybrid_coeff(mf.xc)
        exchange = (long_range + short_range) / 2 if omega else short_range
    depth = np.dot(_RYDBERG_DEPTHS, (1.0, exchange, max(mf.mol.charge, 0))) / HARTREE2EV
    highest = np.asarray(mf.mo_energy)[np.asarray(mf.mo_occ) > 0].max()
    if np.max(np.real(energies), initial=0.0) > -highest - depth:
        _check_diffuse(mf, "an excited state this near ionisation, among the Rydberg states,")


def check_nuclei(mf: MeanField) -> None:
    warn_once(mf, advice.on_nuclei(_sites(mf), _has_x2c(mf)))


def check_relativity(mf: MeanField, what: str, spin_orbit_from: int = 1000) -> None:
    """A magnetic property needs X2C past argon, and spin-orbit coupling from that atomic number on."""
    heaviest = max((site.element for site in _sites(mf)), key=lambda element: element.number, default=None)
    if heaviest is None or heaviest.number <= _ARGON or FEATURES["spin-orbit"].present(mf):
        return
    if heaviest.number >= spin_orbit_from:
        lack, option = "spin-orbit coupling", "GHF or GKS with x2c1e(), or --spin-orbit"
    elif not _has_x2c(mf):
        lack, option = "relativity", "sfx2c1e() or --x2c"
    else:
        return
    warn_once(
        mf,
        f"{what} near {heaviest.symbol} needs {lack}, which this Hamiltonian lacks; use {option}",
        UserWarning,
    )


def check_virtual_orbitals(mf: MeanField) -> None:
    least = vars(mf).get("least_overlap_eigenvalue", lindep.LEAST_EIGENVALUE)
    warn_once(mf, lindep.correlation_notice(mf.mol.intor("int1e_ovlp"), least), UserWarning)


def check_correlation(mf: MeanField) -> None:
    warn_once(mf, advice.on_correlation(_sites(mf)))
