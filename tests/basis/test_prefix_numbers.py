"""A released set's numbers never change, and those of aug- and core- come from a rule. Run this file to print them."""

import zlib

import pytest

from slaterint.basis import sets

CHECKSUMS = {
    "SZ": 4294424807,
    "DZ": 4066604245,
    "TZP": 2614020003,
    "TZ2P": 3324494737,
    "QZ4P": 4254572482,
    "VB1": 4043827640,
    "VB2": 3823680202,
    "VB3": 3579099196,
    "CVB1": 2843463795,
    "CVB2": 4031344176,
    "CVB3": 460345582,
    "Koga": 2646181742,
    "Koga-cation": 1076735008,
    "Koga-anion": 878243118,
    "Koga-minimal": 2941792826,
    "Koga-minimal-cation": 156380468,
    "Koga-minimal-anion": 3157428535,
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
