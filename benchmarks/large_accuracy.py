"""The errors of the paths for large molecules, against the dense fit on a fine grid and with plain iterations.

It takes about half an hour, so results are kept in large_accuracy.jsonl, in the current folder.
"""

import ase.build
import numpy as np
from common import table
from energies import KCAL, Log
from jobs import atoms_of, converged, slater

from slaterint.pyscf.dft.grids import valence_prune

WAYS = {"pbe": "grid", "b3lyp": "sparse"}


def turned(name, dihedral, angle, moving):
    atoms = ase.build.molecule(name)
    atoms.set_dihedral(*dihedral, angle, indices=moving)
    return list(zip(atoms.get_chemical_symbols(), atoms.positions.tolist(), strict=True))


def shaken(atoms):
    shifts = np.random.default_rng(0).normal(size=(len(atoms), 3)) * 0.03
    return [(symbol, (place + shift).tolist()) for (symbol, place), shift in zip(atoms, shifts, strict=True)]


def geometries():
    names = "trans-butane isobutane CH3CH2OH CH3OCH3 C2H4 H2O C6H6 C2H2 caffeine"
    found = {name: atoms_of(name) for name in names.split()}
    found["gauche-butane"] = turned("trans-butane", (0, 1, 2, 3), 65, [3, 5, 8, 9, 12, 13])
    return found | {"shaken caffeine": shaken(found["caffeine"])}


CHANGES = {
    "Butane, trans to gauche": {"gauche-butane": 1, "trans-butane": -1},
    "Butane to isobutane": {"isobutane": 1, "trans-butane": -1},
    "Ethanol to dimethyl ether": {"CH3OCH3": 1, "CH3CH2OH": -1},
    "Ethene and water to ethanol": {"CH3CH2OH": 1, "C2H4": -1, "H2O": -1},
    "Three ethynes to benzene": {"C6H6": 1, "C2H2": -3},
    "Caffeine, with its atoms shaken": {"shaken caffeine": 1, "caffeine": -1},
}


def solved(atoms, xc, algorithm, level, start=None):
    mf = slater(atoms, xc, "cSTO-DZ").density_fit(algorithm=algorithm)
    mf.set(
        two_level=algorithm != "dense", conv_tol_grad=2e-6, init_guess=start or "minao"
    ).grids.level = level
    mf.grids.prune = valence_prune  # as a large molecule has
    return converged(mf)


def measured(atoms, xc):
    """The energy and the gradient: by the large path, by the dense fit on the default grid, and on a fine one."""
    found = [solved(atoms, xc, WAYS[xc], 3)]
    found += [solved(atoms, xc, "dense", level, found[0]) for level in (3, 6)]
    return [(mf.e_tot, mf.Gradients().kernel().tolist()) for mf in found]


def rows(log):
    for xc in WAYS:
        found = {
            name: log.get((name, xc), lambda a=atoms, xc=xc: measured(a, xc))
            for name, atoms in geometries().items()
        }
        for label, counts in CHANGES.items():
            energies = sum(
                count * np.array([own[0] for own in found[name]]) for name, count in counts.items()
            )
            forces = np.hstack([[np.ravel(own[1]) for own in found[name]] for name in counts])
            errors = [
                (float(energies[a] - energies[b]) * KCAL, float(np.abs(forces[a] - forces[b]).max()))
                for a, b in ((0, 1), (0, 2), (1, 2))
            ]
            yield label, xc.upper(), *np.ravel(errors).tolist()


def main():
    columns = "Against the dense fit", "Against that on level 6", "The dense fit against level 6"
    header = ["Change", "Method", *(text for own in columns for text in (f"{own}, kcal/mol", "Forces"))]
    table("Errors of the large paths", header, rows(Log("large_accuracy.jsonl")))


if __name__ == "__main__":
    main()
