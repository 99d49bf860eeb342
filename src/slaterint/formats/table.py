"""The optional header that XYZ files and point-charge files share: a count, then a title."""

import warnings
from collections.abc import Callable, Iterable

from slaterint.errors import InputError
from slaterint.formats.text import Line, is_number

COLUMNS = 4


def _count(line: Line) -> int | None:
    """The number on a line such as "3" or "3 atoms"."""
    first, *rest = line.fields(COLUMNS)
    if first.isascii() and first.isdigit() and len(first) < 19 and not any(map(is_number, rest)):
        return int(first)
    return None


def split_header(
    source: str, lines: Iterable[Line], rows_are: str, looks_like_row: Callable[[Line], bool]
) -> tuple[str, list[Line]]:
    """The title and the rows. Either header line may be empty or missing; a count must match."""
    lines = [line for line in lines if line.text]
    rows = [line for line in lines if line.fields()]
    count = _count(rows[0]) if rows else None
    title = None
    if count is None:
        if rows and not looks_like_row(rows[0]):
            title = rows.pop(0)
    else:
        header = rows.pop(0)
        following = next((line for line in lines if line.number > header.number), None)
        if following and following.number == header.number + 1:
            if not looks_like_row(following) or len(rows) == count + 1:
                title, rows = following, [row for row in rows if row is not following]
        elif rows and len(rows) == count + 1 and not looks_like_row(rows[0]):
            title = rows.pop(0)  # a file with an empty line after each line

    if not rows:
        raise InputError(f"{source} holds no {rows_are}")
    again = next(
        (row for row in rows[count or 0 : (count or len(rows)) + 1] if _count(row) is not None), None
    )
    if again and again is not rows[-1]:
        raise again.error("a count starts another frame here; keep one frame in the file")
    if count is not None and count != len(rows):
        raise header.error(
            f"the count is {count}, but {len(rows)} lines of {rows_are} follow; correct or remove it"
        )
    if title and looks_like_row(title) and len(title.fields(COLUMNS)) >= COLUMNS:
        warnings.warn(
            str(title.error(f"read as the title, though it looks like one of the {rows_are}")), stacklevel=2
        )
    return title.text if title else "", rows
