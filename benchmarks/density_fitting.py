"""Density-fitted RHF beside PySCF's own in the six-Gaussian basis, and the error of the fit.

Each run has a process of its own, so that its peak memory is its own. That is read as Linux reports it.
"""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numba
from common import gaussian_mole, molecule, table, threads
from pyscf import df, gto, scf

import slaterint as si
from slaterint.pyscf import RHF


def slater_scf(mol):
    return RHF(mol).density_fit()


def gaussian_scf(mol):
    """With the auxiliary set that PySCF generates for a basis that it does not know."""
    return scf.RHF(gaussian_mole(mol)).density_fit(df.aug_etb(gaussian_mole(mol)))


def gaussian_scf_jkfit(mol):
    return scf.RHF(gaussian_mole(mol)).density_fit("def2-universal-jkfit")


def measure(make, name, count):
    with threads(count):
        make(molecule("water", "TZP")).run(verbose=0)
        mf = make(molecule(name, "TZP")).set(verbose=0)
        start = time.perf_counter()
        mf.run()
        seconds = time.perf_counter() - start
    assert mf.converged
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9
    return mf.mol.nao, mf.with_df.get_naoaux(), mf.cycles, peak, seconds


def timing_rows():
    most = numba.config.NUMBA_NUM_THREADS
    makers = {
        "ours": slater_scf,
        "PySCF, `aug_etb`": gaussian_scf,
        "PySCF, def2-universal-jkfit": gaussian_scf_jkfit,
    }
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, count in (("benzene", 1), ("anthracene", most)):
            runs = [pool.submit(measure, make, name, count).result() for make in makers.values()]
            for label, run in zip(makers, runs, strict=True):
                yield name, count, label, *run, runs[0][-1] / run[-1]


def error_rows():
    water = "O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586"
    cases = [(water, name) for name in ("SZ", "TZP", "VB1")]
    for atoms, name in [
        *cases,
        ("N 0 0 0; N 0 0 1.1", "TZP"),
        ("Br 0 0 0; H 0 0 1.41", "TZP"),
        ("Zn 0 0 0", "TZP"),
    ]:
        mol = si.Molecule(atoms, name)
        fits = [RHF(mol).density_fit(si.auxiliary_shells(mol.basis, fineness)) for fineness in (1, 2)]
        exact, fitted, fine = (mf.run(verbose=0, conv_tol=1e-11) for mf in (RHF(mol), *fits))
        errors = (
            fitted.e_tot - exact.e_tot,
            fitted.MP2().run().e_corr - exact.MP2().run().e_corr,
            fine.e_tot - exact.e_tot,
        )
        yield mol.formula, name, *(f"{error:.0e}" for error in errors)


def main():
    gto.Mole.verbose = 0
    header = [
        "Molecule",
        "Threads",
        "Program",
        "Functions",
        "Auxiliary",
        "Cycles",
        "Peak GB",
        "s",
        "Ours over it",
    ]
    table("Density-fitted RHF in TZP", header, timing_rows())
    table(
        "The error of the fit, hartree",
        ["Molecule", "Basis", "RHF", "MP2", "RHF, `fineness=2`"],
        error_rows(),
    )


if __name__ == "__main__":
    main()
