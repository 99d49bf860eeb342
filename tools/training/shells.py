"""The shells of each set, and the settings of its training."""

import re
from typing import NamedTuple

from pyscf.data.elements import ELEMENTS

from slaterint import InputError
from training.pool import PLAIN, occupied_counts, pool

SIZES = ("DZ", "TZ", "QZ")
# Up to each atomic number: DZ, TZ and QZ. With radial shapes that are free, one more l gains more than one more shell.
_MEAN_FIELD = {
    2: "2s1p 3s1p 4s2p1d",
    3: "3s2p 3s2p1d 5s3p1d1f",
    4: "3s2p 4s3p1d 5s3p1d1f",
    10: "3s2p1d 4s3p2d1f 5s4p2d1f1g",
    11: "4s2p1d 5s3p2d1f 6s4p2d1f",
    12: "4s3p1d 5s3p2d1f 6s4p3d1f",
    18: "4s3p1d 5s4p2d1f 6s4p3d2f1g",
    19: "5s3p2d 5s4p2d1f 6s5p3d1f",
    20: "5s3p2d 6s4p2d1f 6s5p3d1f",
    30: "5s4p2d1f 6s4p3d2f 7s5p4d2f1g",
    36: "5s4p2d1f 6s5p3d2f 7s5p3d2f1g",
    38: "6s4p3d1f 7s5p3d2f 8s6p4d3f1g",
    48: "6s5p3d1f 7s5p4d2f1g 8s6p5d3f2g",
    54: "6s5p3d1f 7s6p4d2f 8s7p5d3f1g",
    56: "7s5p4d1f 8s6p5d2f 9s7p5d3f1g",
    57: "7s6p4d3f 8s6p5d3f1g 9s7p6d5f2g",
    71: "7s6p4d3f 8s6p5d4f1g 9s7p6d5f2g",
    80: "7s6p4d2f 8s6p5d3f1g 9s7p6d4f2g",
    86: "7s6p4d2f 8s7p5d3f 9s8p6d4f1g",
}
_CORRELATED = {2: "2s1p 3s2p1d 4s3p2d1f", 10: "3s2p1d 4s3p2d1f 5s4p3d2f1g", 18: "4s3p1d 5s4p2d1f 6s5p3d2f1g"}


class Settings(NamedTuple):
    tail: float  # hartree for each atom, times <(r/R)^6> of each function
    balance: float  # per hartree: the weight of the squares of the losses that reactions see
    least_occupation: float  # which only scales the steps


SETTINGS = {
    "DZ": Settings(2e-5, 2e3, 1e-5),
    "TZ": Settings(4e-6, 1e4, 1e-5),
    "QZ": Settings(1e-6, 2e4, 1e-6),
}
CORRELATING = {"DZ": 3e-3, "TZ": 1e-3, "QZ": 2e-4}  # about the least natural occupation of a shell in MP2


def parsed(symbol, shells, kind=PLAIN):
    """For C, "3s2p" gives {("C", 0): 3, ("C", 1): 2}."""
    found = re.fullmatch(r"(\d+)s(?:(\d+)p(?:(\d+)d(?:(\d+)f(?:(\d+)g)?)?)?)?", shells)
    if not found:
        raise InputError(f"the shells {shells!r} of {symbol} are not of the form 4s3p2d1f")
    sizes = [*map(len, pool(symbol, kind)), 0]
    for l, (count, least) in enumerate(zip(found.groups("0"), occupied_counts(symbol), strict=True)):
        if not least <= int(count) <= max(sizes[l] - 1, 0):
            raise InputError(
                f"{symbol} takes {least} to {max(sizes[l] - 1, 0)} {'spdfg'[l]} shells, not {count}"
            )
    return {(symbol, l): int(count) for l, count in enumerate(found.groups()) if count}


def counts(symbols, size, correlated=False):
    table, found = _CORRELATED if correlated else _MEAN_FIELD, {}
    for symbol in symbols:
        row = next(own for last, own in table.items() if ELEMENTS.index(symbol) <= last)
        found |= parsed(symbol, row.split()[SIZES.index(size)])
    return found
