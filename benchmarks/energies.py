"""Fitted SCF energies in Slater and in Gaussian sets, kept in a file so that a long run can go on, and their errors."""

import json
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyscf import dft, gto, scf

import slaterint as si
from slaterint import pyscf as sp

KCAL = 627.5095  # per mole, in a hartree
DEBYE = 2.541746
_GAUSSIAN = ("def2", "cc-pv", "aug-cc-pv", "pcseg", "x2c-")


class Species(NamedTuple):
    name: str
    atoms: list  # (symbol, position in ångström)
    charge: int = 0
    spin: int = 0


def mean_field(species, basis, method, x2c=False, auxbasis=None):
    """`method` is "hf" or a functional. A Gaussian set has the auxiliary set that PySCF chooses for it."""
    state = {"charge": species.charge, "spin": species.spin}
    if isinstance(basis, str) and basis.lower().startswith(_GAUSSIAN):
        mole = gto.M(atom=species.atoms, basis=basis, verbose=0, max_memory=8000, **state)
        mf = scf.HF(mole) if method == "hf" else dft.KS(mole, xc=method)
    else:
        molecule = si.Molecule(species.atoms, basis, **state)
        kind = getattr(sp, ("U" if species.spin else "R") + ("HF" if method == "hf" else "KS"))
        mf = kind(molecule) if method == "hf" else kind(molecule, method)
        mf.set(verbose=0, follow_instability=False, max_memory=8000)
    return (mf.sfx2c1e() if x2c else mf).density_fit(auxbasis)


def result(make, guess=None):
    """Of the SCF that `make` sets up, with its density. The time includes the set-up."""
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mf = make()
        mf.kernel(guess)
        if not mf.converged:
            mf = mf.newton().run()
    found = {
        "energy": mf.e_tot if mf.converged else None,
        "seconds": time.process_time() - start,
        "functions": int(mf.mol.nao),
        "dipole": mf.dip_moment(unit="AU", verbose=0).tolist() if mf.converged else None,
    }
    return found, mf


class Log:
    """Results by key, one line of JSON each."""

    def __init__(self, path):
        self.path = Path(path)
        lines = self.path.read_text().split("\n")[:-1] if self.path.exists() else []
        self.found = {tuple(key): value for key, value in map(json.loads, lines)}

    def get(self, key, compute):
        if key not in self.found:
            self.found[key] = compute()
            with self.path.open("a") as file:
                file.write(json.dumps([key, self.found[key]]) + "\n")
        return self.found[key]


def reaction_error(species, errors):
    """The RMS of errors in total energies (hartree), less one fitted constant for each element, in kcal/mol."""
    symbols = [[symbol for symbol, _ in own.atoms] for own in species]
    counts = np.array([[own.count(element) for element in sorted(set().union(*symbols))] for own in symbols])
    residual = np.asarray(errors) - counts @ np.linalg.lstsq(counts, errors)[0]
    return float(np.sqrt(np.mean(residual**2)) * KCAL)


def dipole_error(found, limits):
    """The RMS length of the vectors' differences, in debye."""
    return float(np.sqrt(np.mean(np.sum((np.array(found) - limits) ** 2, axis=1))) * DEBYE)
