"""Whole jobs in our sets, beside the Gaussian sets of their size in PySCF and in Psi4, on one thread.

It takes over an hour, so results are kept in whole_jobs.jsonl, in the current folder; remove that file to measure anew.
"""

import functools
import math

import psi4_jobs
from common import table
from energies import Log
from jobs import atoms_of, converged, fitted, forces, gaussian, seconds_and_gigabytes, side_by_side, slater

import slaterint as si

RIVALS = {"cSTO-DZ": "def2-SVP", "cSTO-TZ": "def2-TZVP"}
JOBS = [
    ("caffeine", "b3lyp", "cSTO-DZ"),
    ("caffeine", "pbe", "cSTO-DZ"),
    ("benzene", None, "cSTO-TZ"),
    ("caffeine", None, "cSTO-TZ"),
    ("caffeine", "b3lyp", "cSTO-TZ"),
    ("caffeine", "pbe", "cSTO-TZ"),
    ("cholesterol", "b3lyp", "cSTO-DZ"),
    ("cholesterol", "pbe", "cSTO-DZ"),
]


def ours(log, name, xc, basis):
    """The seconds and the peak of the SCF, and then of its forces."""
    job = functools.partial(fitted, slater, xc, basis)
    return log.get((name, xc, basis), lambda: seconds_and_gigabytes(job, atoms_of(name), then=forces))


def theirs(log, name, xc, basis):
    """The seconds and the peak in PySCF, and then in Psi4."""
    job, atoms = functools.partial(fitted, gaussian, xc, basis), atoms_of(name)
    found = log.get((name, xc, basis, "PySCF"), lambda: seconds_and_gigabytes(job, atoms))
    if psi4_jobs.PROGRAM is None:
        return *found, math.inf, math.inf
    in_psi4 = functools.partial(psi4_jobs.seconds_and_gigabytes, atoms, xc or "scf", basis)
    return *found, *log.get((name, xc, basis, "Psi4"), in_psi4)


def fitted_rows(log):
    for name, xc, basis in JOBS:
        seconds, peak, force, force_peak = ours(log, name, xc, basis)
        rivals = theirs(log, name, xc, RIVALS[basis])
        times = seconds, *rivals[::2], seconds / min(rivals[::2])
        yield (
            name.title(),
            (xc or "rhf").upper(),
            basis,
            *times,
            peak,
            *rivals[1::2],
            force / seconds,
            force_peak,
        )


def exact(program, basis, atoms):
    converged(program(atoms, None, basis))


def repulsion(atoms):
    si.electron_repulsion(si.Molecule(atoms, "cc-cSTO-TZ").basis, "s8")


def cholesky(atoms):
    si.cholesky(si.Molecule(atoms, "cc-cSTO-TZ").basis)


def int2e(atoms):
    gaussian(atoms, None, "cc-pVTZ").mol.intor("int2e", aosym="s8")


def exact_rows():
    in_gaussians = functools.partial(exact, gaussian, "cc-pVTZ")
    for works, yardstick in [
        ({"`electron_repulsion`": repulsion, "`cholesky`": cholesky}, int2e),
        ({"RHF": functools.partial(exact, slater, "cc-cSTO-TZ")}, in_gaussians),
    ]:
        *found, rival = side_by_side([*works.values(), yardstick], atoms_of("CH3CH2OH"), turns=1)
        for work, own in zip(works, found, strict=True):
            yield work, own[0], rival[0], own[0] / rival[0], own[1], rival[1]


def main():
    programs = "Ours", "PySCF", "Psi4"
    header = ["Molecule", "Method", "Basis", *(f"{own}, s" for own in programs), "Ratio"]
    header += [*(f"{own}, GB" for own in programs), "Forces over our SCF", "GB with them"]
    table("Fitted jobs", header, fitted_rows(Log("whole_jobs.jsonl")))
    header = ["Work", "cc-cSTO-TZ, s", "cc-pVTZ, s", "Ratio", "Our peak, GB", "Its peak, GB"]
    table("Exact integrals of ethanol", header, exact_rows())


if __name__ == "__main__":
    main()
