"""Loads Molden files in Jmol, and compares the orbital values that it computes with ours.

It needs Java and Jmol (`apt install jmol`), and no display. With no arguments it runs its own cases. Otherwise:

    python tools/check_molden_in_jmol.py ch2.xyz --basis TZP --spin 2
    python tools/check_molden_in_jmol.py ch2.gjf --basis TZP --point-charges ch2.pc --molden ch2.molden

The options are those of `slaterint scf`. With --molden, Jmol reads that file in place of a new one.
"""

import argparse
import dataclasses
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import slaterint as si
from slaterint.cli import calculation, calculation_options
from slaterint.pyscf import RHF, ROHF, UHF, write_molden
from slaterint.pyscf.mole.results import orbitals

# In angstrom. Jmol reads atoms with one bohr and evaluates with another, which moves them a little.
JMOL_BOHR_READ, JMOL_BOHR = 0.5291772, 0.52918
RADII = (0.35, 1.1)  # of the spheres on which Jmol evaluates, in angstrom
TOLERANCE = 1e-4  # of an orbital's largest value: Jmol works in single precision
METHYLENE = "C 0 0 0.1; H 0 0.99 -0.33; H 0 -0.99 -0.33"
PAIR = "He 0 0.1 0; H 0.4 0.5 0.7"


def cases():
    spdf = {"He": [(1, 0, 1.7), (3, 1, 1.5), (4, 2, 2.0)], "H": [(1, 0, 1.1), (4, 3, 1.6), (3, 0, 1.3)]}
    high = {"He": [(1, 0, 1.7), (5, 0, 3.0), (6, 1, 3.0), (6, 2, 3.0)], "H": [(6, 0, 2.0), (7, 1, 3.0)]}
    water = "O 0 0 0.12; H 0 0.76 -0.47; H 0 -0.76 -0.47"
    yield "water, TZ2P (s to f), RHF", RHF(si.Molecule(water, "TZ2P"))
    yield "triplet CH2, TZP, UHF", UHF(si.Molecule(METHYLENE, "TZP", spin=2))
    yield "triplet CH2, TZP, ROHF", ROHF(si.Molecule(METHYLENE, "TZP", spin=2))
    yield "HeH, s to f, UHF", UHF(si.Molecule(PAIR, spdf))
    yield "HeH, Cartesian s to f, ROHF", ROHF(si.Molecule(PAIR, spdf, harmonics="cartesian"))
    yield "HeH, 5s to 7p, UHF", UHF(si.Molecule(PAIR, high))
    yield "He and a ghost, DZ, RHF", RHF(si.Molecule("ghost-O 0 0.3 1; He 0 0 0", "DZ"))


def jmol_values(jar, path, count, center):
    """For each orbital, Jmol's points in bohr and its values there."""
    place = " ".join(f"{x:.3f}" for x in center * JMOL_BOHR)
    script = [f'load {json.dumps(str(path))} filter "NOSORT"']
    for k in range(1, count + 1):
        for radius in RADII:
            script += [
                f"isosurface s center {{{place}}} resolution {3 / radius:.1f} sphere {radius} map mo {k}",
                'd = getProperty("isosurfaceData")',
                'print "VALUES " + [d.vertices, d.vertexValues].format("JSON").replace("\\n", " ")',
            ]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "values.spt").write_text("\n".join(script), encoding="utf-8")
        command = ["java", "-Djava.awt.headless=true", "-jar", jar, "-n", "-o", "-x", "-s", file]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    spheres = [json.loads(line[7:]) for line in output.splitlines() if line.startswith("VALUES ")]
    if len(spheres) != count * len(RADII):
        sys.exit(f"Jmol did not evaluate every orbital of {path}:\n{output[-2000:]}")
    for start in range(0, len(spheres), len(RADII)):
        points, values = map(np.concatenate, zip(*spheres[start : start + len(RADII)], strict=True))
        yield points / JMOL_BOHR, values


def check(name, mf, jar, existing=None):
    molecule, found = mf.mol.molecule, orbitals(mf.run(verbose=0))
    columns, errors, least_points = found.coefficients, [], np.inf
    with tempfile.TemporaryDirectory() as folder:
        path = existing or Path(folder) / "orbitals.molden"
        if not existing:
            write_molden(mf, path)
        results = list(jmol_values(jar, path.resolve(), columns.shape[1], molecule.coords.mean(axis=0)))
    scale = JMOL_BOHR_READ / JMOL_BOHR
    moved = [dataclasses.replace(s, center=np.multiply(s.center, scale)) for s in molecule.basis.shells]
    basis = si.Basis(moved, molecule.basis.harmonics)
    for k, (points, theirs) in enumerate(results):
        functions = si.values(basis, points)
        ours = functions @ columns[:, k]
        if existing:  # another run may choose other signs, and other mixtures of degenerate orbitals
            level = (np.abs(found.energies - found.energies[k]) < 1e-6) & (found.spins == found.spins[k])
            partners = functions @ columns[:, level]
            mixture = np.linalg.lstsq(partners, theirs)[0]
            ours = partners @ mixture / np.linalg.norm(mixture)
        errors.append(np.abs(theirs - ours).max() / np.abs(ours).max())
        least_points = min(least_points, len(points))
    worst = np.max(errors)
    print(
        f"{name}: {len(errors)} orbitals at {least_points} points, largest relative error {worst:.1e}",
        flush=True,
    )
    return worst < TOLERANCE


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--jar", default="/usr/share/java/JmolData.jar", help="Jmol's JmolData.jar")
    args, rest = parser.parse_known_args() if not {"-h", "--help"} & set(sys.argv) else (None, True)
    if not rest:
        return all([check(name, mf, args.jar) for name, mf in cases()])
    calculation_options.add_options(parser, "hf or a functional")
    parser.add_argument("--molden", type=Path, help="the file that `slaterint scf` wrote for these options")
    args = parser.parse_args()
    return check(args.geometry, calculation.prepare(args), args.jar, args.molden)


if __name__ == "__main__":
    sys.exit(0 if main() else "Jmol's values differ from ours")
