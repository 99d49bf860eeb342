"""What training keeps of an SCF: its Fock and overlap matrices in the pool, and the occupations."""

import os
import pickle
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """A part of the matrices that symmetry sets apart from the rest: one spin, one m of a linear molecule, or all.

    `shells` has (element, l, count) in the order of the rows: the orthonormal radial functions of that pool, each
    with `count` harmonics.
    """

    shells: list
    fock: np.ndarray
    overlap: np.ndarray
    occupations: np.ndarray  # of the lowest orbitals
    level: float  # the sum of their eigenvalues in the whole pool, weighted by those


class Record(NamedTuple):
    name: str
    method: str | None  # None for atoms and ions, whose losses need not balance with the molecules'
    symbols: list
    blocks: list
    weight: float = 1.0
    correlation: object = None


def orthonormaliser(overlap, least=1e-9):
    values, vectors = np.linalg.eigh(overlap)
    return vectors[:, values > least] / np.sqrt(values[values > least])


def block(shells, fock, overlap, occupations, least=1e-9):
    occupations = np.trim_zeros(np.where(occupations > 1e-4, occupations, 0.0), "b")
    basis = orthonormaliser(overlap, least)
    levels = np.linalg.eigvalsh(basis.T @ fock @ basis)[: len(occupations)]
    return Block(shells, fock, overlap, occupations, float(levels @ occupations))


def kept(path, compute):
    """What `path` holds, or else what `compute` returns, which is then stored there whole or not at all."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{os.getpid()}")
        partial.write_bytes(pickle.dumps(compute()))
        partial.replace(path)
    return pickle.loads(path.read_bytes())
