"""A converged calculation in other programs' formats."""

import warnings
from typing import Any

import numpy as np
from pyscf import ao2mo
from pyscf.tools import fcidump

from slaterint.errors import InputError
from slaterint.pyscf.results import orbitals, surrounding_charges
from slaterint.readers.text import PathLike
from slaterint.runtime import checks
from slaterint.writers import molden, trexio
from slaterint.writers.orbitals import Orbitals
from slaterint.writers.output import check_writable, replacing


def orbital_hamiltonian(mf: Any) -> tuple[np.ndarray, np.ndarray]:
    """The one-electron matrix and the 8-fold packed repulsion over restricted orbitals, fitted if the SCF was."""
    found = orbitals(mf)
    if found.spins.any():
        raise InputError(
            "an FCIDUMP needs one set of orbitals for both spins; use ROHF in place of UHF or UKS"
        )
    columns, count = found.coefficients, len(found.energies)
    checks.room("the integrals over orbitals", (count * (count + 1) // 2,) * 2, "use a smaller basis", 2.5)
    if getattr(mf, "with_df", None) and not mf.only_dfj:
        repulsion = mf.with_df.ao2mo(columns)
    else:
        repulsion = ao2mo.full(mf.mol.intor("int2e", aosym="s8") if mf._eri is None else mf._eri, columns)
    return columns.T @ mf.get_hcore() @ columns, ao2mo.restore(8, repulsion, count)


def write_fcidump(mf: Any, path: PathLike) -> None:
    """The Hamiltonian over all orbitals of an RHF, ROHF or RKS calculation, point charges included."""
    check_writable(path)
    core, repulsion = orbital_hamiltonian(mf)
    with replacing(path) as draft:
        electrons = orbitals(mf).electrons
        fcidump.from_integrals(
            str(draft), core, repulsion, len(core), electrons, mf.energy_nuc(), float_format=" %.16E"
        )


def _orbitals_for(format_name: str, mf: Any) -> Orbitals:
    found = orbitals(mf)
    if len(surrounding_charges(mf)[1]):
        warnings.warn(
            f"{format_name} has no place for the point charges that shaped these orbitals", stacklevel=3
        )
    return found


def write_trexio(mf: Any, path: PathLike) -> None:
    """The nuclei, the Slater basis and the orbitals, as a TREXIO (HDF5) file."""
    found = _orbitals_for("TREXIO", mf)
    trexio.write_trexio(path, mf.mol.molecule, found)


def write_molden(mf: Any, path: PathLike) -> None:
    """The nuclei, the Slater basis and the orbitals, as a Molden file with an [STO] section."""
    found = _orbitals_for("Molden's format", mf)
    molden.write_molden(path, mf.mol.molecule, found)
