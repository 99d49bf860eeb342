"""The optimised sets of examples/bases/ beside cc-pVQZ and cc-pV5Z: size, error and the time of an exact RHF."""

import functools
import sys

from common import ROOT, best_seconds, table, threads
from pyscf import gto, scf

import slaterint as si
from slaterint import pyscf as sp

sys.path.append(str(ROOT / "tools"))
from optimize_bases import FOLDER, MOLECULES, diatomic  # noqa: E402


def slater(atoms, path):
    return sp.RHF(si.Molecule(atoms, path, unit="bohr")).set(verbose=0)


def gaussian(atoms, basis):
    return scf.RHF(gto.M(atom=atoms, basis=basis, unit="bohr", verbose=0, max_memory=16_000))


def rows(name):
    atoms, limit, found = diatomic(name), MOLECULES[name][2], {}
    paths = sorted(FOLDER.glob(f"{name}-*.json"), key=lambda path: (len(path.name), path.name))
    makers = {path.name: functools.partial(slater, atoms, path) for path in paths}
    makers |= {basis: functools.partial(gaussian, atoms, basis) for basis in ("cc-pVQZ", "cc-pV5Z")}

    def job(basis):
        mf = makers[basis]().run()
        assert mf.converged
        found[basis] = mf.mol.nao, (mf.e_tot - limit) * 1e3

    seconds = best_seconds(*(functools.partial(job, basis) for basis in makers), rounds=3)
    return [(name, basis, *found[basis], own) for basis, own in zip(makers, seconds, strict=True)]


def main():
    with threads(1):
        found = [row for name in MOLECULES for row in rows(name)]
    table("Near the Hartree-Fock limit", ["Molecule", "Basis", "Functions", "Error, mEh", "s"], found)


if __name__ == "__main__":
    main()
