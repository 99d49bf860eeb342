"""How closely the potentials are built at this moment of an SCF. Its early cycles need few digits."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np


class Stage(NamedTuple):
    is_rough: bool = False  # on a coarse grid
    dtype: type = np.float64  # of the matrix products
    least: float = 0.0  # smaller products of functions are left out, beyond those that always are


EXACT = Stage()
_stage: ContextVar[Stage | None] = ContextVar("stage", default=None)


def current() -> Stage:
    return _stage.get() or EXACT


def is_within_scf() -> bool:
    return _stage.get() is not None


@contextmanager
def at(stage: Stage) -> Iterator[None]:
    token = _stage.set(stage)
    try:
        yield
    finally:
        _stage.reset(token)
