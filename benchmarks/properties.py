"""The further operators beside `potential`, and the time and memory of a large cube."""

import tempfile
import time
from pathlib import Path

from common import best_seconds, molecule, peak_megabytes, scattered_points, table, threads

import slaterint as si
from slaterint.pyscf import RHF, write_cube


def operator_rows(mf):
    basis, density, points = mf.mol.molecule.basis, mf.make_rdm1(), scattered_points(2000)
    works = {
        "`potential`": lambda: si.potential(basis, points),
        "`electrostatic_potential`": lambda: si.electrostatic_potential(basis, density, points),
        "`field`": lambda: si.field(basis, points),
        "`field_gradient`": lambda: si.field_gradient(basis, points),
    }
    times = best_seconds(*works.values(), rounds=15, budget=12)
    return (
        (name, seconds / len(points) * 1e6, seconds / times[0])
        for name, seconds in zip(works, times, strict=True)
    )


def cube_rows(mf):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "water.cube")
        for quantity in ("density", "potential"):
            start = time.perf_counter()
            write_cube(mf, path, quantity, points=100)
            seconds = time.perf_counter() - start
            peaks = (
                peak_megabytes(lambda q=quantity, n=n: write_cube(mf, path, q, points=n)) for n in (50, 100)
            )
            yield quantity, seconds, *peaks


def main():
    mf = RHF(molecule("water", "TZP")).run(verbose=0)
    with threads(1):
        table(
            "Water in TZP at 2,000 points", ["Function", "µs a point", "Over `potential`"], operator_rows(mf)
        )
    header = ["Quantity", "s for 100³", "Peak MB for 50³", "Peak MB for 100³"]
    table("A cube of water in TZP, on all threads", header, cube_rows(mf))


if __name__ == "__main__":
    main()
