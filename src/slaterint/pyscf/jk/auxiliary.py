"""The auxiliary functions of a fit as a Mole of Gaussians, with their Coulomb metric."""

import weakref
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from pyscf import gto
from scipy.sparse import sparray
from scipy.spatial.distance import cdist

from slaterint.basis.atoms import SAME_PLACE
from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import block_diagonal
from slaterint.errors import InputError
from slaterint.integrals.two_electron.coulomb_metric import inverse_factor
from slaterint.integrals.two_electron.sparse_factor import Metric
from slaterint.orbitals.auxiliary_sets import auxiliary_shells
from slaterint.pyscf.jk.exact_derivatives import by_atom
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.labels import by_label
from slaterint.pyscf.mole.slater_mole import SlaterMole, bare_mole


def _generated_mole(shells: list[GaussianShell]) -> gto.Mole:
    """What gto.M makes of them. It would take longer over the shells, one by one, than a small SCF's cycles."""
    atoms = {center: k for k, center in enumerate(dict.fromkeys(shell.center for shell in shells))}
    labels = [f"ghost-H{k}" for k in atoms.values()]
    placeholder = {"default": [[0, [1.0, 1.0]]]}
    mole = gto.M(
        atom=list(zip(labels, atoms, strict=True)), basis=placeholder, unit="bohr", verbose=0, parse_arg=False
    )
    rows = [(atoms[shell.center], shell.l, shell.exponent) for shell in shells]
    rows.sort(key=lambda row: row[:2])
    mole.basis = {label: [] for label in labels}
    for atom, l, exponent in rows:
        mole.basis[labels[atom]].append([l, [exponent, 1.0]])
    mole._basis = {mole.atom_symbol(atom): mole.basis[label] for atom, label in enumerate(labels)}
    owners, momenta, exponents = map(np.array, zip(*rows, strict=True))
    start = mole._bas[:, gto.PTR_EXP].min()
    mole._bas = np.zeros((len(rows), gto.BAS_SLOTS), np.int32)
    mole._bas[:, gto.ATOM_OF], mole._bas[:, gto.ANG_OF] = owners, momenta
    mole._bas[:, [gto.NPRIM_OF, gto.NCTR_OF]] = 1
    mole._bas[:, [gto.PTR_EXP, gto.PTR_COEFF]] = start + np.arange(2 * len(rows)).reshape(-1, 2)
    mole._env = np.append(mole._env[:start], np.column_stack([exponents, gto.gto_norm(momenta, exponents)]))
    return mole


def auxiliary_mole(mol: SlaterMole, choice: object) -> gto.Mole:
    if choice is None:
        return _generated_mole(auxiliary_shells(mol.molecule))
    if isinstance(choice, list | tuple) and choice and all(isinstance(s, GaussianShell) for s in choice):
        centers = np.array(list({shell.center for shell in choice}))
        for atom, place in enumerate(mol.molecule.coords):
            if np.linalg.norm(centers - place, axis=1).min() > SAME_PLACE:
                raise InputError(
                    f"no auxiliary shell is on atom {atom + 1}; make them anew for this geometry"
                )
        return _generated_mole(list(choice))
    try:
        auxmol = bare_mole(mol.molecule).build(False, False, basis=by_label(mol.molecule, choice))
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"PySCF cannot make the auxiliary basis {choice!r:.80}: {error}") from None
    if bare := set(mol.molecule.shell_atoms) - set(auxmol._bas[:, gto.ATOM_OF].tolist()):
        raise InputError(f"the auxiliary basis has no functions for {mol.molecule.symbols[min(bare)]}")
    return auxmol


def primitives(auxmol: gto.Mole) -> tuple[list[GaussianShell], sparray | None]:
    """Single Gaussians, and the sparse [auxiliary function, function of those]: None if it is the identity."""
    centers, momenta = auxmol.atom_coords()[auxmol._bas[:, gto.ATOM_OF]], auxmol._bas[:, gto.ANG_OF].tolist()
    shells = [GaussianShell(l, a, centers[k]) for k, l in enumerate(momenta) for a in auxmol.bas_exp(k)]
    single = (auxmol._bas[:, [gto.NPRIM_OF, gto.NCTR_OF]] == 1).all()
    exponents, coefficients = auxmol._env[auxmol._bas[:, [gto.PTR_EXP, gto.PTR_COEFF]]].T
    if single and np.allclose(coefficients, gto.gto_norm(np.array(momenta), exponents), rtol=1e-14, atol=0):
        return shells, None
    blocks = [np.kron(auxmol.bas_ctr_coeff(k).T, np.eye(2 * l + 1)) for k, l in enumerate(momenta)]
    return shells, block_diagonal(blocks).tocsr()


_PREPARED: weakref.WeakKeyDictionary[gto.Mole, dict[float, Metric]] = weakref.WeakKeyDictionary()


def prepared(auxmol: gto.Mole, omega: float) -> Metric:
    """It is kept as long as `auxmol` lives, since forces need it again, and it is small beside the factor."""
    known = _PREPARED.setdefault(auxmol, {})
    if omega not in known:
        with auxmol.with_range_coulomb(omega):
            metric = auxmol.intor("int2c2e", hermi=1)
        known[omega] = Metric(*primitives(auxmol), *inverse_factor(metric, omega))
    return known[omega]


def atoms_at(mol: SlaterMole, centers: ArrayLike) -> np.ndarray:
    """The atom on each centre. A ghost in the place of a nucleus counts as that."""
    distances = cdist(np.asarray(centers), mol.atom_coords())
    if distances.min(axis=1).max() > 1e-6:
        raise unavailable(
            "a force with auxiliary functions that are not on the atoms", "put them on ghost atoms"
        )
    return distances.argmin(axis=1)


def metric_gradient(
    mol: SlaterMole, auxmol: gto.Mole, weights: Callable[[slice, slice], np.ndarray]
) -> np.ndarray:
    """[atom, axis], of Σ W_PQ (P|Q), where `weights` gives blocks of the symmetric W."""
    total, atoms = np.zeros((mol.natm, 3)), atoms_at(mol, auxmol.atom_coords())[auxmol._bas[:, gto.ATOM_OF]]
    starts, ends = np.flatnonzero(np.diff(atoms, prepend=-1)).tolist(), auxmol.ao_loc
    for start, end in zip(starts, [*starts[1:], auxmol.nbas], strict=True):
        with auxmol.with_range_coulomb(mol.omega):  # the pairs within an atom do not change
            derivatives = auxmol.intor("int2c2e_ip1", shls_slice=(start, end, end, auxmol.nbas))
        first, last = ends[[start, end]]
        columns = -2 * np.einsum("xpq,pq->qx", derivatives, weights(slice(first, last), slice(last, None)))
        total[atoms[start]] += columns.sum(axis=0)
        total -= by_atom(mol, np.repeat(atoms, np.diff(ends))[last:], columns)
    return total
