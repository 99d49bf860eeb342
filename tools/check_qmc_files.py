"""Loads our files in the `casino` package and in QMCTorch, and compares orbital values and energies with ours.

Each program has an environment of its own, as docs/qmc.md sets them up. Either may be left out:

    python tools/check_qmc_files.py --casino casino-env --qmctorch qmctorch-env

The energies are from variational Monte Carlo without a Jastrow factor, so they estimate the Hartree-Fock energy. The
exit status is 1 if one is more than three standard errors from it, or if an orbital's value differs by 1e-11.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import slaterint as si
from slaterint import pyscf as sp

INSIDE = Path(__file__).resolve().with_name("inside_qmc_programs.py")
TOLERANCE = 1e-11  # stowfn.data has 14 digits, and its coefficients partly cancel
STANDARD_ERRORS = 3
CASINO_INPUT = """\
neu : {}
ned : {}
atom_basis_type : slater-type
runtype : vmc
vmc_method : 3
vmc_equil_nstep : 5000
vmc_nstep : 500000
vmc_nblock : 1
vmc_decorr_period : 5
use_jastrow : F
"""


def cases():
    """No bond lies along an axis, so every d, f and g function takes part in the occupied orbitals."""
    lithium = [(1, 0, 4.7), (1, 0, 2.5), (2, 0, 0.7), (2, 1, 0.8), (3, 2, 1.0), (4, 3, 1.2)]
    hydrogen = [(1, 0, 1.6), (1, 0, 0.9), (2, 1, 1.4), (3, 2, 1.8), (4, 3, 2.0)]
    contracted = [(1, 0, 1.6), (0, [(1, 0.9, 1.0), (2, 1.1, 0.2)]), (2, [(3, 1.8, 1.0), (4, 2.0, 0.5)])]
    small, three = hydrogen[:3], "H1 0 0 0; H 0.4 0.5 0.7; H -0.9 0.2 -0.6"

    molecule = si.Molecule("Li 0 0 0; H 0.7 0.9 1.1", {"Li": lithium, "H": small})
    yield "LiH, RHF, s to f", sp.RHF(molecule, cusp=True)
    molecule = si.Molecule(three, {"H1": [*hydrogen, (5, 4, 2.4)], "H": small})
    yield "H3, UHF, s to g", sp.UHF(molecule, cusp=True)
    molecule = si.Molecule(three, {"H1": [*contracted, (4, 3, 2.0)], "H": small}, harmonics="cartesian")
    yield "H3, ROHF, Cartesian and contracted", sp.ROHF(molecule, cusp=True)


def run(environment, folder, program, *arguments):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if (mpi := environment / "lib" / "libmpi.so.12").exists():
        variables["LD_PRELOAD"] = str(mpi)
    command = [environment / "bin" / program, *arguments]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr[-3000:]}")


def in_casino(mf, environment, folder):
    sp.write_casino(mf, folder / "stowfn.data")
    (folder / "input").write_text(CASINO_INPUT.format(*mf.mol.nelec))
    run(environment, folder, "python", INSIDE, "casino")
    run(environment, folder, "pycasino", ".")
    line = re.search(r"(\S+) \+/- (\S+) +On-the-fly reblocking", (folder / "pycasino.log").read_text())
    return float(line[1]), float(line[2])


def in_qmctorch(mf, environment, folder):
    sp.write_qmctorch(mf, folder / "molecule.hdf5")
    run(environment, folder, "python", INSIDE, "qmctorch")
    return np.load(folder / "energy.npy")


def worst_difference(mf, positions, found):
    """`positions` is [walker, electron, 3]. `found` has [walker, electron, orbital] for each spin."""
    values = si.values(mf.mol.molecule.basis, positions.reshape(-1, 3)).reshape(*positions.shape[:2], -1)
    sets = mf.mo_coeff if mf.istype("UHF") else [mf.mo_coeff] * 2
    spins = zip(np.split(values, [mf.mol.nelec[0]], axis=1), sets, (found["up"], found["down"]), strict=True)
    return max(np.abs(own @ columns[:, : theirs.shape[2]] - theirs).max() for own, columns, theirs in spins)


def main():
    programs = {"casino": in_casino, "qmctorch": in_qmctorch}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in programs:
        parser.add_argument(f"--{name}", type=Path, metavar="ENVIRONMENT")
    chosen = {name: path.resolve() for name, path in vars(parser.parse_args()).items() if path}
    if not chosen:
        parser.error("give the environment of at least one program")
    passed = True
    for label, mf in cases():
        print(f"{label}: {mf.run(verbose=0).e_tot:.5f}", flush=True)
        positions = np.random.default_rng(0).normal(size=(200, mf.mol.nelectron, 3))
        for name, environment in chosen.items():
            with tempfile.TemporaryDirectory() as place:
                folder = Path(place)
                np.save(folder / "positions.npy", positions)
                energy, error = programs[name](mf, environment, folder)
                with np.load(folder / "values.npz") as found:
                    worst = worst_difference(mf, positions, found)
            away = (energy - mf.e_tot) / error
            passed &= bool(worst < TOLERANCE and abs(away) < STANDARD_ERRORS)
            print(
                f"  {name:9} values within {worst:.1e}; {energy:.5f} ± {error:.5f} ({away:+.1f} standard errors)",
                flush=True,
            )
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
