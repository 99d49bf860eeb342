"""`electron_repulsion` beside libcint."""

from common import best_seconds, gaussian_mole, molecule, table, thread_gain, threads

import slaterint as si


def rows():
    for name, tol in (("SZ", 1e-10), ("VB1", 1e-10), ("VB1", 1e-7), ("VB1", 1e-13), ("TZ2P", 1e-10)):
        water = molecule("water", name)
        gaussian = gaussian_mole(water)

        def work(water=water, tol=tol):
            return si.electron_repulsion(water.basis, "s8", tol=tol)

        ours, theirs = best_seconds(
            work,
            lambda gaussian=gaussian: gaussian.intor("int2e", aosym="s8"),
            budget=10,
        )
        yield name, len(water.basis), f"{tol:g}", ours, theirs, ours / theirs, thread_gain(work, 5)


def main():
    header = ["Basis", "Functions", "`tol`", "Ours, s", "STO-6G, s", "Ratio", "Our gain from all threads"]
    with threads(1):
        table('`electron_repulsion(aosym="s8")` for water', header, rows())


if __name__ == "__main__":
    main()
