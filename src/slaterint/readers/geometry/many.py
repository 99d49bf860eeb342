"""Files of many structures, cut into one text for each, so that a broken one spoils no other."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from slaterint.basis.atoms import Geometry
from slaterint.errors import InputError
from slaterint.readers.geometry import xyz
from slaterint.readers.geometry.choice import read_geometry
from slaterint.readers.geometry.structures import molfile
from slaterint.readers.text import PathLike, as_path, decoded, read_bytes
from slaterint.runtime import limits

_COUNT = re.compile(r"\s*(\d{1,9})[\s,;]*")
_ATOM = re.compile(r"\s*\S+(?:[\s,;]+[-+]?[\d.]+\S*){3}")
_RECORDS = (".sdf", ".sd")


class Structure(NamedTuple):
    """`number` counts from 1 within its file. It is 0 for a file that its own reader takes whole."""

    path: str
    number: int
    title: str
    content: bytes

    def read(self, unit: str | None) -> Geometry:
        if not self.number:
            return read_geometry(self.path, unit)
        parse: Callable[[str, str], Geometry] = xyz.parse_xyz
        if as_path(self.path).suffix.lower() in _RECORDS:
            if unit not in (None, "angstrom"):
                raise InputError(
                    f"the format of {self.path} fixes its unit; the unit option is for XYZ files"
                )
            parse = molfile.read_molfile
        return parse(f"{self.path} (structure {self.number})", self.content.decode())


def _frames(lines: list[str]) -> Iterator[list[str]]:
    """A frame starts at a lone number. One just below that is a title, unless a title and an atom follow it too."""
    starts: list[int] = []
    for k, line in enumerate(lines):
        is_title = bool(starts) and starts[-1] == k - 1 and bool(_ATOM.match("".join(lines[k + 1 : k + 2])))
        starts += [k] * bool(_COUNT.fullmatch(line) and not is_title)
    if not starts or "".join(lines[: starts[0]]).strip():
        starts.insert(0, 0)
    return (lines[start:end] for start, end in zip(starts, [*starts[1:], len(lines)], strict=True))


def structures(path: PathLike) -> list[Structure]:
    suffix, data = as_path(path).suffix.lower(), b""
    try:
        data = read_bytes(path, limits.MAX_CHARGE_FILE_BYTES)
        text = decoded(str(path), data) if suffix in (*_RECORDS, ".xyz", ".extxyz") else ""
    except InputError:  # its reader will say why
        text = ""
    text = re.sub(r"\r\n?", "\n", text)
    if suffix in _RECORDS:
        parts = [own.split("\n") for own in re.split(r"(?m)^\$\$\$\$.*\n?", text) if own.strip(" \t\n\x1a")]
    else:
        parts = list(_frames(text.split("\n")))
    if not text.strip() or (len(parts) < 2 and suffix not in _RECORDS):
        title = parts[0][1] if text.strip() and len(parts[0]) > 2 and _COUNT.fullmatch(parts[0][0]) else ""
        return [Structure(str(path), 0, title.strip(), data)]
    titles = ("".join(own[0:1] if suffix in _RECORDS else own[1:2]).strip() for own in parts)
    return [
        Structure(str(path), number, title, ("\n".join(own).rstrip() + "\n").encode())
        for number, (title, own) in enumerate(zip(titles, parts, strict=True), 1)
    ]
