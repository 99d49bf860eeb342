"""The fitted and the Cholesky RHF along a chain of waters in TZP, on all threads. Give lengths to try others."""

import sys

import numba
from common import table, water_chain
from jobs import converged, seconds_and_gigabytes, slater

from slaterint.basis.atoms import bohr_per


def fitted(atoms):
    converged(slater(atoms).density_fit())


def factored(atoms):
    converged(slater(atoms).cholesky())


def rows(counts):
    for count in counts:
        chain = water_chain(count, "TZP")
        atoms = list(zip(chain.symbols, chain.coords / bohr_per("angstrom"), strict=True))
        found = [
            seconds_and_gigabytes(job, atoms, numba.config.NUMBA_NUM_THREADS) for job in (fitted, factored)
        ]
        yield count, len(chain.basis), *found[0], *found[1]


def main(counts=(1, 3, 10)):
    header = ["Waters", "Functions", "Fitted, s", "Peak GB", "Cholesky, s", "Peak GB"]
    table("RHF along a chain of waters", header, rows(counts))


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]]) if sys.argv[1:] else main()
