"""The CSV file of a batch. Each row is added as it is finished, so a stopped batch can go on from the file."""

import csv
import io
import os
from collections.abc import Iterable

from slaterint.errors import InputError
from slaterint.readers.text import PathLike
from slaterint.runtime import disk
from slaterint.writers.output import check_writable, one_line, replacing

COLUMNS = (
    *("name", "energy", "error", "file", "structure", "formula", "charge", "spin", "basis", "functions"),
    *("scf_energy", "dipole_debye", "homo", "lumo", "seconds", "warnings", "settings", "key"),
)
KEY_LENGTH = 17

Row = dict[str, str]


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    text = one_line(text)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def _lines(rows: Iterable[Iterable[str]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()


def read(path: PathLike) -> list[Row]:
    """The whole rows of an earlier run. A file that is not such a table is refused, since it would be replaced."""
    if not (target := check_writable(path)).exists() or not target.stat().st_size:
        return []
    try:
        header, *rows = (
            next(csv.reader([line]), []) for line in target.read_text("utf-8-sig", "replace").split("\n")
        )
    except (OSError, csv.Error):
        header, rows = [], []
    if tuple(header) != COLUMNS:
        raise InputError(
            f"{path} exists and is not the table of a batch, or has been changed; choose another name"
        )
    whole = (own for own in rows if len(own) == len(COLUMNS) and len(own[-1]) == KEY_LENGTH)
    return [dict(zip(COLUMNS, own, strict=True)) for own in whole]


def write(path: PathLike, rows: Iterable[Row]) -> None:
    with replacing(path) as draft:
        draft.write_text(
            _lines([COLUMNS, *([row.get(name, "") for name in COLUMNS] for row in rows)]), "utf-8"
        )


def append(path: PathLike, row: Row) -> None:
    try:
        with open(path, "a", encoding="utf-8") as file:
            file.write(_lines([[row.get(name, "") for name in COLUMNS]]))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"cannot write {path}: {disk.cause(error)}") from error
