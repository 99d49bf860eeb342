"""Forces and dipoles on both sides of a geometry, along many motions: one after another, or on the executor."""

import os
import pickle
import platform
import warnings

import numpy as np
from pyscf.lib import StreamObject

from slaterint.pyscf.geometry.journal import Journal, Point
from slaterint.pyscf.geometry.pes import Surface, relaxed_dipole
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.jk.sizes import stays_on_cluster
from slaterint.runtime import parallel, progress
from slaterint.runtime.memory import free_memory

_LABEL = "forces for the frequencies"


def _point(method: StreamObject, settings: tuple[float, bool], coords: np.ndarray) -> Point:
    """Each starts from the orbitals in the middle, so the order of the points does not matter."""
    surface = Surface(method, *settings)
    return Point(*surface(coords), relaxed_dipole(surface.method))


def _remote_point(
    pickled: bytes, settings: tuple[float, bool], coords: np.ndarray, caller: tuple
) -> tuple[Point, list]:
    """With its warnings, unless the caller sees those anyway."""
    if caller == _process():
        return _point(pickle.loads(pickled), settings, coords), []
    with warnings.catch_warnings(record=True) as caught:
        found = _point(pickle.loads(pickled), settings, coords)
    return found, [own.message for own in caught if isinstance(own.message, UserWarning)]


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _pickled(method: StreamObject) -> bytes | None:
    """None if it cannot travel, as with a user's lambda in it; or if one SCF needs the memory of all the workers."""
    fit = getattr(getattr(method, "_scf", method), "with_df", None)
    is_shared = stays_on_cluster(method.mol) and isinstance(fit, SlaterDF) and fit.has_factor()
    if is_shared and fit.sparse_bytes() > free_memory():  # type: ignore[union-attr]
        return None
    try:
        return pickle.dumps(method)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


def points_at(surface: Surface, residual: float, places: list[np.ndarray], journal: Journal) -> list[Point]:
    """Near the surface's last point. Where whole points cannot go to the executor, their integrals still do."""
    method, settings, caller = surface.result(), (residual, surface.ghosts_move), _process()
    left = [coords for coords in places if journal.find(coords) is None]

    def collect(coords: np.ndarray, result: tuple[Point, list]) -> None:
        journal.add(coords, result[0])
        for message in result[1]:
            warnings.warn(message, stacklevel=2)

    if method.mol.executor is None or (pickled := _pickled(method)) is None:
        for coords in progress.track(left, _LABEL, len(left)):
            journal.add(coords, _point(method, settings, coords))
    else:
        executor = method.mol.executor
        parallel.run(
            _LABEL, _remote_point, lambda own: (pickled, settings, own, caller), left, collect, executor
        )
    return [point for coords in places if (point := journal.find(coords))]
