"""A released set's numbers never change, and those of aug- and core- come from a rule. Run this file to print them."""

import zlib

import pytest

from slaterint.basis import sets

CHECKSUMS = {
    "cSTO-DZ": 2612148576,
    "cSTO-TZ": 600909278,
    "cSTO-QZ": 582048285,
    "cSTO-DZ-x2c": 3770615601,
    "cSTO-TZ-x2c": 228488840,
    "cSTO-QZ-x2c": 740169357,
    "cc-cSTO-DZ": 1195953700,
    "cc-cSTO-TZ": 2934971938,
    "cc-cSTO-QZ": 3572821882,
    "SZ": 3753148849,
    "DZ": 2449468151,
    "TZP": 410458341,
    "TZ2P": 3438886245,
    "QZ4P": 1319688005,
    "VB1": 2433845816,
    "VB2": 2346812753,
    "VB3": 3560194273,
    "CVB1": 1119463287,
    "CVB2": 1401565267,
    "CVB3": 2507604867,
    "Koga": 2597268070,
    "Koga-cation": 2749596212,
    "Koga-anion": 2770969503,
    "Koga-minimal": 2020576835,
    "Koga-minimal-cation": 1504462413,
    "Koga-minimal-anion": 3931738390,
}


def checksum(name):
    """Of every eleventh element from H, and of C, O and the heaviest."""
    symbols = sets.symbols_of(name)
    chosen = [symbol for k, symbol in enumerate(symbols) if k % 11 == 0 or symbol in ("C", "O", symbols[-1])]
    return zlib.crc32(repr([sets.element_shells(f"aug-core-{name}", symbol) for symbol in chosen]).encode())


@pytest.mark.parametrize("name", CHECKSUMS)
def test_the_numbers_are_those_released(name):
    assert checksum(name) == CHECKSUMS[name]


if __name__ == "__main__":
    print(*(f'    "{name}": {checksum(name)},' for name in sets.SETS if sets.symbols_of(name)), sep="\n")
