"""What the benchmarks share: timing side by side, thread counts, test systems and the Gaussian yardstick."""

import contextlib
import math
import os
import statistics
import time
import tracemalloc
from pathlib import Path

import numba
import numpy as np
from pyscf import gto, lib
from threadpoolctl import threadpool_limits

import slaterint as si

# The benchmarks set every thread count themselves, whatever the environment allows.
os.environ.setdefault("NUMBA_NUM_THREADS", str(numba.config.NUMBA_NUM_THREADS))

ROOT = Path(__file__).parents[1]
SIX_EXPONENTS = np.array([23.10, 4.236, 1.185, 0.4071, 0.1581, 0.06511])


def molecule(name, basis):
    return si.Molecule.from_file(ROOT / "examples" / f"{name}.xyz", basis)


def water_chain(count, basis):
    water = molecule("water", basis)
    atoms = list(zip(water.symbols, water.coords, strict=True))
    return si.Molecule([(s, x + (5.5 * k, 0, 0)) for k in range(count) for s, x in atoms], basis, unit="bohr")


def scattered_points(count):
    """Within a few bohr of the origin."""
    return np.random.default_rng(0).normal(size=(count, 3)) * 2.0


@contextlib.contextmanager
def threads(count):
    """The same number of threads for us, for libcint and for BLAS."""
    before = numba.get_num_threads()
    numba.set_num_threads(count)
    with lib.with_omp_threads(count), threadpool_limits(count):
        yield
    numba.set_num_threads(before)


def best_seconds(*works, rounds=7, budget=4.0):
    """The least time of each piece of work, warm. They take turns, so that noise meets all alike."""
    best, start = [math.inf] * len(works), time.perf_counter()
    for finished in range(rounds):
        for index, work in enumerate(works):
            before = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - before)
        if finished and time.perf_counter() - start > budget:
            break
    return best


def peak_megabytes(work):
    """NumPy and Numba both report their arrays to tracemalloc."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _on_threads(count, work):
    def run():
        before = numba.get_num_threads()
        numba.set_num_threads(count)
        work()
        numba.set_num_threads(before)

    return run


def thread_gain(work, budget=10.0):
    """The median over turns of the time on one thread over that on all.

    Least times would mislead on a shared machine: one core is undisturbed far more often than all of them.
    """
    ratios, start = [], time.perf_counter()
    while len(ratios) < 3 or time.perf_counter() - start < budget:
        one, many = best_seconds(
            *(_on_threads(n, work) for n in (1, numba.config.NUMBA_NUM_THREADS)), rounds=1
        )
        ratios.append(one / many)
    return statistics.median(ratios)


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        cells = (f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def radial_grid():
    """Radii, and weights for ∫ r² dr, that resolve every Gaussian of a fit."""
    r = np.exp(np.arange(-12, 4.4, 0.04))
    return r, 0.04 * r**3


def fitted_coefficients(n, l, exponents):
    """The least-squares coefficients of normalised Gaussians for ζ = 1, and the weighted residual."""
    r, weights = radial_grid()
    root = np.sqrt(weights)
    target = root * r ** (n - 1) * np.exp(-r) * math.sqrt(2 ** (2 * n + 1) / math.factorial(2 * n))
    design = (root * r**l)[:, None] * np.exp(-np.outer(r**2, exponents)) * gto.gto_norm(l, exponents)
    coefficients = np.linalg.lstsq(design, target)[0]
    return coefficients, design @ coefficients - target


def gaussian_mole(mol, exponents_for=lambda n, l: SIX_EXPONENTS):
    """The same shells, each as one contraction of Gaussians. The default is the STO-6G yardstick."""
    labels = [f"{symbol}{index}" for index, symbol in enumerate(mol.symbols)]
    basis, fits = {label: [] for label in labels}, {}
    for atom, shell in zip(mol.shell_atoms, mol.basis.shells, strict=True):
        if (key := (shell.n, shell.l)) not in fits:
            fits[key] = exponents_for(*key), fitted_coefficients(*key, exponents_for(*key))[0]
        exponents, coefficients = fits[key]
        basis[labels[atom]].append([shell.l, *zip(exponents * shell.zeta**2, coefficients, strict=True)])
    atoms = list(zip(labels, mol.coords, strict=True))
    return gto.M(atom=atoms, basis=basis, unit="bohr", spin=mol.spin, verbose=0)
