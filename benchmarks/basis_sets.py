"""The error of water's Hartree-Fock energy against the time of the whole job, in our sets and in cc-pVnZ."""

import functools
import math

from common import ROOT, best_seconds, table, threads
from jobs import converged, gaussian, slater
from matplotlib.figure import Figure

# The experimental geometry. The limit is good to about 0.1 mEh there: cc-pV6Z gives -76.06741.
BOND, ANGLE = 0.9572, math.radians(104.52)
LIMIT = -76.0674
WATER = [("O", (0, 0, 0))] + [
    ("H", (0, side * BOND * math.sin(ANGLE / 2), BOND * math.cos(ANGLE / 2))) for side in (1, -1)
]
FAMILIES = {
    "Slater, ADF sets": (slater, ("DZ", "TZP", "TZ2P", "QZ4P")),
    "Slater, VB sets": (slater, ("VB1", "VB2", "VB3")),
    "Gaussian": (gaussian, ("cc-pVDZ", "cc-pVTZ", "cc-pVQZ", "cc-pV5Z")),
}


def job(program, basis):
    return converged(program(WATER, basis=basis).density_fit())


def point(program, basis):
    work = functools.partial(job, program, basis)
    mf = work()
    return basis, mf.mol.nao, best_seconds(work, rounds=3)[0], (mf.e_tot - LIMIT) * 1e3


def main():
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for family, (program, sets) in FAMILIES.items():
        with threads(1):
            points = [point(program, basis) for basis in sets]
        table(family, ["Basis", "Functions", "s", "Error, mEh"], points)
        axes.loglog(*zip(*(found[2:] for found in points), strict=True), "o-", label=family)
        for basis, _, *place in points:
            axes.annotate(basis, place, (5, 4), textcoords="offset points", fontsize=8)
    axes.set(
        xlabel="time of the fitted RHF on one thread (s)",
        ylabel="above the Hartree-Fock limit (mEh)",
        title="Water",
    )
    axes.legend()
    axes.grid(alpha=0.3)
    axes.margins(x=0.1)
    figure.savefig(ROOT / "docs" / "basis_sets.png", dpi=110)


if __name__ == "__main__":
    main()
