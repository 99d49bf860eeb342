"""How the time and the memory of a fitted job in cSTO-DZ grow with its size, on one thread, beside our own estimate.

It takes about an hour, so results are kept in large_molecules.jsonl, in the current folder.
"""

import functools
import math

import numpy as np
from common import table
from energies import Log
from jobs import atoms_of, fitted, forces, seconds_and_gigabytes, slater

from slaterint.pyscf.scf import cost

_ALONG, _ACROSS = 2.91, 3.1  # ångström between the waters of a chain, and of a block as dense as the liquid
SERIES = [
    ("Chain", "pbe", [(10, 1, 1), (30, 1, 1), (100, 1, 1)]),
    ("Block", "pbe", [(2, 2, 2), (4, 4, 4), (5, 5, 4)]),
    ("Chain", "b3lyp", [(10, 1, 1), (30, 1, 1), (100, 1, 1)]),
]


def waters(shape):
    """In a block, every second one points the other way, so that the whole has no dipole."""
    symbols, places = zip(*atoms_of("water"), strict=True)
    is_block, own = shape[1] > 1, np.array(places)
    forms, spacing = (own, -own[:, (1, 0, 2)] if is_block else own), _ACROSS if is_block else _ALONG
    found = np.vstack([forms[sum(index) % 2] + spacing * np.array(index) for index in np.ndindex(*shape)])
    return list(zip(symbols * math.prod(shape), found.tolist(), strict=True))


def rows(log, series):
    for name, xc, shapes in series:
        job, first = functools.partial(fitted, slater, xc, "cSTO-DZ"), None
        for shape in shapes:
            atoms, then = waters(shape), forces if shape == (5, 5, 4) else None
            found = log.get((xc, *shape), functools.partial(seconds_and_gigabytes, job, atoms, then=then))
            first = first or (len(atoms), found[0])
            power = (
                math.log(found[0] / first[1]) / math.log(len(atoms) / first[0])
                if len(atoms) > first[0]
                else ""
            )
            guess = cost.estimate(slater(atoms, xc, "cSTO-DZ").density_fit())
            yield name, xc.upper(), len(atoms), *found[:2], power, guess.seconds, *(found[2:] or ("", ""))


def main(series=SERIES):
    header = ["Waters", "Method", "Atoms", "s", "GB", "Power", "Estimate, s", "Forces, s", "GB with them"]
    table("Growth", header, rows(Log("large_molecules.jsonl"), series))


if __name__ == "__main__":
    main()
