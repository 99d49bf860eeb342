"""Benzene's form factors at 10,000 reflections, beside PySCF's `ft_aopair` in def2-TZVP."""

import numpy as np
from common import best_seconds, molecule, peak_megabytes, table, threads
from pyscf import gto, lib, scf
from pyscf.gto.ft_ao import ft_aopair

import slaterint as si
from slaterint import pyscf as sp

REFLECTIONS, AT_ONCE = 10_000, 250


def rows():
    ours = sp.RHF(molecule("benzene", "cSTO-TZ")).density_fit().run(verbose=0)
    benzene, density = ours.mol.molecule, ours.make_rdm1()
    mol = gto.M(atom=list(zip(benzene.symbols, benzene.coords, strict=True)), unit="bohr", basis="def2-tzvp")
    theirs = scf.RHF(mol).density_fit().run(verbose=0).make_rdm1()
    packed, random = lib.pack_tril(theirs * (2 - np.eye(mol.nao))).astype(complex), np.random.default_rng(0)
    for longest in (5, 10, 30):  # they fill a sphere, as reflections do
        k = random.normal(size=(REFLECTIONS, 3))
        k *= (longest * random.uniform(size=REFLECTIONS) ** (1 / 3) / np.linalg.norm(k, axis=1))[:, None]

        def slater(k=k, tol=1e-12):
            return si.form_factors(benzene.basis, density, k, tol=tol)

        def gaussian(k=k):
            return [ft_aopair(mol, own, aosym="s2") @ packed for own in k.reshape(-1, AT_ONCE, 3)]

        with threads(1):
            own, loose, other = best_seconds(slater, lambda: slater(tol=1e-6), gaussian, rounds=2)
            yield longest, own, other, own / other, loose / other, peak_megabytes(slater)


def main():
    header = "Longest k, 1/bohr", "cSTO-TZ, s", "def2-TZVP, s", "Ratio", "At tol = 1e-6", "Our peak, MB"
    table("Form factors of benzene, one thread", header, rows())


if __name__ == "__main__":
    main()
