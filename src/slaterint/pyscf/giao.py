"""What a magnetic field adds to the matrices between gauge-including orbitals, to first order and over i.

The function on A takes the phase exp(-i B × A·r/2), so a product takes 1 + i B·Q, with Q = (A - B) × r/2.
"""

import functools
from typing import Any

import numpy as np
from pyscf import lib

from slaterint.basis.real_form import real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals import gauge, operators
from slaterint.integrals.blocks import accuracy_for
from slaterint.integrals.derived import crossed
from slaterint.integrals.driver import evaluate
from slaterint.pyscf import interaction, solvent
from slaterint.pyscf.fitted_forces import Fit
from slaterint.pyscf.fitting import primitives
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.results import all_charges, charge_exponents
from slaterint.runtime import parallel

TOL = 1e-9  # of the one-electron integrals: 1e-7 ppm each
_LOOSER = 1e3  # times the tol of the SCF's two-electron integrals
_BLOCK_BYTES = 4_000_000  # of unpacked matrices at a time


def check_supported(mf: Any) -> None:
    if mf.istype("KohnShamDFT") and (mf._numint._xc_type(mf.xc) == "MGGA" or mf.do_nlc()):
        raise unavailable(
            f"NMR shielding with {mf.xc!r}",
            "use an LDA, a GGA or a hybrid of those, with no non-local correlation",
        )
    if mf.cusp:
        raise unavailable("NMR shielding with gauge-including orbitals and cusp=True")
    if getattr(solvent.solvent_of(mf), "frozen", False):
        raise unavailable("NMR shielding in a frozen solvent")
    if "get_hcore" in vars(mf):
        raise unavailable("NMR shielding with gauge-including orbitals and a get_hcore of your own")


def _two_electron(mf: Any, origin: np.ndarray, part: interaction.Part) -> np.ndarray:
    mol, form, occupied = mf.mol, real_form(mf.mol.molecule.basis), mf.mo_coeff[:, mf.mo_occ > 0]
    request, density = (
        Request(accuracy_for(form, min(mol.tol * _LOOSER, 1e-4), 2), mol.omega),
        occupied @ occupied.T,
    )
    if part.fit is None:
        coulomb, exchange = gauge.coulomb_exchange(
            form, density, origin, request, mol.executor, bool(part.exchange)
        )
    else:
        fit, orbitals = Fit(part.fit), occupied if part.exchange else occupied[:, :0]
        shells, contraction = primitives(fit.auxmol)

        def lifted(rows: np.ndarray) -> np.ndarray:
            own = fit.lifted(rows)
            return (
                own
                if contraction is None
                else (contraction.T @ own.reshape(len(own), -1)).reshape(-1, *own.shape[1:])
            )

        charges = lifted(fit.factor @ lib.pack_tril(density * (2 - np.eye(mol.nao))))
        coulomb, halves = gauge.three_index_sums(
            form, shells, charges, orbitals, origin, request, mol.executor
        )
        exchange = np.zeros_like(coulomb)
        if part.exchange:
            spans = parallel.spans(len(fit.factor), 1 + _BLOCK_BYTES // (8 * mol.nao**2))
            partners = lifted(
                np.concatenate([orbitals.T @ lib.unpack_tril(fit.factor[span]) for span in spans])
            )
            exchange = np.tensordot(halves, partners, ((2, 3), (1, 0)))
    return 2 * part.coulomb * coulomb - part.exchange * (exchange - exchange.swapaxes(1, 2))


def _exchange_correlation(mf: Any, origin: np.ndarray) -> np.ndarray:
    """∫ v r ab + v_∇ · ∇(r ab) is the usual matrix, for the potential with v r + v_∇ and v_∇ r."""
    numint, mol, grids, kind = mf._numint, mf.mol, mf.grids, mf._numint._xc_type(mf.xc)
    occupied = mf.mo_coeff[:, mf.mo_occ > 0]
    matrices = np.array([mf.make_rdm1(), *np.zeros((2, mol.nao, mol.nao))])
    tagged = lib.tag_array(
        matrices, mo_coeff=[occupied] * 3, mo_occ=np.outer([2, 0, 0], np.ones(occupied.shape[1]))
    )
    if not hasattr(numint, "_variables") or not (
        variables := numint._variables(mol, grids, mf.xc, tagged, 1, 3)
    ):
        raise unavailable("NMR shielding with a numerical integrator of your own")

    def potential(span: slice, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        given = densities[0, 0] if variables == 1 else densities[0]
        slopes = numint.eval_xc_eff(mf.xc, given, deriv=1, xctype=kind, spin=0)[1]
        found = (grids.coords[span] - origin).T[:, None] * slopes
        if variables > 1:
            found[:, 0] += slopes[1:]
        return found, densities[:0, 0]

    centers = gauge.basis_centers(real_form(mol.molecule.basis))
    return crossed(numint._integrate(mol, grids, tagged, variables, potential)[0], centers, centers)


def _reaction_field(mf: Any, origin: np.ndarray) -> np.ndarray:
    mol, form, surface = mf.mol, real_form(mf.mol.molecule.basis), solvent.surface_of(mf.with_solvent)
    solvent.reaction_field(mf.with_solvent, mf.make_rdm1())
    charges = mf.with_solvent._intermediates["q_sym"] * surface.to_unit_charge
    request, none = Request(accuracy_for(form, min(mol.tol * _LOOSER, 1e-4), 2)), np.zeros((mol.nao, 0))
    return -gauge.three_index_sums(form, surface.shells, charges, none, origin, request, mol.executor)[0]


def first_order(mf: Any, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[field, a, b]: of the Fock matrix at a fixed density, and of the overlap. r is from `origin`."""
    mol, (places, charges) = mf.mol, all_charges(mf)
    row = functools.partial(evaluate, basis=mol.molecule.basis, origin=origin, tol=TOL, executor=mol.executor)
    fock = row(operators.GAUGE_POTENTIAL, points=places, charges=charges, exponents=charge_exponents(mf))[0]
    fock -= row(operators.GAUGE_KINETIC)[0]
    fock -= row(operators.OWN_ROTATION)[0] / 2
    fock += interaction.total(mf, functools.partial(_two_electron, mf, origin))
    if mf.istype("KohnShamDFT") and mf._numint._xc_type(mf.xc) != "HF":
        fock += _exchange_correlation(mf, origin)
    if solvent.solvent_of(mf) is not None:
        fock += _reaction_field(mf, origin)
    return fock, -row(operators.GAUGE_OVERLAP)[0]
