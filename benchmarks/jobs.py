"""Whole jobs, each in a process of its own so that its peak memory is its own. That is read as Linux reports it."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import ase.build
from common import threads
from pyscf import dft, gto, scf

import slaterint as si
from slaterint import pyscf as sp

NAMES = {"CH3OH": "Methanol", "CH3CH2OH": "Ethanol", "C6H6": "Benzene"}


def atoms_of(name):
    """In ångström, as ASE has them."""
    atoms = ase.build.molecule(name)
    return list(zip(atoms.get_chemical_symbols(), atoms.positions.tolist(), strict=True))


def slater(atoms, xc=None, basis="TZP"):
    molecule = si.Molecule(atoms, basis)
    return (sp.RKS(molecule, xc) if xc else sp.RHF(molecule)).set(verbose=0)


def gaussian(atoms, xc=None, basis="cc-pvtz"):
    mole = gto.M(atom=atoms, basis=basis, verbose=0, max_memory=16_000)
    return dft.RKS(mole, xc=xc) if xc else scf.RHF(mole)


def converged(mf):
    assert mf.run().converged
    return mf


def _measure(job, atoms, count):
    with threads(count):
        job(atoms_of("H2O"))
        start = time.perf_counter()
        job(atoms)
        seconds = time.perf_counter() - start
    return seconds, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


def seconds_and_gigabytes(job, atoms, count=1):
    """Of job(atoms) on that many threads, once the job has run on water."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job, atoms, count).result()


def side_by_side(jobs, atoms, turns=2):
    """The least of each figure, over alternating turns."""
    found = [[seconds_and_gigabytes(job, atoms) for job in jobs] for _ in range(turns)]
    return [tuple(map(min, zip(*own, strict=True))) for own in zip(*found, strict=True)]
