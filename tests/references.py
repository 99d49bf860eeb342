"""Reads the files in reference/, and measures errors in the units in which `tol` is stated."""

import json
from pathlib import Path

import numpy as np

import slaterint as si

FOLDER = Path(__file__).parent / "reference"
EXAMPLES = Path(__file__).parents[1] / "examples"


def load(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def shell(record):
    return si.Shell(record["n"], record["l"], record["zeta"], record["center"], record.get("kind", "slater"))


def block_errors(found, expected, norm=1.0):
    """The largest error of each block [block, m_a, m_b], over its largest element where that exceeds 1."""
    scale = np.maximum(np.abs(expected).max(axis=(-2, -1)), norm)
    return np.abs(found - expected).max(axis=(-2, -1)) / scale


def one_electron_blocks(a, b, points, harmonics="real", others=(), **options):
    """[overlap, kinetic, potential at each point][m_a, m_b] from the library, with `others` in the basis too."""
    basis, size = si.Basis([a, b, *others], harmonics), 2 * a.l + 1
    matrices = [
        si.overlap(basis, **options),
        si.kinetic(basis, **options),
        *si.potential(basis, points, **options),
    ]
    return np.array(matrices)[:, :size, size : size + 2 * b.l + 1]
