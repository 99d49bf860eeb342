"""`potential` and `nuclear_attraction` beside libcint: by threads, angular momentum, `tol` and size."""

import numba
from common import (
    best_seconds,
    gaussian_mole,
    molecule,
    scattered_points,
    table,
    thread_gain,
    threads,
    water_chain,
)

import slaterint as si

TIMES = ["Ours, ms", "STO-6G, ms", "Ratio"]


def potential_works(mol, points, **options):
    gaussian = gaussian_mole(mol)
    return (
        lambda: si.potential(mol.basis, points, **options),
        lambda: gaussian.intor("int1e_grids", grids=points, hermi=1),
    )


def attraction_works(mol, **options):
    gaussian = gaussian_mole(mol)
    return (
        lambda: si.nuclear_attraction(mol.basis, mol.coords, mol.charges, **options),
        lambda: gaussian.intor("int1e_nuc", hermi=1),
    )


def timed(works):
    ours, theirs = best_seconds(*works, rounds=60, budget=8.0)
    return ours * 1e3, theirs * 1e3, ours / theirs


def by_threads(jobs):
    most = numba.config.NUMBA_NUM_THREADS
    for name, works in jobs.items():
        with threads(1):
            alone = timed(works)
        with threads(most):
            # Apart, since libcint's idle threads spin for a while after each call.
            ours, theirs = (best_seconds(work, rounds=60)[0] for work in works)
            yield name, *alone, ours / theirs, thread_gain(works[0])


def by_angular_momentum(points):
    for l in range(6):
        mol = si.Molecule("He 0 0 0; He 0.5 0.9 1.7", {"He": [(l + 1, l, 1.2), (l + 1, l, 2.5)]}, unit="bohr")
        yield l, *timed(potential_works(mol, points))


def main():
    water, benzene, points = molecule("water", "TZ2P"), molecule("benzene", "TZP"), scattered_points(2000)
    jobs = {
        "`potential`, water, TZ2P, 2,000 points": potential_works(water, points),
        "`nuclear_attraction`, benzene, TZP": attraction_works(benzene),
    }
    table("One electron", ["Work", *TIMES, "Ratio on all threads", "Our gain from them"], by_threads(jobs))
    with threads(1):
        title = "`potential` by angular momentum: two shells on each of two centres, 500 points"
        table(title, ["l", *TIMES], by_angular_momentum(points[:500]))
        rows = (
            (
                f"{tol:g}",
                timed(potential_works(water, points, tol=tol))[2],
                timed(attraction_works(benzene, tol=tol))[2],
            )
            for tol in (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
        )
        table("Ratios by `tol`", ["`tol`", "`potential`", "`nuclear_attraction`"], rows)
        chains = [water_chain(count, "TZP") for count in (1, 3, 10, 30)]
        rows = ((len(mol.coords) // 3, len(mol.basis), *timed(attraction_works(mol))) for mol in chains)
        table("`nuclear_attraction` by size, in TZP", ["Waters", "Functions", *TIMES], rows)


if __name__ == "__main__":
    main()
