"""Plane waves between two functions, X-ray form factors, and momentum densities."""

import itertools
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.errors import InputError
from slaterint.integrals.fourier import pairs, sums
from slaterint.integrals.fourier.mixtures import Site, sites_of
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL, accuracy_between
from slaterint.runtime import checks, parallel
from slaterint.special.harmonics import real_solid_harmonics

MAX_WAVE_NUMBER = 1e6
_MATRIX_WAVES, _SUMMED_WAVES = 256, 50_000  # in one task
_ROUNDING = 2e-16  # of a phase, over the phase


def _waves(name: str, given: ArrayLike, *forms: RealForm, tol: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    waves = checks.points(name, given)
    lengths = np.linalg.norm(waves, axis=1)
    if (longest := lengths.max(initial=0.0)) > MAX_WAVE_NUMBER:
        raise InputError(f"{name} has a vector of length {longest:g}/bohr; the limit is {MAX_WAVE_NUMBER:g}")
    # A product's transform falls off beyond its exponents, and its phase's error with it.
    phases = (
        min(longest, shell.zeta) * max(map(abs, shell.center)) for form in forms for shell in form.shells
    )
    if (error := _ROUNDING * max(phases, default=0.0)) > max(tol, DEFAULT_TOL):
        raise InputError(
            f"this far from the origin, rounding moves a phase by {error:.0e}; move the basis, or loosen tol"
        )
    return waves, lengths


def _functions(site: Site) -> np.ndarray:
    return np.concatenate([own.ravel() for own in site.functions.values()])


def _density(form: RealForm, basis: Basis, density: ArrayLike) -> tuple[np.ndarray, float]:
    density = checks.finite_array("density", density, allow_complex=True)
    if density.shape != (len(basis),) * 2:
        raise InputError(
            f"density must have shape {(len(basis),) * 2}, not {density.shape}; add the two spins' matrices first"
        )
    return form.from_basis(density.T)


def plane_wave(
    basis: Basis,
    k: ArrayLike,
    *,
    ket: Basis | None = None,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
) -> np.ndarray:
    """<a| exp(-ik·r) |b> for each wave vector k, in 1/bohr. Complex, of shape (waves, n, n)."""
    left = real_form(basis)
    right = left if ket is None else real_form(ket, "ket")
    accuracy = accuracy_between(left, right, tol)
    k, lengths = _waves("k", k, left, right, tol=tol)
    shape = len(k), left.size, right.size
    checks.room(
        "the plane waves",
        (*shape, 2),
        "pass fewer at a time, or use form_factors",
        max(left.copies, right.copies),
    )
    out, shells = np.zeros(shape, complex), left.shells + (right.shells if ket else ())
    grid, sites = sites_of(shells, lengths.max(initial=0.0), accuracy)
    bras, kets = (
        [own for site in sites if (own := site.among(*span)).weights]
        for span in ((0, left.size), (left.size, left.size + right.size) if ket else (0, left.size))
    )
    both = itertools.product(bras, kets) if ket else itertools.combinations_with_replacement(bras, 2)

    def collect(task: tuple[tuple[Site, Site], slice], block: np.ndarray) -> None:
        rows, columns = map(_functions, task[0])
        out[task[1], rows[:, None], columns] = block
        if not ket:
            out[task[1], columns[:, None], rows] = block.mT

    tasks = list(itertools.product(both, parallel.spans(len(k), _MATRIX_WAVES)))
    parallel.run(
        "plane waves",
        pairs.matrices,
        lambda task: (grid, *task[0], k[task[1]], accuracy),
        tasks,
        collect,
        executor,
    )
    return right.to_basis(left.to_basis(out, (1,), ()), (), (2,))


def form_factors(
    basis: Basis,
    density: ArrayLike,
    k: ArrayLike,
    *,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
) -> np.ndarray:
    """Σ_ab density[a, b] <a| exp(-ik·r) |b> for each k, in 1/bohr: |k| = 4π sin θ/λ. Complex, of shape (waves,).

    `tol` applies to the sum, times the Frobenius norm of the density over normalised functions if that exceeds 1.
    """
    form, tol = real_form(basis), checks.tolerance(tol, TIGHTEST_TOL)
    (density, scale), (k, lengths) = _density(form, basis, density), _waves("k", k, form, tol=tol)
    accuracy = tol / 3
    grid, sites = sites_of(form.shells, lengths.max(initial=0.0), accuracy)
    shape, order = sums.shape_of(form.shells), np.argsort(lengths)
    density, out = (density + density.T) / 2, np.zeros(len(k), complex)
    parts = [(1, density.real), (1j, density.imag)][: 1 + bool(np.abs(density.imag).max() > 1e-15)]

    def arguments(task: tuple) -> tuple:
        (first, *others), (_, matrix), span = task
        blocks = [
            (own, matrix[np.ix_(_functions(first), _functions(own))] * (1 if own is first else 2))
            for own in others
        ]
        return grid, first, blocks, k[order[span]], shape, accuracy

    def collect(task: tuple, values: np.ndarray) -> None:
        out[order[task[2]]] += task[1][0] * values

    rows = [(site, *sites[: index + 1]) for index, site in enumerate(sites)][::-1]
    tasks = list(itertools.product(rows, parts, parallel.spans(len(k), _SUMMED_WAVES)))
    parallel.run("form factors", sums.summed, arguments, tasks, collect, executor)
    return out * scale


def momentum_density(
    basis: Basis, density: ArrayLike, momenta: ArrayLike, *, tol: float = DEFAULT_TOL
) -> np.ndarray:
    """Σ_ab density[a, b] conj(a(p)) b(p) at each momentum p, in atomic units. Its integral is the number of electrons.

    `tol` applies to each function's transform, times its largest value if that exceeds 1. Shape (momenta,).
    """
    form, tol = real_form(basis), checks.tolerance(tol, TIGHTEST_TOL)
    (density, scale), (momenta, lengths) = (
        _density(form, basis, density),
        _waves("momenta", momenta, form, tol=tol),
    )
    grid, sites = sites_of(form.shells, lengths.max(initial=0.0), tol / 100)
    found = np.zeros(len(momenta), complex)
    for span in parallel.spans(len(momenta), _MATRIX_WAVES):
        values = np.zeros((len(momenta[span]), form.size), complex)
        gaussians = np.exp(np.outer(lengths[span] ** 2, -0.25 / grid.exponents))
        for site in sites:
            for l, weights in site.weights.items():
                radial = (
                    gaussians[:, site.nodes] @ (weights * (2 * grid.exponents[site.nodes]) ** (-l - 1.5)).T
                )
                angular = (
                    real_solid_harmonics(l, momenta[span])
                    * ((-1j) ** l * np.exp(-1j * momenta[span] @ site.center))[:, None]
                )
                values[:, site.functions[l]] = radial[..., None] * angular[:, None]
        found[span] = (values @ density * values.conj()).sum(axis=1) * scale
    return found.real if np.allclose(density, density.conj().T, 0, 1e-12) else found
