"""What a mean field may have beyond closed-shell Hartree-Fock, and who can work with it.

A feature is declared once, where it is implemented. A consumer names those that it supports, and refuses the rest.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import scf

from slaterint.pyscf.mole.guard import Unsupported


@dataclass(eq=False)
class Feature:
    """`phrase` completes "a force ...", and may name the mean field's class as {kind}.

    `settings` gives what a result depends on, for the record. If `is_minor`, those hardly move the orbitals.
    """

    name: str
    phrase: str
    present: Callable[[Any], object]
    advice: str = "leave that out"
    settings: Callable[[Any], object] | None = None
    is_minor: bool = False


FEATURES: dict[str, Feature] = {}
CONSUMERS: dict[str, "Consumer"] = {}


def declare(feature: Feature) -> Feature:
    FEATURES[feature.name] = feature
    return feature


class Consumer:
    """`supports` names features. A term that has the method `asks` is supported too, as it answers for itself."""

    def __init__(self, what: str, *supports: str, asks: str = "", advice: str = "") -> None:
        self.what, self.names, self._asks, self._advice = what, supports, asks, advice
        CONSUMERS[what] = self

    def supports(self, feature: Feature) -> bool:
        return feature.name in self.names or hasattr(feature, self._asks)

    def check(self, mf: scf.hf.SCF, also: Collection[str] = (), what: str = "") -> None:
        """It needs no orbitals, so it can come before the SCF."""
        for feature in FEATURES.values():
            if not self.supports(feature) and feature.name not in also and feature.present(mf):
                phrase = feature.phrase.format(kind=type(mf).__name__, xc=vars(mf).get("xc"))
                advice = self._advice or feature.advice
                raise Unsupported(
                    f"{what or self.what} {phrase} is not available in a Slater basis; {advice}"
                )


def has_own_occupations(mf: scf.hf.SCF) -> bool:
    """Smearing, PySCF's maximum-overlap method and their like choose the state themselves."""
    plain = (scf.hf.SCF.get_occ, scf.uhf.UHF.get_occ, scf.rohf.ROHF.get_occ)
    return getattr(mf.get_occ, "__func__", None) not in plain or mf.istype("GHF")


def _is_fractional(mf: scf.hf.SCF) -> bool:
    whole = (0, 1, 2) if mf.istype("ROHF") else (0, 2) if mf.istype("RHF") else (0, 1)
    return mf.mo_occ is not None and not np.isin(mf.mo_occ, whole).all()


ONE_ELECTRON_METHODS = ("get_hcore", "get_ovlp", "energy_nuc")
TWO_ELECTRON_METHODS = ("get_jk", "get_j", "get_k", "get_veff", "get_fock", "energy_elec", "energy_tot")
_KNOWN = ("slaterint.", *(f"pyscf.{name}." for name in ("scf", "dft", "df", "soscf", "solvent", "qmmm")))


def is_replaced(holder: object, *names: str) -> bool:
    """Whether any of these methods is the user's, by assignment or in a subclass."""
    owners = (next(kind for kind in type(holder).__mro__ if name in vars(kind)) for name in names)
    is_known = all(kind.__module__.startswith(("pyscf.", "slaterint.")) for kind in owners)
    return not is_known or bool(vars(holder).keys() & names)


def _is_changed(mf: scf.hf.SCF, names: tuple[str, ...], probes: tuple[str, ...]) -> bool:
    """Whether a subclass or an assignment of these methods changes what `probes` give. Watching them does not."""
    kinds, assigned = type(mf).__mro__, vars(mf).keys() & names
    own = tuple(
        kind for kind in kinds if vars(kind).keys() & names and not kind.__module__.startswith(_KNOWN)
    )
    if "get_hcore" in assigned or not (own or assigned):
        return bool(assigned)
    plain: Any = object.__new__(type("Plain", tuple(kind for kind in kinds if not issubclass(kind, own)), {}))
    plain.__dict__.update({name: vars(mf)[name] for name in vars(mf).keys() - assigned}, scf_summary={})
    try:
        trial = {"dm": plain.get_init_guess()} if "get_fock" in probes and mf.mo_occ is None else {}
        pairs = ([getattr(each, name)(**trial) for each in (mf, plain)] for name in probes)
        return not all(np.allclose(a, b, rtol=1e-12, atol=1e-10) for a, b in pairs)
    except (TypeError, AttributeError, ValueError):  # it cannot be called so
        return True


for _feature in (
    Feature(
        "generalised",
        "with generalised or complex orbitals",
        lambda mf: mf.istype("GHF") or np.iscomplexobj(vars(mf).get("mo_coeff")),
        "use RHF, UHF, ROHF, RKS, UKS or ROKS",
    ),
    Feature(
        "unrestricted",
        "on {kind} orbitals",
        lambda mf: mf.istype("UHF"),
        "it needs closed-shell Hartree-Fock",
    ),
    Feature(
        "restricted open",
        "on {kind} orbitals",
        lambda mf: mf.istype("ROHF"),
        "it needs closed-shell Hartree-Fock",
    ),
    Feature(
        "fractional",
        "with fractional occupations",
        _is_fractional,
        "it needs whole occupations, so no smearing",
    ),
    Feature("own get_occ", "with smearing or another get_occ", has_own_occupations),
    Feature("Gaussian nuclei", "with Gaussian nuclei", lambda mf: mf.mol.molecule.nucleus != "point"),
    Feature(
        "own hcore",
        "with a get_hcore of your own, or more in the core Hamiltonian than nuclei and point charges,",
        lambda mf: _is_changed(mf, ONE_ELECTRON_METHODS, ONE_ELECTRON_METHODS),
        "leave that out, or for forces replace get_hcore of the gradients too",
    ),
    Feature(
        "own potential",
        "with a get_veff, get_jk, get_fock or energy of your own",
        lambda mf: _is_changed(mf, TWO_ELECTRON_METHODS, ("get_fock", "energy_tot")),
        "leave that out, or for forces add its part in extra_force of the gradients",
    ),
):
    declare(_feature)

# Groups that many consumers support.
OPEN_SHELLS = ("unrestricted", "restricted open")
OCCUPATIONS = ("fractional", "own get_occ")
FUNCTIONALS = ("functional", "grid", "meta-GGA", "non-local")
FACTORS = ("density fit", "Cholesky")
CHARGES = ("point charges", "Gaussian nuclei")
RELATIVITY = ("X2C", "X2C by atoms")
SPINORS = ("generalised", "spin-orbit")
OWN = ("own hcore", "own potential")
# All that only shapes a density, for what is a plain function of that.
ANY_DENSITY = (
    *(*OPEN_SHELLS, *OCCUPATIONS, *FUNCTIONALS, *FACTORS, *CHARGES, *OWN),
    *("own fit", "solvent", "frozen solvent", "dispersion", "cusp"),
)
