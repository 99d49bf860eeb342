"""Gaussian cube files, in bohr, written a few rows at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from slaterint.basis.atoms import find_element
from slaterint.basis.entries import least_n
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.readers.text import PathLike
from slaterint.runtime import checks, limits, parallel, progress
from slaterint.writers.output import one_line, replacing

DEFAULT_POINTS = 80
DEFAULT_MARGIN = 4.0
_POINTS_AT_ONCE = 65_536
_MOST_ON_AXIS = 10_000
_DECIMALS = 6  # of the header's lengths. The grid is rounded to them, so that the header is exact


class Grid(NamedTuple):
    origin: np.ndarray
    steps: np.ndarray
    counts: tuple[int, ...]


def make_grid(molecule: Molecule, points: Any, margin: float, singular: np.ndarray) -> Grid:
    """A box around the atoms, shifted if a point would fall on one of `singular`, where a potential is infinite.

    The centres of functions with n < 1 are avoided too, as a ghost atom's may be.
    """
    infinite = [shell.center for shell in molecule.basis.shells if least_n(shell) < 1]
    singular = np.concatenate([singular, np.reshape(infinite, (-1, 3))])
    given = list(points) if isinstance(points, list | tuple | np.ndarray) else [points]
    if len(given) not in (1, 3):
        raise InputError(f"points must be one count, or three for x, y and z, not {points!r:.80}")
    counts = tuple(checks.integer("points on an axis", count, 2, _MOST_ON_AXIS) for count in (given * 3)[:3])
    limits.at_most("the cube", np.prod(counts, dtype=float), "points", limits.MAX_POINTS)
    margin = checks.number("margin", margin, 0.1, 1000)
    low, high = molecule.coords.min(axis=0) - margin, molecule.coords.max(axis=0) + margin
    steps = np.round((high - low) / (np.array(counts) - 1), _DECIMALS)
    for shift in np.arange(64) * 0.382 % 1:
        origin = np.round(low + shift * steps / 2, _DECIMALS)
        place = (singular - origin) / steps
        if not (np.abs(place - np.rint(place)).max(axis=1) < 1e-3).any():
            break
    return Grid(origin, steps, counts)


def _header(molecule: Molecule, grid: Grid, what: str) -> str:
    rows = [(len(molecule.coords), grid.origin), *zip(grid.counts, np.diag(grid.steps), strict=True)]
    for symbol, charge, place in zip(molecule.symbols, molecule.charges, molecule.coords, strict=True):
        rows.append((element.number if (element := find_element(symbol)) else 0, np.array([charge, *place])))
    lines = [
        f"{count:5}" + "".join(f" {value:11.{_DECIMALS}f}" for value in values) for count, values in rows
    ]
    return "\n".join([one_line(molecule.title) or molecule.formula, f"{what}, from slaterint", *lines, ""])


def write_cube(
    path: PathLike, molecule: Molecule, grid: Grid, what: str, values_at: Callable[[np.ndarray], np.ndarray]
) -> None:
    nx, ny, nz = grid.counts
    row_format = ("%13.5E" * 6 + "\n") * (nz // 6) + ("%13.5E" * (nz % 6) + "\n") * bool(nz % 6)
    spans = parallel.spans(nx * ny, _POINTS_AT_ONCE // nz)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_header(molecule, grid, what))
        for span in progress.track(spans, "cube", len(spans)):
            indices = np.unravel_index(np.arange(span.start * nz, span.stop * nz), grid.counts)
            with progress.displayed_by(lambda steps, *_: steps):
                values = values_at(grid.origin + np.column_stack(indices) * grid.steps)
            if not np.isfinite(values).all():
                raise AccuracyError(
                    "a point of the cube is on a charge; change the margin or the number of points"
                )
            values[np.abs(values) < 1e-99] = 0.0  # a third digit in the exponent would not fit the field
            file.write(row_format * (span.stop - span.start) % tuple(values.tolist()))
