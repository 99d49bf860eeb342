import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import references
from pyscf import ao2mo
from random_cases import random_molecule

import slaterint as si
from slaterint.runtime import progress

SHELLS = [si.Shell(3, 2, 1.5), si.Shell(1, 0, 2.5, (0.3, 0.9, 1.1)), si.Shell(2, 1, 1.2, (-1, 0.2, 0.1))]


def test_a_factor_gives_the_reference_quartets():
    for record in references.load("two_electron")[::3]:
        shells = [references.shell(shell) for shell in record["shells"]]
        basis, ends = si.Basis(shells), np.cumsum([0] + [2 * shell.l + 1 for shell in shells])
        factor = si.cholesky(basis, 1e-9)
        found = ao2mo.restore(1, factor.T @ factor, len(basis))[tuple(map(slice, ends[:-1], ends[1:]))]
        assert np.abs(found - record["values"]).max() < 1e-9, record["label"]


@pytest.mark.parametrize("seed", [100, 106, 102, 103, 104])
def test_every_integral_is_within_tol(seed):
    basis = random_molecule(seed, 2).basis
    exact, ranks = si.electron_repulsion(basis, "s4", tol=1e-12), []
    for tol in (1e-4, 1e-7, 1e-10):
        factor = si.cholesky(basis, tol)
        assert np.abs(factor.T @ factor - exact).max() < tol
        ranks.append(len(factor))
    assert ranks == sorted(ranks) and ranks[0] < len(exact)


def test_cartesian_shells():
    basis = si.Basis(SHELLS, "cartesian")
    factor = si.cholesky(basis)
    assert np.abs(factor.T @ factor - si.electron_repulsion(basis, "s4")).max() < 1e-8


def test_threads_executors_and_the_disk_change_no_bit():
    basis = si.Molecule.from_file(references.EXAMPLES / "water.xyz", "TZP").basis
    threaded, before = si.cholesky(basis), numba.get_num_threads()
    with ThreadPoolExecutor(3) as executor:
        assert np.array_equal(si.cholesky(basis, executor=executor), threaded)
    numba.set_num_threads(1)
    try:
        assert np.array_equal(si.cholesky(basis), threaded)
    finally:
        numba.set_num_threads(before)
    tracemalloc.start()
    on_disk = si.cholesky(basis, max_memory=0)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert np.array_equal(on_disk, threaded)
    assert held < threaded.nbytes / 4


def test_progress_is_reported():
    labels = []
    with progress.displayed_by(lambda steps, label, _: labels.append(label) or steps):
        si.cholesky(si.Basis(SHELLS))
    assert "Cholesky factor" in labels


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: si.cholesky(si.Basis(SHELLS, "complex")), "no real factor"),
        (lambda: si.cholesky(si.Basis(SHELLS), 1e-12), "tol must be"),
        (lambda: si.cholesky(si.Basis(SHELLS), max_memory=-1), "max_memory must be"),
        (lambda: si.cholesky(si.Basis([si.Shell(6, 5, 1.0)])), "l <= 4"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(si.InputError, match=message):
        call()
