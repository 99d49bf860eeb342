"""Jobs in TZP beside PySCF's in cc-pVTZ with its default auxiliary set, on one thread."""

import functools

from common import table, thread_gain
from jobs import NAMES, atoms_of, converged, gaussian, side_by_side, slater

import slaterint as si


def fitted(program, xc, atoms):
    converged(program(atoms, xc).density_fit())


def exact(program, atoms):
    converged(program(atoms))


def cholesky_scf(atoms):
    converged(slater(atoms).cholesky())


def repulsion(atoms):
    si.electron_repulsion(si.Molecule(atoms, "TZP").basis, "s8")


def cholesky(atoms):
    si.cholesky(si.Molecule(atoms, "TZP").basis)


def int2e(atoms):
    gaussian(atoms).mol.intor("int2e", aosym="s8")


def rows():
    for name, label in NAMES.items():
        contests = [
            (
                {f"Fitted {method}": functools.partial(fitted, slater, xc)},
                functools.partial(fitted, gaussian, xc),
            )
            for method, xc in (("RHF", None), ("B3LYP", "b3lyp"))
        ]
        if name != "C6H6":
            contests += [
                (
                    {"Exact RHF": functools.partial(exact, slater), "Cholesky RHF": cholesky_scf},
                    functools.partial(exact, gaussian),
                ),
                ({"`electron_repulsion`": repulsion, "`cholesky`": cholesky}, int2e),
            ]
        for ours, yardstick in contests:
            *found, theirs = side_by_side([*ours.values(), yardstick], atoms_of(name))
            for work, own in zip(ours, found, strict=True):
                yield label, work, own[0], theirs[0], own[0] / theirs[0], own[1], theirs[1]


def gains():
    basis = si.Molecule(atoms_of("CH3CH2OH"), "TZP").basis
    works = {
        "`electron_repulsion`": lambda: si.electron_repulsion(basis, "s8"),
        "`cholesky`": lambda: si.cholesky(basis),
        "`three_index`": lambda: si.three_index(basis, si.auxiliary_shells(basis), "s2"),
        "Fitted RHF": lambda: fitted(slater, None, atoms_of("CH3CH2OH")),
        "Fitted B3LYP": lambda: fitted(slater, "b3lyp", atoms_of("CH3CH2OH")),
    }
    for name, work in works.items():
        yield name, thread_gain(work)


def main():
    header = ["Molecule", "Work", "Ours, s", "cc-pVTZ, s", "Ratio", "Our peak, GB", "Its peak, GB"]
    table("Whole jobs", header, rows())
    table("Our gain from all threads, for ethanol", ["Work", "Gain"], gains())


if __name__ == "__main__":
    main()
