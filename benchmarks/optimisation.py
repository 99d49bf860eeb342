"""A whole optimisation in TZP beside PySCF's in cc-pVTZ, on one thread."""

import logging
import tempfile
from pathlib import Path

from common import table
from jobs import NAMES, atoms_of, gaussian, side_by_side, slater
from pyscf.geomopt import geometric_solver

from slaterint import pyscf as sp

_SILENT_LOG = "[loggers]\nkeys=root\n[handlers]\nkeys=\n[formatters]\nkeys=\n[logger_root]\nhandlers=\n"


def our_optimisation(atoms):
    steps = []
    sp.optimize_geometry(slater(atoms, "b3lyp").density_fit(), callback=steps.append)
    print(f"TZP, {len(atoms)} atoms: {len(steps)} geometries", flush=True)


def their_optimisation(atoms):
    """With geomeTRIC's default criteria, which are ours too."""
    steps = []
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        (settings := Path(folder) / "log.ini").write_text(_SILENT_LOG)
        mf = gaussian(atoms, "b3lyp").density_fit()
        assert geometric_solver.kernel(mf, callback=steps.append, logIni=str(settings))[0]
    print(f"cc-pVTZ, {len(atoms)} atoms: {len(steps)} geometries", flush=True)


def optimisation_row(name="CH3CH2OH"):
    ours, theirs = side_by_side([our_optimisation, their_optimisation], atoms_of(name), turns=1)
    return NAMES.get(name, name), ours[0], theirs[0], ours[0] / theirs[0], ours[1], theirs[1]


def main():
    header = ["Molecule", "Ours, s", "cc-pVTZ, s", "Ratio", "Our peak, GB", "Its peak, GB"]
    table("A fitted B3LYP optimisation", header, [optimisation_row()])


if __name__ == "__main__":
    main()
