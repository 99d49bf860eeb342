"""The forces from fitted Coulomb and exchange energies.

With the fit's coefficients c = M⁻¹ (P|ab), a fitted integral changes by (ab|P)' c + c (P|cd)' - c M' c.
"""

from typing import Any, NamedTuple

import numpy as np
from pyscf import gto, lib

from slaterint.basis.real_form import real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.blocks import accuracy_for
from slaterint.integrals.three_index_forces import three_index_slopes
from slaterint.pyscf.fitting import SlaterDF, prepared
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole
from slaterint.runtime import parallel
from slaterint.runtime.scratch import Scratch

_LOOSER = 1e4  # times the tol of the SCF's integrals. By default that leaves up to 2e-8 in a force
_BLOCK_BYTES = 4_000_000  # of unpacked matrices at a time


class Spin(NamedTuple):
    """The density matrix of `copies` like spins is orbitals @ orbitals.T each."""

    orbitals: np.ndarray
    copies: int


def atoms_at(mol: SlaterMole, centers: Any) -> np.ndarray:
    """The atom on each centre. A ghost in the place of a nucleus counts as that."""
    distances = np.linalg.norm(np.asarray(centers)[:, None] - mol.atom_coords(), axis=2)
    if distances.min(axis=1).max() > 1e-6:
        raise unavailable(
            "a force with auxiliary functions that are not on the atoms", "put them on ghost atoms"
        )
    return distances.argmin(axis=1)


def by_atom(mol: SlaterMole, atoms: Any, slopes: np.ndarray) -> np.ndarray:
    total = np.zeros((mol.natm, 3))
    np.add.at(total, np.asarray(atoms), slopes)
    return total


def function_atoms(mol: SlaterMole) -> np.ndarray:
    """The atom of each function. The real form of a Cartesian shell has as many functions as the shell."""
    return np.repeat(range(mol.natm), np.diff(mol.aoslice_by_atom()[:, 2:]).ravel())


class Fit:
    """The derivatives of what `with_df` holds, at the present `mol.omega`."""

    def __init__(self, with_df: SlaterDF) -> None:
        self.with_df, self.mol, factor = with_df, with_df.mol, with_df.build()._cderi
        if with_df.auxmol is None or not isinstance(factor, np.ndarray):
            raise unavailable("a force from a factor that was given as _cderi")
        self.auxmol, self.factor = with_df.auxmol, factor
        self.prepared = prepared(self.auxmol, self.mol.omega)

    def lifted(self, rows: np.ndarray) -> np.ndarray:
        """[auxiliary function, ...] from [row of the factor, ...]: of the factor itself, the fit's coefficients."""
        result = np.zeros((self.auxmol.nao, *rows.shape[1:]))
        result[self.prepared.kept] = np.tensordot(self.prepared.triangle, rows, (0, 0))
        return result

    def room_for_weights(self) -> np.ndarray:
        """Zeros [pair a >= b, auxiliary function], on disk if `max_memory` has no room."""
        budget = 0.7e6 * (self.with_df.max_memory - lib.current_memory()[0])
        return Scratch(budget, lib.param.TMPDIR).zeros((self.factor.shape[1], self.auxmol.nao))

    def gradient(self, weights: np.ndarray, metric_weights: np.ndarray) -> np.ndarray:
        """[atom, axis], of Σ weights[ab, P] (ab|P) + Σ metric_weights[P, Q] (P|Q). Both are symmetric."""
        mol, auxmol, form = self.mol, self.auxmol, real_form(self.mol.molecule.basis)
        shells, contraction = self.prepared.shells, self.prepared.contraction
        request = Request(accuracy_for(form, min(mol.tol * _LOOSER, 1e-4), 2), mol.omega)
        own = weights if contraction is None else weights @ contraction
        of_functions, of_auxiliaries = three_index_slopes(
            form, function_atoms(mol), shells, own, request, mol.executor
        )
        owners = atoms_at(mol, [shell.center for shell in shells])
        total = by_atom(mol, function_atoms(mol), of_functions)
        total += by_atom(mol, np.repeat(owners, [2 * shell.l + 1 for shell in shells]), of_auxiliaries)
        atoms = atoms_at(mol, auxmol.atom_coords()[auxmol._bas[:, gto.ATOM_OF]])
        starts = np.flatnonzero(np.diff(atoms, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], auxmol.nbas], strict=True):
            with auxmol.with_range_coulomb(mol.omega):  # the pairs within an atom do not change
                slopes = auxmol.intor("int2c2e_ip1", shls_slice=(start, end, end, auxmol.nbas))
            first, last = auxmol.ao_loc[[start, end]]
            columns = -2 * np.einsum("xpq,pq->qx", slopes, metric_weights[first:last, last:])
            total[atoms[start]] += columns.sum(axis=0)
            total -= by_atom(mol, np.repeat(atoms, np.diff(auxmol.ao_loc))[last:], columns)
        return total


def coulomb_exchange_gradient(
    with_df: SlaterDF, spins: list[Spin], coulomb: float, exchange: float
) -> np.ndarray:
    """[atom, axis], of those multiples of the fitted Coulomb and exchange energies."""
    fit, size = Fit(with_df), with_df.mol.nao
    block = 1 + _BLOCK_BYTES // (8 * size * size)
    density = sum(spin.copies * spin.orbitals @ spin.orbitals.T for spin in spins)
    fitted = fit.lifted(fit.factor @ lib.pack_tril(density * (2 - np.eye(size))))
    weights, metric_weights = fit.room_for_weights(), np.outer(fitted, fitted * (-coulomb / 2))
    if not exchange:
        np.multiply.outer(lib.pack_tril(density * coulomb), fitted, out=weights)
    for orbitals, count in spins if exchange else ():
        occupied = np.zeros((len(fit.factor), orbitals.shape[1], orbitals.shape[1]))
        for span in parallel.spans(len(occupied), block):
            occupied[span] = orbitals.T @ (lib.unpack_tril(fit.factor[span]) @ orbitals)
        coefficients = fit.lifted(occupied)
        flat = coefficients.reshape(len(coefficients), -1)
        metric_weights += count * exchange / 2 * (flat @ flat.T)
        coefficients *= -count * exchange
        np.einsum("pii->ip", coefficients)[:] += count * coulomb * fitted
        for span in parallel.spans(len(coefficients), block):
            weights[:, span] += lib.pack_tril(orbitals @ coefficients[span] @ orbitals.T).T
    return fit.gradient(weights, metric_weights)
