"""The polarisable continuum (PCM and SMD). PySCF makes the cavity and its equations, K q = R v.

The integrals with its surface charges are kept for as long as the cavity is, and so are the factors of K.
"""

import difflib
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import lib
from pyscf.solvent import _attach_solvent, _solvent_data, pcm, smd
from pyscf.solvent.ddcosmo import EPS_OPTICAL_WATER

from slaterint.basis.real_form import real_form
from slaterint.errors import InputError
from slaterint.integrals.two_electron import gauge
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.jk.exact_derivatives import request_for
from slaterint.pyscf.jk.surface import SurfaceIntegrals
from slaterint.pyscf.mole import hooks
from slaterint.pyscf.mole.features import Feature, declare
from slaterint.pyscf.mole.guard import check_elements
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime import checks
from slaterint.special.pauli import for_spins

_MEDIUM = ("method", "eps", "solvent", "solvent_descriptors")
_CAVITY = ("vdw_scale", "r_probe", "radii_table", "lebedev_order", "surface_discretization_method")
_SETTINGS = _MEDIUM + _CAVITY
_MODELS = ("c-pcm", "ief-pcm", "cosmo", "ss(v)pe", "smd")
# The solvents of NMR, which may be deuterated.
_FORMULAE = {"h2o": "water", "chcl3": "chloroform", "ch2cl2": "dichloromethane", "c6h6": "benzene"}
_FORMULAE |= {"ch3oh": "methanol", "ch3cn": "acetonitrile"}
_LAST_SMD = 100  # past this element its library ends the process


def _settings(solvent: pcm.PCM) -> tuple:
    values = [np.asarray(getattr(solvent, name, None)).tolist() for name in _SETTINGS]
    return (solvent.mol.molecule, solvent.mol.tol), values


class _Surface:
    def __init__(self, solvent: pcm.PCM) -> None:
        self.settings = _settings(solvent)
        self.factors = scipy.linalg.lu_factor(solvent._intermediates["K"])
        self.right_side = solvent._intermediates["R"]
        exponents, places = solvent.surface["charge_exp"] ** 2, solvent.surface["grid_coords"]
        # Half of the free memory, as the two-electron integrals need theirs.
        room = 0.5e6 * (solvent.max_memory - lib.current_memory()[0])
        self.integrals = SurfaceIntegrals(solvent.mol, exponents, places, room)

    def __getstate__(self) -> dict[str, Any]:
        """The integrals are made again."""
        return {"settings": self.settings}

    def charges(self, potentials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """K⁻¹ R v, and its mean with the adjoint's, which is the derivative of the energy by v."""
        direct = scipy.linalg.lu_solve(self.factors, self.right_side @ potentials.T, check_finite=False).T
        adjoint = scipy.linalg.lu_solve(self.factors, potentials.T, 1, check_finite=False).T @ self.right_side
        return direct, (direct + adjoint) / 2


def _check_permittivity(solvent: pcm.PCM) -> None:
    if solvent.eps is not None and not solvent.eps >= 1:
        raise InputError(f"a solvent's permittivity must be at least 1, not {solvent.eps}")


def surface_of(solvent: pcm.PCM) -> _Surface:
    """PySCF would keep its cavity after a change of the permittivity or of the atoms. We make it again."""
    known: Any = (solvent._intermediates or {}).get("slaterint")
    is_current = known is not None and known.settings == _settings(solvent)
    if is_current and hasattr(known, "integrals"):
        return known
    _check_permittivity(solvent)
    if len(solvent.mol.point_charges[1]):
        warnings.warn(
            "the point charges act on the molecule alone: the solvent neither screens them nor makes room for them",
            stacklevel=2,
        )
    if known is not None and not is_current:
        solvent.reset()
    if not solvent._intermediates:
        solvent.build()
    solvent._intermediates["slaterint"] = made = _Surface(solvent)
    return made


@hooks.replaces("a solvent", "pyscf.solvent.pcm.PCM._get_vind")
def reaction_field(solvent: pcm.PCM, dms: np.ndarray) -> tuple[float, np.ndarray]:
    """The energy of polarisation, ½ q·v, and its Fock matrix, for a density or for those of two spins."""
    surface = surface_of(solvent)
    density = spin_summed(np.real(dms), solvent.mol.nao)[None]
    potentials = solvent.v_grids_n + surface.integrals.potentials(density)
    direct, charges = surface.charges(potentials)
    # The gradient reads these.
    solvent._intermediates.update(q=direct[0], q_sym=charges[0], v_grids=potentials[0], dm=density)
    matrix = for_spins(surface.integrals.matrices(charges)[0], np.shape(dms)[-1] // solvent.mol.nao)
    return 0.5 * charges[0] @ potentials[0], matrix


@hooks.replaces("a solvent", "pyscf.solvent.pcm.PCM._B_dot_x")
def response(solvent: pcm.PCM, dms: np.ndarray) -> np.ndarray:
    """The change of that matrix with each change of the density."""
    if np.iscomplexobj(dms):
        return response(solvent, dms.real) + 1j * response(solvent, dms.imag)
    surface, size = surface_of(solvent), solvent.mol.nao
    _, charges = surface.charges(surface.integrals.potentials(np.reshape(dms, (-1, size, size))))
    return surface.integrals.matrices(charges).reshape(np.shape(dms))


def solvent_of(mf: MeanField) -> pcm.PCM | None:
    return vars(mf).get("with_solvent")


def check_belongs(mf: MeanField) -> None:
    """A model that was made for another Mole would answer with that one's functions, even Gaussian ones."""
    if (solvent := solvent_of(mf)) is None:
        return
    hooks.require("a solvent")
    if getattr(vars(solvent.mol).get("molecule"), "basis", None) != mf.mol.molecule.basis:
        raise InputError("the solvent model was made for another Mole; make it from mf.mol")
    if isinstance(solvent, smd.SMD):
        check_elements(mf.mol.atom_charges(), _LAST_SMD, "SMD has no surface tension")
    radii = pcm.modified_Bondi if solvent.radii_table is None else solvent.radii_table
    if not isinstance(radii, dict):
        numbers = [atom.element.number for atom in mf.mol.molecule._atoms]
        check_elements(numbers, len(radii) - 1, "with_solvent.radii_table has no radius")


def in_solvent(mf: MeanField, solvent: pcm.PCM | None) -> MeanField:
    return mf if solvent is None else _attach_solvent._for_scf(mf, solvent)


@contextmanager
def variational(mf: MeanField) -> Iterator[Callable[[np.ndarray, np.ndarray], float]]:
    """PySCF's energy lacks tr(vD) of a frozen solvent, so it cannot guide a search. Here it has what this yields."""
    solvent, plain = solvent_of(mf), mf.energy_tot
    if not getattr(solvent, "frozen", False) or "energy_tot" in vars(mf):
        yield lambda *_: 0.0
        return
    field = mf.with_solvent.v
    mf.energy_tot = lambda dm, *parts: plain(dm, *parts) + np.sum(dm * field).real
    try:
        yield lambda *orbitals: np.sum(mf.make_rdm1(*orbitals) * field).real
    finally:
        del mf.energy_tot


def frozen_field(mf: MeanField) -> tuple[np.ndarray | float, float]:
    """The matrix and the constant that put the SCF's own reaction field into a Hamiltonian."""
    if solvent_of(mf) is None:
        return 0.0, 0.0
    density = mf.make_rdm1()
    found = mf.get_veff(mf.mol, density)
    constant = found.e_solvent + mf.scf_summary.get("e_cds", 0.0) - np.sum(density * found.v_solvent)
    return found.v_solvent, float(constant)


def named(mf: MeanField, medium: str | float, model: str) -> MeanField:
    """`mf` in a solvent of PySCF's table, or in one of this permittivity."""
    model = checks.choice("solvent_model", {"cpcm": "c-pcm", "iefpcm": "ief-pcm"}.get(model, model), _MODELS)
    if isinstance(medium, str):
        try:
            plain = re.sub(r"-d\d+$", "", medium.lower())
            medium = _solvent_data.resolve_solvent_name(_FORMULAE.get(plain.replace("d", "h"), plain))
        except RuntimeError:
            close = difflib.get_close_matches(str(medium).lower(), list(_solvent_data.solvent_db))
            raise InputError(
                f"unknown solvent {medium!r:.60}; give a permittivity, or a name such as "
                f"{', '.join(close or ['water', 'methanol', 'toluene'])}"
            ) from None
    if model == "smd":
        if not isinstance(medium, str):
            raise InputError("SMD needs the solvent's name, not only its permittivity")
        return in_solvent(mf, smd.SMD(mf.mol, medium))
    solvent = pcm.PCM(mf.mol).set(method=model.upper())
    setattr(solvent, "solvent" if isinstance(medium, str) else "eps", medium)
    _check_permittivity(solvent)
    if solvent.eps < EPS_OPTICAL_WATER:
        solvent.eps_optical = solvent.eps
    return in_solvent(mf, solvent)


def warn_of_unknown_index(mf: MeanField) -> None:
    """Before a vertical transition, which only the solvent's electrons follow."""
    if (solvent := solvent_of(mf)) is not None and not solvent.solvent and solvent.eps_optical is None:
        warnings.warn(
            "a permittivity does not say how fast the solvent responds, so it has water's optical one, "
            f"{EPS_OPTICAL_WATER}; give the solvent's name for its own",
            stacklevel=2,
        )


def hold_slow_part(mf: MeanField) -> float:
    """From now on only the optical polarisation follows the density, and the rest stays that of these orbitals.

    That is Pekar's partition. The result is to be added to the energy.
    """
    if (solvent := solvent_of(mf)) is None:
        return 0.0
    density, fast = spin_summed(np.asarray(mf.make_rdm1()), mf.mol.nao), solvent.copy().set(verbose=0)
    optical = fast.get_eps_optical()
    mf.with_solvent = fast.reset().set(eps=optical)
    (whole, field), (quick, quick_field) = (reaction_field(own, density) for own in (solvent, fast))
    core = mf.get_hcore() + field - quick_field
    mf.get_hcore = lambda *_: core
    return float(whole - quick - np.vdot(field - quick_field, density))


def summary(mf: MeanField) -> dict[str, Any] | None:
    if (solvent := solvent_of(mf)) is None:
        return None
    permittivity = solvent.eps or _solvent_data.solvent_db[solvent.solvent][5]
    return {"model": solvent.method.lower(), "name": solvent.solvent or None, "permittivity": permittivity}


@hooks.replaces("a force in a solvent", "pyscf.solvent.grad.pcm.grad_qv")
def electronic_gradient(solvent: pcm.PCM, dm: np.ndarray, q_sym: np.ndarray | None = None) -> np.ndarray:
    """[atom, axis], of the electrons' energy with fixed surface charges, each of which moves with its atom."""
    reaction_field(solvent, dm)
    charges = solvent._intermediates["q_sym"] if q_sym is None else q_sym
    owners = np.repeat(range(solvent.mol.natm), np.diff(solvent.surface["gslice_by_atom"]).ravel())
    return surface_of(solvent).integrals.gradient(solvent._intermediates["dm"][0], charges, owners)


@hooks.replaces("a force in a solvent", "pyscf.solvent.pcm.PCM.grad", "pyscf.solvent.smd.SMD.grad")
def whole_gradient(solvent: pcm.PCM, dm: np.ndarray, verbose: int | None = None) -> np.ndarray:
    """PySCF's, which takes no matrix over spinors."""
    name = "smd.SMD" if isinstance(solvent, smd.SMD) else "pcm.PCM"
    return hooks.original(f"pyscf.solvent.{name}.grad")(solvent, spin_summed(dm, solvent.mol.nao))


class Solvent(Feature):
    """PySCF's gradient object adds those of the nuclei and of the cavity to `electronic_gradient`."""

    def magnetic(self, mf: MeanField, origin: np.ndarray) -> np.ndarray:
        mol, form, surface = mf.mol, real_form(mf.mol.molecule.basis), surface_of(mf.with_solvent).integrals
        reaction_field(mf.with_solvent, mf.make_rdm1())
        charges = mf.with_solvent._intermediates["q_sym"] * surface.to_unit_charge
        request, none = request_for(mol, omega=0.0), np.zeros((mol.nao, 0))
        return -gauge.three_index_sums(form, surface.shells, charges, none, origin, request, mol.executor)[0]


_GAS = "do that in the gas phase"
declare(Solvent("solvent", "in a solvent", solvent_of, _GAS, lambda mf: _settings(solvent_of(mf))[1]))
declare(Feature("frozen solvent", "in a frozen solvent", lambda mf: getattr(solvent_of(mf), "frozen", False)))
