"""How the time and memory of `nuclear_attraction` grow with the molecule and with the number of charges."""

import numpy as np
from common import best_seconds, molecule, peak_megabytes, scattered_points, table, threads, water_chain

import slaterint as si


def measured(name, basis, points, charges):
    def work():
        return si.nuclear_attraction(basis, points, charges)

    pairs, seconds = int((np.abs(np.tril(work())) > 1e-12).sum()), best_seconds(work, rounds=3)[0]
    cost = seconds / (pairs * len(points)) * 1e9
    return (
        name,
        f"{pairs:,}",
        f"{len(points):,}",
        seconds,
        cost,
        8 * len(basis) ** 2 / 1e6,
        peak_megabytes(work),
    )


def rows():
    for count in (10, 100):
        mol = water_chain(count, "TZP")
        yield measured(f"A chain of {count} waters", mol.basis, mol.coords, mol.charges)
    for count in (10_000, 100_000):
        points = scattered_points(count) * (count / 100) ** (1 / 3)
        charges = np.resize([-0.8, 0.4, 0.4], count)
        yield measured("One water among charges", molecule("water", "TZP").basis, points, charges)


def main():
    header = ["System", "Pairs above 1e-12", "Charges", "s", "ns a pair and charge", "Result, MB", "Peak, MB"]
    with threads(1):
        table("Growth of `nuclear_attraction`, in TZP", header, rows())


if __name__ == "__main__":
    main()
