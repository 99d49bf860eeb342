"""Whole jobs, each in a process of its own so that its peak memory is its own. That is read as Linux reports it."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import ase.build
import ase.io
from common import ROOT, threads
from pyscf import dft, gto, scf

import slaterint as si
from slaterint import pyscf as sp

NAMES = {"CH3OH": "Methanol", "CH3CH2OH": "Ethanol", "C6H6": "Benzene"}


def atoms_of(name):
    """In ångström, from the examples or else as ASE has them."""
    example = ROOT / "examples" / f"{name}.xyz"
    atoms = ase.io.read(example) if example.exists() else ase.build.molecule(name)
    return list(zip(atoms.get_chemical_symbols(), atoms.positions.tolist(), strict=True))


def slater(atoms, xc=None, basis="TZP", **options):
    molecule = si.Molecule(atoms, basis)
    return (sp.RKS(molecule, xc, **options) if xc else sp.RHF(molecule, **options)).set(verbose=0)


def gaussian(atoms, xc=None, basis="cc-pvtz"):
    mole = gto.M(atom=atoms, basis=basis, verbose=0, max_memory=16_000)
    return dft.RKS(mole, xc=xc) if xc else scf.RHF(mole)


def converged(mf):
    assert mf.run().converged
    return mf


def fitted(program, xc, basis, atoms):
    return converged(program(atoms, xc, basis).density_fit())


def forces(mf):
    mf.nuc_grad_method().kernel()


def peak_gigabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


def _measure(job, atoms, count, then):
    with threads(count):
        for result in (atoms_of("H2O"), atoms):
            found = []
            for step in filter(None, (job, then)):
                start, result = time.perf_counter(), step(result)
                found += [time.perf_counter() - start, peak_gigabytes()]
    return found


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def seconds_and_gigabytes(job, atoms, count=1, then=None):
    """Of job(atoms) on that many threads, once it has run on water; and the same of then(its result)."""
    return in_own_process(_measure, job, atoms, count, then)


def side_by_side(jobs, atoms, turns=2):
    """The least of each figure, over alternating turns."""
    found = [[seconds_and_gigabytes(job, atoms) for job in jobs] for _ in range(turns)]
    return [tuple(map(min, zip(*own, strict=True))) for own in zip(*found, strict=True)]
