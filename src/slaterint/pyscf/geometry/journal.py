"""The forces at displaced geometries, kept in a checkpoint file so that a job that was stopped need not repeat them."""

from typing import NamedTuple

import h5py
import numpy as np

from slaterint.pyscf.guess import checkpoint
from slaterint.readers.text import PathLike
from slaterint.writers import hdf5

_GROUP = "displacements"
_SAME = 2e-8, 5e-6  # in the energy and the forces at the middle: what an SCF that is run again reproduces


class Point(NamedTuple):
    energy: float
    gradient: np.ndarray
    dipole: np.ndarray | None


def _key(coords: np.ndarray) -> bytes:
    return np.rint(coords.ravel() * 1e9).astype(np.int64).tobytes()


class Journal:
    """Points belong to the method and the state that give this energy and gradient in the middle."""

    def __init__(self, path: PathLike | None, energy: float, gradient: np.ndarray) -> None:
        self._path, self._middle, self._size = path, np.append(energy, gradient), gradient.size
        self._rows: dict[bytes, np.ndarray] = {}  # coordinates, gradient, energy, and a dipole or NaN
        if path is None:
            return
        checkpoint.check_is_one(path)
        if hdf5.mode_for(image := checkpoint.image_of(path)) != "w":
            with h5py.File(image, "r") as file:
                if _GROUP in file and self._is_ours(file[_GROUP]["middle"][()]):
                    self._rows = {_key(row[: self._size]): row for row in file[_GROUP]["points"][()]}

    def _is_ours(self, middle: np.ndarray) -> bool:
        if middle.shape != self._middle.shape:
            return False
        off = np.abs(middle - self._middle)
        return off[0] < _SAME[0] and off[1:].max() < _SAME[1]

    def find(self, coords: np.ndarray) -> Point | None:
        if (row := self._rows.get(_key(coords))) is None:
            return None
        return Point(
            float(row[-4]), row[self._size : -4].reshape(-1, 3), None if np.isnan(row[-1]) else row[-3:]
        )

    def add(self, coords: np.ndarray, point: Point) -> None:
        dipole = np.full(3, np.nan) if point.dipole is None else point.dipole
        self._rows[_key(coords)] = np.concatenate(
            [coords.ravel(), point.gradient.ravel(), [point.energy], dipole]
        )
        if self._path is None:
            return
        with (
            checkpoint.dispensable(self._path),
            hdf5.writing(self._path, checkpoint.image_of(self._path)) as file,
        ):
            file.pop(_GROUP, None)
            file.create_group(_GROUP).update({"middle": self._middle, "points": list(self._rows.values())})
