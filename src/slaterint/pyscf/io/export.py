"""A converged calculation in other programs' formats."""

import warnings
from typing import NamedTuple

import numpy as np
from pyscf import ao2mo
from pyscf.tools import fcidump

from slaterint.errors import InputError
from slaterint.pyscf.io import trexio_integrals, trexio_state
from slaterint.pyscf.jk.interface import factor_of
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import orbitals, surrounding_charges
from slaterint.pyscf.terms.solvent import frozen_field
from slaterint.pyscf.terms.x2c import is_relativistic
from slaterint.readers.text import PathLike
from slaterint.runtime import checks
from slaterint.runtime.extras import trexio_with_hdf5
from slaterint.writers import molden, trexio
from slaterint.writers.orbitals import check_whole_n
from slaterint.writers.output import check_writable, replacing

ORBITALS = Consumer("a file of orbitals", *features.ANY_DENSITY, *features.RELATIVITY, asks="matrix")
HAMILTONIAN = Consumer(
    "a file of integrals",
    *(set(features.ANY_DENSITY) - {"own potential"}),
    *features.RELATIVITY,
    asks="matrix",
)


class Hamiltonian(NamedTuple):
    constant: float
    core: np.ndarray
    repulsion: np.ndarray  # 8-fold packed


def orbital_hamiltonian(mf: MeanField, frozen: int = 0) -> Hamiltonian:
    """Over restricted orbitals, fitted if the SCF was. A solvent and the `frozen` first orbitals are fixed fields."""
    found = orbitals(mf)
    HAMILTONIAN.check(mf)
    if found.spins.any():
        raise InputError(
            "an FCIDUMP needs one set of orbitals for both spins; use ROHF or ROKS in place of UHF or UKS"
        )
    suitability.check_virtual_orbitals(mf)
    columns, count = found.coefficients[:, frozen:], len(found.energies) - frozen
    checks.room("the integrals over orbitals", (count * (count + 1) // 2,) * 2, "use a smaller basis", 2.5)
    if factor_of(mf) and not mf.only_dfj:
        repulsion = mf.with_df.ao2mo(columns)
    else:
        repulsion = ao2mo.full(mf.mol.intor("int2e", aosym="s8") if mf._eri is None else mf._eri, columns)
    field, constant = frozen_field(mf)
    core = mf.get_hcore() + field
    if frozen:
        density = 2 * found.coefficients[:, :frozen] @ found.coefficients[:, :frozen].T
        coulomb, exchange = mf.get_jk(mf.mol, density)
        constant += np.sum(density * (core + coulomb / 2 - exchange / 4))
        core += coulomb - exchange / 2
    packed = ao2mo.restore(8, repulsion, count)
    return Hamiltonian(mf.energy_nuc() + constant, columns.T @ core @ columns, packed)


def write_fcidump(mf: MeanField, path: PathLike) -> None:
    """The Hamiltonian over all orbitals of a restricted calculation, point charges and solvent included."""
    check_writable(path)
    constant, core, repulsion = orbital_hamiltonian(mf)
    with replacing(path) as draft:
        electrons = orbitals(mf).electrons
        fcidump.from_integrals(
            str(draft), core, repulsion, len(core), electrons, constant, float_format=" %.16E"
        )


def _warn_of_losses(format_name: str, mf: MeanField) -> None:
    ORBITALS.check(mf)
    lost = {
        "the point charges": len(surrounding_charges(mf)[1]),
        "the Gaussian nuclei": mf.mol.molecule.nucleus != "point",
        "the X2C Hamiltonian": is_relativistic(mf),
    }
    for what in filter(lost.get, lost):
        warnings.warn(f"{format_name} has no place for {what} that shaped these orbitals", stacklevel=3)


def write_trexio(
    mf: MeanField,
    path: PathLike,
    *,
    integrals: str | None = None,
    cholesky: bool | float = False,
    state: int | None = None,
) -> None:
    """The nuclei, the Slater basis and the orbitals, as a TREXIO (HDF5) file. CASCI or CASSCF adds its determinants.

    integrals: "ao", "mo" or "both" adds the one- and two-electron integrals over the functions or the orbitals.
    cholesky: a factor in place of the two-electron integrals. A number is its tolerance; True takes the factor of a
    fitted calculation, or else the default tolerance. state: which of an active space's, counted from 0.
    """
    if is_active := trexio_state.is_active_space(mf):
        found, more = trexio_state.active_space(mf, state)
    elif state is not None:
        raise InputError("state chooses among the states of CASCI or CASSCF; a mean field has one")
    else:
        found = orbitals(mf)
        more = {} if integrals is None else trexio_state.single_determinant(found)
    check_writable(path)
    trexio_with_hdf5()
    check_whole_n("TREXIO", mf.mol.molecule.basis)
    trexio_integrals.check(mf, integrals, cholesky)
    _warn_of_losses("TREXIO", mf._scf if is_active else mf)
    if integrals is not None:
        HAMILTONIAN.check(mf._scf if is_active else mf)
        more |= trexio_integrals.integral_fields(mf, found, integrals, cholesky)
    trexio.write_trexio(path, mf.mol.molecule, found, more)


def write_molden(mf: MeanField, path: PathLike) -> None:
    """The nuclei, the Slater basis and the orbitals, as a Molden file with an [STO] section."""
    found = orbitals(mf)
    _warn_of_losses("Molden's format", mf)
    molden.write_molden(path, mf.mol.molecule, found)
