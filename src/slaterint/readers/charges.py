"""Point-charge files: "x y z q", the order that a heading names, or the formats of ORCA and xtb."""

import warnings
from typing import NamedTuple

import numpy as np

from slaterint.basis.atoms import Fact, bohr_per, find_element, unit_named
from slaterint.readers.heading import AXES
from slaterint.readers.stated import LOG, settle
from slaterint.readers.table import COLUMNS, Table, read_table
from slaterint.readers.text import Line, PathLike, as_path, is_number, read_text, split_lines
from slaterint.runtime import limits

_CHARGE_LAST, _CHARGE_FIRST = (*AXES, "q"), ("q", *AXES)
_UNUSUAL = 2.0  # for a charge
_ASK = "state the order in a heading such as 'q x y z' or 'x y z q'"


class ChargeFile(NamedTuple):
    points: np.ndarray  # as written
    charges: np.ndarray
    order: str  # of the columns, and why
    stated: list[Fact]  # the unit, in the file's own words
    implied: Fact | None  # the unit of its format


def _looks_like_charge(line: Line) -> bool:
    return sum(is_number(field.replace(",", ".")) for field in line.fields(COLUMNS)[: COLUMNS + 1]) >= 3


def _check_no_index(table: Table, cells: list[list[str]], width: int) -> None:
    if all(len(row) > width and row[0].isdigit() and "." in row[1] for row in cells):
        raise table.rows[0].error(
            "the first column looks like an index or an atomic number; name every column in a heading"
        )


def _numbers(table: Table, cells: list[list[str]], order: tuple[str, ...]) -> np.ndarray:
    """The first four numbers of each row, after any label."""
    values = np.empty((len(cells), COLUMNS))
    for row, line, fields in zip(values, table.rows, cells, strict=True):
        if len(fields) > COLUMNS and fields[0][:1].isalpha() and fields[0].lower() not in ("nan", "inf"):
            fields = fields[1:]
        if len(fields) < COLUMNS:
            raise line.error(f"expected four numbers ({' '.join(order)}), found {line.text!r:.80}")
        row[:] = [line.number_in(field, name) for name, field in zip(order, fields, strict=False)]
    return values


def _named(source: str, table: Table) -> ChargeFile | None:
    """The columns that a heading names, if it names the charge."""
    if (heading := table.heading) is None:
        return None
    places = [place for kind in _CHARGE_LAST if (place := heading.place(kind)) is not None]
    if len(places) < COLUMNS:
        if heading.extended or heading.separator or len(heading.columns) == len(table.cells[0]) > COLUMNS:
            raise heading.line.error("no column is named as the charge; name one q")
        return None
    _check_no_index(table, table.cells, len(heading.columns))
    values = _numbers(table, [[row[place] for place in places] for row in table.cells], _CHARGE_LAST)
    if heading.extended:  # ASE writes zeros for initial charges beside computed ones
        for place in heading.places("q")[1:]:
            if not values[:, 3].any():
                values[:, 3] = [
                    r.number_in(c[place], "q") for r, c in zip(table.rows, table.cells, strict=True)
                ]
    elif len(values) > 2 and values[-1].any() and np.allclose(values[:-1].sum(axis=0), values[-1], atol=1e-9):
        warnings.warn(
            str(table.rows[-1].error("read as a charge, though it looks like totals")), stacklevel=3
        )
    order = " ".join(name for _, name in sorted(zip(places, _CHARGE_LAST, strict=True)))
    implied = Fact("unit", "angstrom", f"{source}, as extended XYZ") if heading.extended else None
    return ChargeFile(values[:, :3], values[:, 3], f"{order} by its heading", table.facts, implied)


def _is_whole(total: float) -> bool:
    return abs(total - round(total)) < 1e-3


def _check_charge_is_last(table: Table, values: np.ndarray, tagged: bool) -> None:
    """Stop if the first column makes better charges than the last. A count is a mark of ORCA's and xtb's."""
    first, last = values[:, 0], values[:, 3]
    size_first, size_last = np.abs(first).max(), np.abs(last).max()
    if size_first > _UNUSUAL or np.count_nonzero(first) <= len(first) / 2:
        return
    if size_last > _UNUSUAL:
        ions = size_last <= 10 and all(map(_is_whole, last))
        unclear = table.counted or (not ions and (size_first <= 1 or size_last > 2 * _UNUSUAL))
        if not unclear and size_first <= 1:
            warnings.warn(
                f"{table.rows[0].source} is read as x y z q, but its charge may come first; {_ASK}",
                stacklevel=4,
            )
    else:
        neutral = len(first) > 1 and size_first <= 1 and _is_whole(first.sum()) and not _is_whole(last.sum())
        large = size_first <= 1 < size_last and not _is_whole(size_last)
        empty = np.count_nonzero(last) <= len(last) / 2
        unclear = table.counted and (tagged or neutral or large or empty)
    if unclear:
        raise table.rows[0].error(f"it is unclear whether the charge comes first or last; {_ASK}")


def read_charge_file(path: PathLike) -> ChargeFile:
    source, text = str(path), read_text(path, limits.MAX_CHARGE_FILE_BYTES)
    lines = split_lines(source, text, limits.MAX_CHARGE_FILE_LINES)
    table = read_table(source, lines, "charges", _looks_like_charge)
    if named := _named(source, table):
        return named

    name, cells = as_path(path).name.lower(), [row.fields(COLUMNS) for row in table.rows]
    xtb, orca = "pcharge" in (name.partition(".")[0], name.rpartition(".")[2]), name.endswith(".pc")
    values = _numbers(table, cells, _CHARGE_FIRST if xtb or orca else _CHARGE_LAST)
    fifth = all(len(row) > COLUMNS and is_number(row[0]) for row in cells)  # xtb's element or hardness
    if not ((xtb or orca) and fifth and not is_number(cells[0][4])):
        _check_no_index(table, cells, COLUMNS)
    if not (xtb or orca):
        tagged = fifth and all(row[4].isalpha() and find_element(row[4]) for row in cells)
        turbomole = table.title.lower().startswith("$point_charges")
        if not turbomole:
            _check_charge_is_last(table, values, tagged)
        implied = Fact("unit", "bohr", f"{source}, as Turbomole's format") if turbomole else None
        return ChargeFile(values[:, :3], values[:, 3], "x y z q", table.facts, implied)

    program, unit = ("xtb", "bohr") if xtb or fifth else ("ORCA", "angstrom")
    size_first, size_last = np.abs(values[:, [0, 3]]).max(axis=0)
    if table.counted:
        unclear = size_first == 0 or (size_last <= 1 and size_first > 2 * _UNUSUAL)
    else:
        unclear = not 0 < size_first <= _UNUSUAL < size_last
    if unclear or not is_number(cells[0][0]):
        raise table.rows[0].error(
            f"the name is that of {program}'s format (a count, then q x y z), but the content is not; {_ASK}"
        )
    implied = Fact("unit", unit, f"{source}, as {program}'s format")
    return ChargeFile(values[:, 1:], values[:, 0], f"q x y z as {program} writes", table.facts, implied)


def read_point_charges(path: PathLike, *, to_unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Positions (count, 3) and charges (count,). A label may lead each line.

    Positions are in the file's own unit, or in `to_unit`, which is then also that of a file that states none.
    """
    found = read_charge_file(path)
    LOG.info("%s is read as %s", path, found.order)
    wanted = None if to_unit is None else unit_named(to_unit)
    unit, _ = settle(
        "unit", found.stated, None, found.implied.value if found.implied else wanted or "angstrom"
    )
    return found.points * (bohr_per(unit) / bohr_per(wanted or unit)), found.charges
