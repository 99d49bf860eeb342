"""A converged calculation in other programs' formats."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from pyscf import ao2mo
from pyscf.tools import fcidump

from slaterint.errors import InputError
from slaterint.pyscf.results import orbitals, surrounding_charges
from slaterint.pyscf.solvent import frozen_field
from slaterint.pyscf.x2c import is_relativistic
from slaterint.readers.text import PathLike
from slaterint.runtime import checks
from slaterint.writers import molden, trexio
from slaterint.writers.orbitals import Orbitals
from slaterint.writers.output import check_writable, replacing


class Hamiltonian(NamedTuple):
    constant: float
    core: np.ndarray
    repulsion: np.ndarray  # 8-fold packed


def orbital_hamiltonian(mf: Any, frozen: int = 0) -> Hamiltonian:
    """Over restricted orbitals, fitted if the SCF was. A solvent and the `frozen` first orbitals are fixed fields."""
    found = orbitals(mf)
    if found.spins.any():
        raise InputError(
            "an FCIDUMP needs one set of orbitals for both spins; use ROHF or ROKS in place of UHF or UKS"
        )
    columns, count = found.coefficients[:, frozen:], len(found.energies) - frozen
    checks.room("the integrals over orbitals", (count * (count + 1) // 2,) * 2, "use a smaller basis", 2.5)
    if getattr(mf, "with_df", None) and not mf.only_dfj:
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
    return Hamiltonian(
        mf.energy_nuc() + constant, columns.T @ core @ columns, ao2mo.restore(8, repulsion, count)
    )


def write_fcidump(mf: Any, path: PathLike) -> None:
    """The Hamiltonian over all orbitals of a restricted calculation, point charges and solvent included."""
    check_writable(path)
    constant, core, repulsion = orbital_hamiltonian(mf)
    with replacing(path) as draft:
        electrons = orbitals(mf).electrons
        fcidump.from_integrals(
            str(draft), core, repulsion, len(core), electrons, constant, float_format=" %.16E"
        )


def _orbitals_for(format_name: str, mf: Any) -> Orbitals:
    found = orbitals(mf)
    lost = {
        "the point charges": len(surrounding_charges(mf)[1]),
        "the Gaussian nuclei": mf.mol.molecule.nucleus != "point",
        "the X2C Hamiltonian": is_relativistic(mf),
    }
    for what in filter(lost.get, lost):
        warnings.warn(f"{format_name} has no place for {what} that shaped these orbitals", stacklevel=3)
    return found


def write_trexio(mf: Any, path: PathLike) -> None:
    """The nuclei, the Slater basis and the orbitals, as a TREXIO (HDF5) file."""
    found = _orbitals_for("TREXIO", mf)
    trexio.write_trexio(path, mf.mol.molecule, found)


def write_molden(mf: Any, path: PathLike) -> None:
    """The nuclei, the Slater basis and the orbitals, as a Molden file with an [STO] section."""
    found = _orbitals_for("Molden's format", mf)
    molden.write_molden(path, mf.mol.molecule, found)
