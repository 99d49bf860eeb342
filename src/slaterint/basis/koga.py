"""Hartree-Fock orbitals of 103 atoms, 53 cations and 43 anions in Slater functions, from koga_atoms.json.

Koga, Kanayama, Watanabe and Thakkar, Int. J. Quantum Chem. 71, 491 (1999); from Cs on, Koga, Kanayama, Watanabe,
Imai and Thakkar, Theor. Chem. Acc. 104, 411 (2000). The figures are those that J. Furness's AtomicOrbitals distributes.
"""

import functools
import json
from importlib import resources
from typing import Any, NamedTuple


class Block(NamedTuple):
    """The orbitals of one l, such as "3d", each as a coefficient for every normalised shell (n, zeta)."""

    l: int
    shells: list[tuple[int, float]]
    orbitals: dict[str, list[float]]


class Species(NamedTuple):
    element: str
    charge: int
    configuration: str
    term: str
    energy: float | None  # as published; None where the source has none
    blocks: list[Block]


@functools.cache
def species() -> dict[tuple[str, int], Species]:
    """By symbol and charge."""
    text = resources.files("slaterint.basis").joinpath("koga_atoms.json").read_text(encoding="utf-8")
    return {
        (record["element"], record["charge"]): Species(
            **record | {"blocks": [Block(**block) for block in record["blocks"]]}
        )
        for record in json.loads(text)
    }


def _entries(block: Block, contracted: bool) -> list[Any]:
    if not contracted:
        return [(n, block.l, zeta) for n, zeta in block.shells]
    return [
        (
            block.l,
            tuple((n, zeta, c) for (n, zeta), c in zip(block.shells, block.orbitals[name], strict=True)),
        )
        for name in sorted(block.orbitals)
    ]


@functools.cache
def basis_set(charge: int, contracted: bool) -> dict[str, tuple[Any, ...]]:
    """By symbol: each function as (n, l, zeta), or each orbital as (l, terms)."""
    return {
        record.element: tuple(entry for block in record.blocks for entry in _entries(block, contracted))
        for record in species().values()
        if record.charge == charge
    }


def nearest(symbol: str, charge: float) -> Species | None:
    """The atom or singly charged ion that is most like this one."""
    sign = (charge > 0.5) - (charge < -0.5)
    return species().get((symbol, sign)) or species().get((symbol, 0))
