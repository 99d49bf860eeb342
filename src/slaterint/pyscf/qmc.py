"""A converged determinant as a trial function for quantum Monte Carlo."""

from typing import Any

from slaterint.errors import InputError
from slaterint.pyscf.results import orbitals, surrounding_charges
from slaterint.pyscf.solvent import solvent_of
from slaterint.readers.text import PathLike
from slaterint.writers import casino, qmctorch

_WRITERS = {"casino": casino, "qmctorch": qmctorch}


def check(mf: Any, program: str) -> None:
    """Refuse what is known before the SCF. Both programs would leave out the rest of the Hamiltonian unseen."""
    writer = _WRITERS[program]
    writer.check(mf.mol.molecule)
    beyond = {
        "point charges": surrounding_charges(mf)[1].any(),
        "a solvent": solvent_of(mf) is not None,
        "the X2C Hamiltonian": getattr(mf, "with_x2c", None) is not None,
    }
    if found := [name for name, present in beyond.items() if present]:
        raise InputError(
            f"{writer.NAME} has no place for {' or '.join(found)}, so the Monte Carlo energy would be that of "
            "another Hamiltonian; run the SCF for the bare, non-relativistic molecule"
        )


def write_casino(mf: Any, path: PathLike, *, virtuals: bool = False) -> None:
    """The nuclei, the basis and the occupied orbitals, as CASINO's stowfn.data. `virtuals` adds the empty ones."""
    found = orbitals(mf)
    check(mf, "casino")
    casino.write_casino(path, mf.mol.molecule, found, virtuals)


def write_qmctorch(mf: Any, path: PathLike) -> None:
    """The nuclei, the basis and all orbitals, as the HDF5 file that QMCTorch's Molecule(load=path) takes."""
    found = orbitals(mf)
    check(mf, "qmctorch")
    qmctorch.write_qmctorch(path, mf.mol.molecule, found, float(mf.e_tot))
