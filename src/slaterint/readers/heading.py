"""The names of a table's columns: a heading such as "Atom, x (bohr), ...", or extended XYZ's Properties."""

import re
from typing import NamedTuple

from slaterint.basis.atoms import find_unit
from slaterint.readers.text import Line, is_number

AXES = ("x", "y", "z")
# What a column holds, and its names from the surest to the least sure.
_NAMES = {
    "element": "element elementsymbol symbol atomicsymbol atomsymbol species elem el sym elements symbols "
    "atomicnumber number atom atoms atomtype type label atomlabel atomname name site",
    "q": "q initialcharges charge charges chg chrg partialcharge partialcharges pointcharge formalcharge",
    "moment": "initialmagmoms magmoms magmom magneticmoment magneticmoments moment",
    "multiplicity": "multiplicity mult",
    "unit": "unit units",
    **{axis: f"{axis} pos{axis} {axis}pos r{axis} coord{axis} {axis}coord" for axis in AXES},
}
_MEANING = {name: (kind, rank) for kind, names in _NAMES.items() for rank, name in enumerate(names.split())}
_OTHERS = ("", "id", "index", "no", "n", "i", "mass", "radius", "weight", "residue", "sigma", "epsilon")
_FILLER = re.compile(r"pos|positions?|coords?|coordinates?|cartesian|in|and|units?")
_PROPERTIES = re.compile(r"\bproperties\s*=\s*[\"']?((?:[^\s:\"']+:[sril]:\d{1,4}:?)+)", re.IGNORECASE)
_WORD = re.compile(r"[^\s()\[\]/]+(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]|/\s*\S+))?")


class Column(NamedTuple):
    name: str
    unit: str = ""  # as written

    @property
    def kind(self) -> str:
        return _MEANING.get(self.name, ("", 0))[0]


class Heading(NamedTuple):
    line: Line
    columns: list[Column]
    separator: str = ""  # between cells; none if spaces part them
    extended: bool = False

    def places(self, kind: str) -> list[int]:
        """The columns of a kind, the surest first."""
        found = [place for place, column in enumerate(self.columns) if column.kind == kind]
        return sorted(found, key=lambda place: _MEANING[self.columns[place].name][1])

    def place(self, kind: str) -> int | None:
        found = self.places(kind)
        if len(found) > 1 and self.columns[found[0]].name == self.columns[found[1]].name:
            raise self.line.error(f"two columns are named {self.columns[found[0]].name}; keep one")
        return found[0] if found else None


def _column(cell: str) -> Column:
    name, unit = [*re.split(r"[(\[/]", cell.lower(), maxsplit=1), ""][:2]
    words = [word for word in re.split(r"[\s_:,\"'#-]+", name) if word]
    words = [word for word in words if not _FILLER.fullmatch(word)] or words[:1]
    if len(words) == 2 and words[0] in _MEANING and (find_unit(words[1]) or words[1] == "e"):
        unit = words.pop()
    return Column("".join(words), re.sub(r"^in ", "", unit.strip(" )],")))


def _with_atomic_number(columns: list[Column]) -> list[Column]:
    """Of two columns Z, the one that is not in line with x and y is the atomic number."""
    names = [column.name for column in columns]
    if names.count("z") != 2 or "x" not in names or "y" not in names:
        return columns
    axis = 2 * names.index("y") - names.index("x")
    if not 0 <= axis < len(names) or names[axis] != "z":
        return columns
    return [Column("atomicnumber") if c.name == "z" and k != axis else c for k, c in enumerate(columns)]


def _from_properties(line: Line, listed: str) -> Heading:
    columns: list[Column] = []
    parts = listed.lower().split(":")
    for name, width in zip(parts[::3], map(int, parts[2::3]), strict=False):
        if name in ("pos", "positions") and width == 3:
            columns += map(Column, AXES)
        else:
            column = Column("atomicnumber" if name in ("z", "numbers") else name.replace("_", ""))
            known = column.kind not in AXES and (width == 1 or (column.kind == "moment" and width == 3))
            columns += [column if known else Column("")] * width
    if not all(Column(axis) in columns for axis in AXES):
        raise line.error("Properties has no positions (pos:R:3)")
    return Heading(line, columns, extended=True)


def find_heading(line: Line) -> Heading | None:
    """The heading that this line or comment is, if it names x, y and z."""
    if match := _PROPERTIES.search(line.text):
        return _from_properties(line, match[1])
    bare = line._replace(text=line.text.lstrip("#! "))
    words = re.sub(
        r"\b(atomic|atom|partial|magnetic) (?=number|symbol|type|charge|moment)", r"\1", bare.text.lower()
    )
    words = re.sub(r"[,;\"]", " ", words.rpartition(": ")[2])
    ways = [(separator, bare.cells(separator)) for separator in ";\t," if separator in bare.text]
    for separator, cells in [*ways, ("", _WORD.findall(words))]:
        columns = [_column(cell) for cell in cells]
        if not separator:  # a unit or a word such as "in" heads no column
            columns = [c for c in columns if c.name and not (find_unit(c.name) or _FILLER.fullmatch(c.name))]
        if {column.kind for column in columns} >= set(AXES) and not (separator and ": " in cells[0]):
            return Heading(line, _with_atomic_number(columns), separator)
    return None


def _fitted_to_words(heading: Heading, first: list[str]) -> Heading:
    """Words that spaces part may be prose around the names, and may leave a leading label unnamed."""
    columns = heading.columns
    if len(columns) == len(first):
        start = next(place for place, column in enumerate(columns) if column.kind)
        for column, cell in zip(columns[:start], first, strict=False):
            if column.name not in _OTHERS and is_number(cell) and not cell.isdigit():
                raise heading.line.error(
                    f"it is unclear whether {column.name!r:.40} names a column; keep just the columns' names here"
                )
        return heading
    axes = [place for place, column in enumerate(columns) if column.kind in AXES]
    start = axes[0]
    while start and columns[start - 1].kind and columns[start - 1].name not in ("charges", "atoms"):
        start -= 1
    columns = columns[start:]
    while not columns[-1].kind:
        columns = columns[:-1]
    if Column("q") in columns[1:] and columns[0].kind == "q":  # "point charge x y z q"
        columns = columns[1:]
    return heading._replace(columns=columns)


def split_rows(heading: Heading, rows: list[Line]) -> tuple[Heading, list[list[str]]]:
    """The cells of each row, and the heading with one column for each cell that counts."""
    separator, table = heading.separator, None
    if separator and separator in rows[0].text:
        table = [row.cells(separator) for row in rows]
        if separator == "\t" and any(len(cells) > len(heading.columns) for cells in table):
            table = None  # tabs that only line the columns up
        elif any(len(cell.split()) > 2 and is_number(cell.split()[1]) for cell in table[0][:2]):
            table = None  # spaces part the numbers after all
    if table is None:
        table = [row.fields(4) for row in rows]
        if not heading.extended:
            named = heading._replace(columns=[column for column in heading.columns if column.name])
            heading = named if separator else _fitted_to_words(named, table[0])
    width = len(heading.columns)
    if len(table[0]) > width and not heading.extended:
        numbered = [cells[0] for cells in table if cells] in (
            [str(k + start) for k in range(len(table))] for start in (0, 1)
        )
        if heading.columns[0].kind == "element":
            unnamed = numbered and not is_number(table[0][1])
        else:
            unnamed = not is_number(table[0][0]) or not (heading.places("element") or heading.places("q"))
        if unnamed:
            heading, width = heading._replace(columns=[Column(""), *heading.columns]), width + 1
    needed = width if heading.extended else 1 + max(max(heading.places(axis)) for axis in AXES)
    for row, cells in zip(rows, table, strict=True):
        split_decimals = separator == "," and len(cells) > width and "." not in row.text
        if len(cells) < needed or split_decimals or (heading.extended and len(cells) > width):
            raise row.error(
                f"the columns are not those that line {heading.line.number} names: {len(cells)} in place of {width}"
            )
        cells += [""] * (width - len(cells))
    return heading, table
