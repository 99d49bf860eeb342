"""XYZ files, and atom strings in PySCF's style: "O 0 0 0; H 0 0.757 0.586"."""

import re
import warnings

from slaterint import limits
from slaterint.basis.atoms import Atom, Geometry, find_element, make_atom
from slaterint.errors import InputError
from slaterint.formats.table import COLUMNS, split_header
from slaterint.formats.text import Line, PathLike, is_number, read_text, split_lines

_OTHER_COLUMNS = re.compile(r"properties=(?!\"?(species:s|z:i):1:pos:r:3)\"?\w+:[sril]:\d", re.IGNORECASE)
_PERIODIC = re.compile(r'\bpbc="[TF ]*T')
_CHARGE_AND_MULTIPLICITY = re.compile(r"[+-]?\d\s+[1-9]")


def _looks_like_atom(line: Line) -> bool:
    """True of a damaged atom line too, which must not pass for a title."""
    label, *rest = line.fields(COLUMNS) or [""]
    if "=" in label:  # extended XYZ's Lattice="..."
        return False
    numeric = [is_number(field.replace(",", ".")) for field in rest[:3]]
    if find_element(label) is None:
        return sum(numeric) == 3 or (
            len(rest) == 3 and sum(n and "." in f for n, f in zip(numeric, rest, strict=True)) == 2
        )
    return sum(numeric) >= 2 or numeric == [True]


def _atom(line: Line) -> Atom:
    fields = line.fields(COLUMNS)
    if len(fields) < COLUMNS:
        raise line.error(f"expected an element and three coordinates, found {line.text!r:.80}")
    position = [line.number_in(field, axis) for axis, field in zip("xyz", fields[1:], strict=False)]
    with line.blamed():
        return make_atom(fields[0], position)


def _check_columns(lines: list[Line], atoms: list[Atom]) -> None:
    """Extra columns are ignored only if nothing suggests that one of them comes before x."""
    rows = [line.fields(COLUMNS) for line in lines]
    if not all(len(row) > COLUMNS and is_number(row[COLUMNS]) for row in rows):
        return
    if all(atom.position[0] == atom.element.number for atom in atoms):
        cause = "the second column looks like the nuclear charge"
    elif all(row[1] in ("0", "-1") for row in rows) and (
        all("." in field for row in rows for field in row[2:5]) or any(row[1] == "-1" for row in rows)
    ):
        cause = "the second column looks like a flag"
    elif len(rows) > 1 and all(row[0] == str(k) and row[1].isdigit() for k, row in enumerate(rows, start=1)):
        cause = "the first column looks like a running number"
    else:
        return
    raise lines[0].error(f"{cause}, so it is unclear where x is; keep just the element, x, y and z")


def _atoms(source: str, lines: list[Line]) -> list[Atom]:
    limits.at_most(source, len(lines), "atoms", limits.MAX_ATOMS)
    atoms = [_atom(line) for line in lines]
    _check_columns(lines, atoms)
    return atoms


def read_xyz(path: PathLike) -> Geometry:
    source = str(path)
    title, rows = split_header(source, split_lines(source, read_text(path)), "atoms", _looks_like_atom)
    if _OTHER_COLUMNS.search(title):
        raise InputError(
            f"{source}, line 2: the columns are not element, x, y, z; name the file .extxyz to use ASE"
        )
    if _PERIODIC.search(title):
        warnings.warn(f"{source} is periodic; its atoms are taken as one isolated molecule", stacklevel=2)
    if _CHARGE_AND_MULTIPLICITY.fullmatch(title) and title.split() != ["0", "1"]:
        warnings.warn(
            f"{source}: {title!r} is read as the title; give a charge and a spin (2S) as options",
            stacklevel=2,
        )
    return Geometry(_atoms(source, rows), title)


def parse_atom_string(text: str) -> list[Atom]:
    source = "the atom string"
    limits.at_most(source, len(text), "characters", limits.MAX_FILE_BYTES)
    lines = [line for line in split_lines(source, text.replace(";", "\n")) if line.fields()]
    if len(lines) == 1 and len(lines[0].fields(COLUMNS)) == 1:
        if "." in text or "/" in text:
            raise InputError(f"{text!r:.80} is not an atom string; to read a file, use Molecule.from_file")
        return [make_atom(lines[0].fields()[0], (0, 0, 0))]
    return _atoms(source, lines) if lines else []
