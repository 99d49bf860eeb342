"""Density fitting, (ab|cd) ≈ Σ (ab|P) [(P|Q)⁻¹] (Q|cd): our three-index integrals in PySCF's DF object."""

import contextlib
import itertools
import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyscf import df, gto, lib
from scipy.sparse import sparray

from slaterint.basis.atoms import SAME_PLACE
from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import block_diagonal
from slaterint.errors import InputError
from slaterint.integrals.two_electron.coulomb_metric import inverse_factor, orthonormalised
from slaterint.integrals.two_electron.three_index import three_index
from slaterint.molecule import Molecule
from slaterint.orbitals import fitted_jk
from slaterint.orbitals.auxiliary_sets import auxiliary_shells
from slaterint.orbitals.densities import JK
from slaterint.pyscf.mole.following import FollowingFit
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.labels import by_label
from slaterint.pyscf.mole.slater_mole import SlaterMole, bare_mole
from slaterint.runtime import disk, parallel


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


def _auxiliary_mole(mol: SlaterMole, choice: object) -> gto.Mole:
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


class Prepared(NamedTuple):
    """The `primitives` and the `inverse_factor` of one auxiliary set."""

    shells: list[GaussianShell]
    contraction: sparray | None
    kept: np.ndarray
    triangle: np.ndarray


_PREPARED: weakref.WeakKeyDictionary[gto.Mole, dict[float, Prepared]] = weakref.WeakKeyDictionary()


def prepared(auxmol: gto.Mole, omega: float) -> Prepared:
    """It is kept as long as `auxmol` lives, since forces need it again, and it is small beside the factor."""
    known = _PREPARED.setdefault(auxmol, {})
    if omega not in known:
        with auxmol.with_range_coulomb(omega):
            metric = auxmol.intor("int2c2e", hermi=1)
        known[omega] = Prepared(*primitives(auxmol), *inverse_factor(metric, omega))
    return known[omega]


class SlaterDF(FollowingFit, df.DF):
    """`auxbasis` is None for the default set, a list of GaussianShell, or a Gaussian basis as PySCF takes it."""

    _unpickled: tuple[Molecule | None, gto.Mole] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The stored orbitals belong to the stored set, whatever the default has since become."""
        super().__setstate__(state)
        if state.get("_auxbasis") is None and state.get("auxmol") is not None:
            self._unpickled = self._molecule, state["auxmol"]

    def build(self) -> "SlaterDF":
        self.mol.check_operator()
        if self._cderi_to_save is not None:
            raise unavailable("_cderi_to_save", "save with_df._cderi with numpy.save instead")
        if self._cderi is None:
            self._cderi: np.ndarray | None = self._make_factor()
        return self

    def _make_factor(self) -> np.ndarray:
        if self.auxbasis is None and self._unpickled and self._unpickled[0] is self.mol.molecule:
            self.auxmol = self._unpickled[1]
        else:
            self.auxmol = _auxiliary_mole(self.mol, self.auxbasis)
        own = prepared(self.auxmol, self.mol.omega)
        tensor = self._integrals(own.shells, sum(2 * shell.l + 1 for shell in own.shells))
        return orthonormalised(tensor, own.contraction, own.kept, own.triangle)

    def _integrals(self, shells: list[GaussianShell], count: int) -> np.ndarray:
        """In memory if `max_memory` allows, and otherwise in a temporary file."""
        mol, pairs = self.mol, self.mol.nao * (self.mol.nao + 1) // 2
        room = 0.8e6 * (self.max_memory - lib.current_memory()[0]) / (4 if mol.cart else 1)

        def integrals(part: list[GaussianShell]) -> np.ndarray:
            return three_index(
                mol.molecule.basis, part, "s2", omega=mol.omega, tol=mol.tol, executor=mol.executor
            )

        if 8 * count * pairs < room:
            return integrals(shells)
        what = f"the three-index integrals ({8e-9 * count * pairs:.3g} GB, beyond max_memory)"
        with disk.temporary(what, lib.param.TMPDIR, "set PYSCF_TMPDIR to a larger disk"):
            tensor = disk.mapped((count, pairs), lib.param.TMPDIR)
        first = [0, *itertools.accumulate(2 * shell.l + 1 for shell in shells)]
        for span in parallel.spans(len(shells), max(int(len(shells) * room / tensor.nbytes), 64)):
            tensor[first[span.start] : first[span.stop]] = integrals(shells[span])
        return tensor

    @contextlib.contextmanager
    def range_coulomb(self, omega: float | None) -> Iterator["SlaterDF"]:
        """The factor for that ω, which is kept, with `mol.omega` set to it."""
        if (key := f"{omega or 0.0:.6f}") not in self._rsh_df:
            self._rsh_df[key] = self.copy().reset()
        with self.mol.with_range_coulomb(omega or 0.0):
            yield self._rsh_df[key]

    def whole_factor(self) -> np.ndarray:
        """[row, pair a ≥ b], for files that hold it."""
        return np.asarray(self.build()._cderi)

    def at_omega(self, omega: float) -> contextlib.AbstractContextManager["SlaterDF"]:
        return contextlib.nullcontext(self) if omega == self.mol.omega else self.range_coulomb(omega)

    def get_jk(
        self,
        dm: ArrayLike,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        direct_scf_tol: float = 1e-13,
        omega: float | None = None,
    ) -> JK:
        if omega is not None and omega != self.mol.omega:
            with self.range_coulomb(omega) as attenuated:
                return attenuated.get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
        self.build()  # or PySCF would build J alone with its own driver
        if self._cderi is not None and fitted_jk.suits(self._cderi, dm, with_k):
            return fitted_jk.coulomb_exchange(self._cderi, dm, with_j, with_k)
        return super().get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
