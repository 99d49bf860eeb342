"""MOL and SDF files, V2000 and V3000: the atoms, their formal charges and their radicals."""

import math
import re
import warnings
from dataclasses import dataclass

from slaterint.basis.atoms import Atom, Fact, Geometry, find_element, make_atom
from slaterint.errors import InputError
from slaterint.readers.geometry.structures import completeness
from slaterint.readers.geometry.structures.completeness import Bond
from slaterint.readers.text import Line, is_number, split_lines
from slaterint.readers.titles import facts_in
from slaterint.runtime import limits

_COUNTS = re.compile(r"(?im)^[ \t]*\d[\d \t]*V[23]000[ \t]*$")
_ORDERS = {1: 1, 2: 2, 3: 3, 4: 1.5, 9: 0, 10: 0}  # 9 and 10 are coordination and hydrogen bonds
_VALENCE_ELECTRONS = {
    "H": 1,
    "B": 3,
    "C": 4,
    "Si": 4,
    "Ge": 4,
    "N": 5,
    "P": 5,
    "As": 5,
    "O": 6,
    "S": 6,
    "Se": 6,
}
_VALENCE_ELECTRONS |= {"Te": 6, "F": 7, "Cl": 7, "Br": 7, "I": 7}
_DATA = re.compile(
    r"(?im)^>.*<(?:\w+_)?(total_charge|multiplicity)>.*\n\s*(\S+)|^>.*<(charge)>.*\n\s*([+-]?\d+)\s*$"
)


@dataclass
class _Entry:
    atom: Atom
    charge: int = 0
    radical: int = 0  # 1, 2 and 3 are a singlet, a doublet and a triplet
    valence: int | None = None


def is_molfile(text: str) -> bool:
    return _COUNTS.search(text, 0, 2000) is not None


def _integer(line: Line, text: str) -> int:
    if not re.fullmatch(r"\s*[+-]?\d{1,9}\s*", text):
        raise line.error(f"expected a whole number, found {text.strip()!r:.40} in {line.text!r:.80}")
    return int(text)


def _integers(line: Line, count: int) -> list[int]:
    """The first numbers of a line. They have three columns each, so those above 99 touch the one before."""
    first, *rest = line.text.split()
    chunks = re.findall(".{1,3}", first[::-1])[::-1]
    fields = [chunk[::-1] for chunk in chunks] + rest
    return [_integer(line, field) for field in [*fields, "", ""][:count]]


def _atom(line: Line, symbol: str, fields: list[str]) -> Atom:
    position = [line.number_in(field, "a coordinate") for field in fields]
    if not symbol.isalpha() or (element := find_element(symbol)) is None:
        raise line.error(
            f"{symbol!r:.40} is not an element; a query atom or an abbreviation cannot be computed"
        )
    with line.blamed():
        return make_atom(element.symbol, position)


def _bond(line: Line, numbers: list[int], count: int) -> Bond:
    first, second, kind = numbers
    if not (0 < first <= count and 0 < second <= count):
        raise line.error(f"this bond joins atoms that the file does not have: {line.text!r:.80}")
    return first - 1, second - 1, _ORDERS.get(kind, 1)


def _v2000_entry(line: Line) -> _Entry:
    fields = re.sub(r"(\.\d{4})(?=-|\d+\.)", r"\1 ", line.plain()).split()
    if len(fields) < 4 or is_number(fields[3]):
        raise line.error(f"expected three coordinates and an element, found {line.text!r:.80}")
    code, valence = (_integer(line, [*fields, *"000000"][k]) for k in (5, 9))
    return _Entry(
        _atom(line, fields[3], fields[:3]),
        4 - code if code else 0,
        2 * (code == 4),
        valence % 15 if valence else None,
    )


def _v2000(counts: Line, lines: list[Line]) -> tuple[list[_Entry], list[Bond]]:
    atoms, bonds = _integers(counts, 2)
    if len(lines) < atoms + bonds:
        raise counts.error(f"the file ends before its {atoms} atoms and {bonds} bonds")
    entries = list(map(_v2000_entry, lines[:atoms]))
    joined = [_bond(line, _integers(line, 3), atoms) for line in lines[atoms : atoms + bonds]]
    listed = [(line, line.plain().upper().split()) for line in lines[atoms + bonds :]]
    if listed := [(line, words) for line, words in listed if words[:2] in (["M", "CHG"], ["M", "RAD"])]:
        for entry in entries:  # these lines replace the codes of the atom block
            entry.charge = entry.radical = 0
    for line, words in listed:
        numbers = [_integer(line, word) for word in words[3:]]
        if len(numbers) % 2 or not all(0 < number <= atoms for number in numbers[::2]):
            raise line.error(f"expected pairs of an atom and a value, found {line.text!r:.80}")
        for number, value in zip(numbers[::2], numbers[1::2], strict=True):
            setattr(entries[number - 1], "charge" if words[1] == "CHG" else "radical", value)
    return entries, joined


def _v3000_blocks(lines: list[Line]) -> dict[str, list[Line]]:
    blocks: dict[str, list[Line]] = {"": []}
    block, carried = blocks[""], ""
    for line in lines:
        if match := re.match(r"(?i)M\s+V30\s(.*)", line.plain()):
            text, carried = carried + match[1], ""
            words = text.upper().split()
            if text.endswith("-"):
                carried = text[:-1]
            elif words[:1] in (["BEGIN"], ["END"]):
                block = blocks.setdefault(" ".join(words[1:2]) if words[0] == "BEGIN" else "", [])
            else:
                block.append(line._replace(text=text.strip()))
    return blocks


def _v3000(counts: Line, lines: list[Line]) -> tuple[list[_Entry], list[Bond]]:
    blocks, entries, bonds, places = _v3000_blocks(lines), [], [], {}
    for line in blocks.get("ATOM", []):
        if len(fields := line.text.split()) < 5:
            raise line.error(f"expected a number, an element and three coordinates, found {line.text!r:.80}")
        keys = {
            key.upper(): _integer(line, value)
            for key, value in re.findall(r"(?i)\b(CHG|RAD|VAL)=(\S*)", line.text)
        }
        valence = max(keys["VAL"], 0) if keys.get("VAL") else None
        entries.append(
            _Entry(_atom(line, fields[1], fields[2:5]), keys.get("CHG", 0), keys.get("RAD", 0), valence)
        )
        places[_integer(line, fields[0])] = len(entries)
    for line in blocks.get("BOND", []):
        kind, first, second = (_integer(line, field) for field in [*line.text.split(), "", "", ""][1:4])
        bonds.append(_bond(line, [places.get(first, 0), places.get(second, 0), kind], len(entries)))
    stated = [
        line.text.split()[1:3] for line in blocks.get("CTAB", []) if line.text.upper().startswith("COUNTS")
    ]
    if stated != [[str(len(entries)), str(len(bonds))]]:
        raise counts.error(
            f"the file has {len(entries)} atoms and {len(bonds)} bonds, and its COUNTS does not say so"
        )
    return entries, bonds


def _implied_hydrogens(entries: list[_Entry], bonds: list[Bond]) -> dict[int, int]:
    """Only up to an atom's lowest valence, and none on a metal's neighbours, whose bonds are drawn in many ways."""
    missing = {}
    for k, partners in enumerate(completeness.bonded(len(entries), bonds)):
        entry, used = entries[k], math.ceil(sum(order for _, order in partners))
        symbols = [entries[j].atom.element.symbol for j in (k, *(j for j, _ in partners))]
        if entry.valence is not None:
            missing[k] = entry.valence - used
        elif all(symbol in _VALENCE_ELECTRONS for symbol in symbols):
            electrons, shell = _VALENCE_ELECTRONS[symbols[0]] - entry.charge, 2 if symbols[0] == "H" else 8
            missing[k] = min(electrons, shell - electrons) - used - {0: 0, 2: 1}.get(entry.radical, 2)
    return missing


def _facts(source: str, text: str, entries: list[_Entry]) -> tuple[Fact, ...]:
    facts = []
    if any(entry.charge for entry in entries):
        facts.append(Fact("charge", sum(entry.charge for entry in entries), f"{source}, the formal charges"))
    if radicals := [entry.radical - 1 for entry in entries if entry.radical]:  # several may couple in any way
        facts.append(Fact("spin", sum(radicals), f"{source}, the radical centres", firm=len(radicals) == 1))
    for match in _DATA.finditer(text):
        key, value = filter(None, match.groups())
        facts += facts_in(f"{key}={value:.40}", f"{source}, the field {key}")
    return tuple(facts)


def read_molfile(source: str, text: str) -> Geometry:
    text, *later = text.split("$$$$")
    if others := sum(bool(part.strip(" \t\n\x1a")) for part in later):
        raise InputError(
            f"{source} holds {others + 1} molecules; keep one in the file, or use slaterint batch"
        )
    lines = list(split_lines(source, text))
    start = next((k for k, line in enumerate(lines) if _COUNTS.match(line.text)), 3)
    if start >= len(lines) or not lines[start].text:
        raise InputError(f"{source} has no line of counts below its three header lines, as a MOL file needs")
    counts, rest = lines[start], [line for line in lines[start + 1 :] if line.text]
    rest = rest[: next((k for k, line in enumerate(rest) if re.match(r"(?i)M\s+END", line.text)), len(rest))]
    entries, bonds = (_v3000 if counts.text.upper().endswith("V3000") else _v2000)(counts, rest)
    limits.at_most(source, len(entries), "atoms", limits.MAX_ATOMS)
    atoms = [entry.atom for entry in entries]
    header = "\n".join(line.text for line in lines[1:start][:-1] or lines[:start])
    dimensions = match[1] if (match := re.search(r"(?i)(?:\s|\d{10})([23])D\b", header)) else None
    missing = _implied_hydrogens(entries, bonds)
    completeness.check_not_drawn(source, atoms, bonds, missing, dimensions == "2")
    if bonds or (len(atoms) == 1 and dimensions):  # a bare list of atoms has neither bonds nor that mark
        completeness.check_valences(source, atoms, missing)
    elif len(atoms) == 1 and missing.get(0):
        warnings.warn(f"{source} may lack hydrogens: it is read as a lone atom", stacklevel=2)
    else:
        completeness.check_shapes(source, atoms)
    return Geometry(atoms, "", _facts(source, text, entries))
