"""Point-charge files: one charge a line as "x y z q", or in another order that a heading names."""

import warnings

import numpy as np

from slaterint import limits
from slaterint.formats.table import COLUMNS, split_header
from slaterint.formats.text import Line, PathLike, is_number, read_text, split_lines

_ORDER = ["x", "y", "z", "q"]
_UNUSUAL = 2.0  # for a charge


def _looks_like_charge(line: Line) -> bool:
    return sum(is_number(field.replace(",", ".")) for field in line.fields(COLUMNS)[: COLUMNS + 1]) >= 3


def _heading(line: Line) -> list[str] | None:
    """The order of the columns, if this line or comment names them."""
    words = line._replace(text=line.text.lstrip("#! ").lower().replace("charge", "q")).fields(COLUMNS)
    return words[:COLUMNS] if sorted(words[:COLUMNS]) == sorted(_ORDER) else None


def read_point_charges(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Positions (count, 3), in the file's own unit, and charges (count,). A label may lead each line."""
    source, text = str(path), read_text(path, limits.MAX_CHARGE_FILE_BYTES)
    lines = list(split_lines(source, text, limits.MAX_CHARGE_FILE_LINES))
    _, rows = split_header(source, lines, "charges", _looks_like_charge)
    order = next(filter(None, map(_heading, lines[: rows[0].number - 1])), _ORDER)

    table = np.empty((len(rows), COLUMNS))
    for values, line in zip(table, rows, strict=True):
        fields = line.fields(COLUMNS)
        if len(fields) > COLUMNS and fields[0][:1].isalpha() and fields[0].lower() not in ("nan", "inf"):
            del fields[0]
        if len(fields) < COLUMNS:
            raise line.error(f"expected four numbers ({' '.join(order)}), found {line.text!r:.80}")
        values[:] = [line.number_in(field, name) for name, field in zip(order, fields, strict=False)]
    if all(
        len(row := line.fields(COLUMNS)) > COLUMNS and row[0].isdigit() and "." in row[1] for line in rows
    ):
        raise rows[0].error(
            "the first column looks like an index or an atomic number; keep just x, y, z and q"
        )
    if order is _ORDER and (
        source.lower().endswith(".pc")
        or np.abs(table[:, 0]).max() <= 1 < _UNUSUAL < np.abs(table[:, 3]).max()
    ):
        warnings.warn(
            f"{source} is read as x y z q, but its charge may come first; "
            "state the order in a heading such as 'q x y z'",
            stacklevel=2,
        )
    table = table[:, [order.index(name) for name in _ORDER]]
    return table[:, :3], table[:, 3]
