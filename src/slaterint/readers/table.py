"""What XYZ files and point-charge files share: an optional count, title and heading, and then rows."""

import re
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

from slaterint.basis.atoms import Fact, find_unit
from slaterint.errors import InputError
from slaterint.readers import titles
from slaterint.readers.heading import AXES, Heading, find_heading, split_rows
from slaterint.readers.text import Line, is_number

COLUMNS = 4
_MAX_HEADER_LINES = 200
_DECORATION = re.compile(r"```\w*|[-=_,;\"\s]*|\$end", re.IGNORECASE)
_SEPARATOR_LINE = re.compile(r"\"?sep=(.?)\"?[,;]*", re.IGNORECASE)
_TOTAL = re.compile(r"[\s,;\"]*(?:grand )?(?:totals?|sum)\b", re.IGNORECASE)


class Table(NamedTuple):
    title: str
    facts: list[Fact]
    counted: bool
    heading: Heading | None
    rows: list[Line]
    cells: list[list[str]]  # of each row, under the heading's columns; empty without a heading


def _count(line: Line) -> int | None:
    """The number on a line such as "3" or "3 atoms"."""
    first, *rest = line.fields(COLUMNS) or [""]
    if first.isascii() and first.isdigit() and len(first) < 19 and not any(map(is_number, rest)):
        return int(first)
    return None


def _content(lines: Iterable[Line]) -> list[Line]:
    """Without empty rows, rules, code fences and a spreadsheet's "sep=" line."""
    kept = [line for line in lines if not _DECORATION.fullmatch(line.text)]
    if kept and (match := _SEPARATOR_LINE.fullmatch(kept[0].text)):
        if match[1] in ' ,;\t"':
            return kept[1:]
        return _content(line._replace(text=line.text.replace(match[1], ";")) for line in kept[1:])
    return kept


def _header_length(lines: list[Line]) -> int:
    """The number of lines before the first that holds three numbers and is no title."""
    for index, line in enumerate(lines[:_MAX_HEADER_LINES]):
        fields = line.fields(COLUMNS)
        if sum(map(is_number, fields)) >= 3 and "=" not in line.text and not titles.only_states(line.text):
            return index
    return min(len(lines), _MAX_HEADER_LINES)


def _is_units_row(line: Line) -> bool:
    cells = [cell.strip("()[]") for cell in line.fields(COLUMNS)]
    return len(cells) > 2 and all(find_unit(c) or c.lower() in ("", "-", "e", "unit", "units") for c in cells)


def _units(line: Line, written: Iterable[str]) -> list[Fact]:
    facts = []
    for word in written:
        if word not in ("", "-"):
            if (unit := find_unit(word)) is None:
                raise line.error(f"unknown unit of length {word!r:.40}; use angstrom or bohr")
            facts.append(Fact("unit", unit, line.place))
    return facts


def _units_of_row(line: Line, heading: Heading) -> list[Fact]:
    cells = line.cells(heading.separator) if heading.separator else line.fields()
    axes = [place for axis in AXES for place in heading.places(axis)]
    if not heading.separator and len(cells) < len(heading.columns):  # nothing stands under the labels
        axes = [place - sum(other < place for other in heading.places("element")) for place in axes]
    return _units(line, [cells[place].strip("()[]") for place in axes if place < len(cells)])


def _facts_of_heading(heading: Heading) -> list[Fact]:
    """Where spaces part the names, brackets at the end may be a remark, or the unit of the whole table."""
    line, spaced = heading.line, not heading.separator
    written = [column.unit for column in heading.columns if column.kind in AXES and column.unit]
    if spaced and len(written) == 1 and not find_unit(written[0]) and len(written[0]) > 4:
        written = []
    last = heading.columns[-1]
    if (
        not written
        and last.kind == "q"
        and find_unit(last.unit)
        and (spaced or len(last.unit.replace(".", "")) > 2)
    ):
        written = [last.unit]
    text = re.sub(r"(?i)\b(?:q|charges?)\s*(?:[(\[][^)\]]*[)\]]|[/_]\S+)", "q", line.text)
    others = [fact for fact in titles.facts_in(text, line.place) if not (written and fact.name == "unit")]
    return _units(line, written) + others


def _facts(notes: list[Line], heading: Heading | None) -> list[Fact]:
    facts = []
    for line in notes:
        if heading and line is heading.line and not heading.extended:
            facts += _facts_of_heading(heading)
        elif heading and line.number > heading.line.number and _is_units_row(line):
            facts += _units_of_row(line, heading)
        else:
            text = line.prose()
            if _count(line) is not None and len(words := text.split()) > 1:
                text = " ".join(words[1:])
            facts += titles.facts_in(text, line.place)
    return facts


def _title_and_rows(
    lines: list[Line], looks_like_row: Callable[[Line], bool]
) -> tuple[Line | None, Line | None, list[Line]]:
    """The count's line, the title's, and the rows."""
    rows = [line for line in lines if line.fields()]
    count = _count(rows[0]) if rows else None
    if count is None:
        return (None, rows[0], rows[1:]) if rows and not looks_like_row(rows[0]) else (None, None, rows)
    header = rows.pop(0)
    following = next((line for line in lines if line.number > header.number), None)
    if following and following.number == header.number + 1:
        if not looks_like_row(following) or len(rows) == count + 1:
            return header, following, [row for row in rows if row is not following]
    elif rows and len(rows) == count + 1 and not looks_like_row(rows[0]):
        return header, rows[0], rows[1:]  # a file with an empty line after each line
    return header, None, rows


def _check_count(header: Line | None, rows: list[Line], rows_are: str) -> None:
    count = header and _count(header)
    again = next(
        (row for row in rows[count or 0 : (count or len(rows)) + 1] if _count(row) is not None), None
    )
    if again and again is not rows[-1]:
        frames = 1 + sum(len(row.fields(COLUMNS)) == 1 and _count(row) is not None for row in rows)
        raise again.error(
            f"a count starts another frame here ({max(frames, 2)} frames); keep one in the file, or use slaterint batch"
        )
    if header and count != len(rows):
        raise header.error(
            f"the count is {count}, but {len(rows)} lines of {rows_are} follow; correct or remove it"
        )


def read_table(
    source: str, lines: Iterable[Line], rows_are: str, looks_like_row: Callable[[Line], bool]
) -> Table:
    """Each header line may be empty or missing; a count must match. Any text may stand above a heading."""
    lines = _content(lines)
    head = lines[: _header_length(lines)]
    heading = next(filter(None, map(find_heading, reversed(head))), None)
    above = [line for line in head if heading and line.number <= heading.line.number]
    stating = [
        line
        for line in head[len(above) :]
        if titles.only_states(line.prose()) or (heading and _is_units_row(line))
    ]
    rest = [line for line in head[len(above) :] if line not in stating] + lines[len(head) :]
    header, title, rows = _title_and_rows(rest, looks_like_row)
    if heading and title and not header and (heading.line.fields() or title not in head):
        rows.insert(0, title)  # what follows a heading is a row, however damaged
        title = None
    first = next((line for line in above if line.fields()), None)
    if not header and first and re.fullmatch(r"(?i)\d+( +(atom|point|charge).*)?( *[#!].*)?", first.prose()):
        header = first if _count(first) is not None else None
    if len(rows) > 1 and _TOTAL.match(rows[-1].text):
        rows.pop()

    if not rows:
        raise InputError(f"{source} holds no {rows_are}")
    _check_count(header, rows, rows_are)
    if title and looks_like_row(title) and len(title.fields(COLUMNS)) >= COLUMNS:
        warnings.warn(
            str(title.error(f"read as the title, though it looks like one of the {rows_are}")), stacklevel=2
        )
    notes = [line for line in lines[: 2 * _MAX_HEADER_LINES] if line.number < rows[0].number]
    shown = [title, *(line for line in above + stating if line is not header and line.fields())]
    text = next((line.prose() for line in shown if line), "")
    facts, cells = _facts(notes, heading), list[list[str]]()
    if heading:
        heading, cells = split_rows(heading, rows)
        for place in heading.places("unit"):
            for word, row in {own[place]: row for own, row in zip(cells, rows, strict=True)}.items():
                facts += _units(row, [word] if find_unit(word) else [])
    return Table(text, facts, header is not None, heading, rows, cells)
