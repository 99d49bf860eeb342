"""Any molecule in its pools, by the library's own SCF."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.linalg
from pyscf.scf.addons import smearing

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.mole import SlaterMole
from training import atoms
from training.correlation import pairs
from training.pool import FINE, X2C, pool
from training.records import Record, block

_LAST_IN_JKFIT = 36  # def2's auxiliary sets are for all electrons up to here
_LEAST_EIGENVALUE = 1e-7  # of the overlap, as in an SCF with so loose a tol


class Species(NamedTuple):
    name: str
    atoms: list  # (symbol, position in ångström)
    charge: int = 0
    spin: int = 0


def read_frames(path):
    """Of an XYZ file of many structures, whose titles are as "H3O+ charge=1 multiplicity=1"."""
    lines, found = path.read_text().splitlines(), []
    while lines:
        end, (name, charge, multiplicity) = (
            int(lines[0]) + 2,
            (own.split("=")[-1] for own in lines[1].split()),
        )
        nuclei = [(symbol, tuple(map(float, place))) for symbol, *place in map(str.split, lines[2:end])]
        found.append(Species(name, nuclei, int(charge), int(multiplicity) - 1))
        lines = lines[end:]
    return found


def _mole(species, kind):
    symbols = {symbol for symbol, _ in species.atoms}
    basis = {s: [(n, l, zeta) for l, own in enumerate(pool(s, kind)) for n, zeta in own] for s in symbols}
    nucleus = "gaussian" if kind == X2C else "point"
    molecule = si.Molecule(species.atoms, basis, charge=species.charge, spin=species.spin, nucleus=nucleus)
    return SlaterMole(molecule, tol=1e-6)


def in_pool(species, kind, method, fit=None):
    """The converged SCF, loosely. `fit` is an earlier one of this molecule, whose integrals and density serve."""
    mean_field = getattr(sp, ("U" if species.spin else "R") + ("HF" if method == "hf" else "KS"))
    mol = fit.mol if fit else _mole(species, kind)
    mf = mean_field(mol) if method == "hf" else mean_field(mol, method)
    mf = mf.sfx2c1e() if kind == X2C else mf
    light = mol.atom_charges().max() <= _LAST_IN_JKFIT
    mf = mf.density_fit("def2-universal-jkfit" if light else None)
    if fit:
        mf.with_df = fit.with_df
    if method != "hf":
        mf.grids.level = 1 if mol.atom_charges().max() < 19 else 2
    mf.set(verbose=0, conv_tol=2e-6, conv_check=False, follow_instability=False, max_memory=8000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mf.kernel(fit.make_rdm1() if fit else None)
        if not mf.converged:
            mf = smearing(mf, sigma=0.008).run()
    if not mf.converged:
        raise RuntimeError(f"{species.name} did not converge with {method}")
    return mf


def layout(symbols, kind):
    """The shells of a block with all functions, and [primitive's function, orthonormal function]."""
    shells = [(symbol, l, 2 * l + 1) for symbol in symbols for l in range(len(pool(symbol, kind)))]
    blocks = [np.kron(atoms.orthonormal(symbol, kind)[l], np.eye(count)) for symbol, l, count in shells]
    return shells, scipy.linalg.block_diag(*blocks)


def record(species, kind, method, mf):
    symbols = [symbol for symbol, _ in species.atoms]
    shells, change = layout(symbols, kind)
    overlap, blocks = mf.get_ovlp(), []
    for fock, filled in zip(
        np.reshape(mf.get_fock(), (-1, *overlap.shape)), np.atleast_2d(mf.mo_occ), strict=True
    ):
        if filled.any():
            # Its level comes from the primitives, whose overlap tells which combinations are lost in rounding.
            own = block(shells, fock, overlap, -np.sort(-filled), _LEAST_EIGENVALUE)
            blocks.append(own._replace(fock=change.T @ fock @ change, overlap=change.T @ overlap @ change))
    return Record(species.name, method, symbols, blocks)


def mean_field_records(species, kind):
    """By PBE, and for a closed shell by Hartree-Fock too."""
    mf = in_pool(species, kind, "pbe")
    found = [record(species, kind, "pbe", mf)]
    return found if species.spin else [*found, record(species, kind, "hf", in_pool(species, kind, "hf", mf))]


def correlated_record(species):
    """The Hartree-Fock record of a closed shell, with its MP2 integrals."""
    mf = in_pool(species, FINE, "hf")
    found = record(species, FINE, "hf", mf)
    duals = layout(found.symbols, FINE)[1].T @ mf.get_ovlp() @ mf.mo_coeff
    return found._replace(correlation=pairs(mf.mol, mf.mo_energy, mf.mo_coeff, duals))
