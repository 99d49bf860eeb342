"""XYZ files of one geometry or of many, in angstrom."""

import re
from collections.abc import Iterable
from typing import Any

from slaterint.basis.atoms import BOHR
from slaterint.molecule import Molecule
from slaterint.readers.text import PathLike
from slaterint.writers.output import replacing


def frame(molecule: Molecule, **notes: Any) -> str:
    """The title states the charge and the multiplicity, so that our reader gets the same molecule back."""
    notes = {"charge": molecule.charge, "multiplicity": molecule.multiplicity, **notes}
    lines = [str(len(molecule.coords)), " ".join(f"{key}={value}" for key, value in notes.items())]
    for atom, place in zip(molecule._atoms, molecule.coords * BOHR, strict=True):
        # A label may choose a basis or an isotope. A bare atomic number is not understood by other programs.
        label = atom.element.symbol if atom.label[0].isdigit() and not atom.ghost else atom.label
        lines.append(f"{label:<3}" + "".join(f" {value:z16.10f}" for value in place))
    return "\n".join(lines) + "\n"


def name_in(title: str) -> str:
    """One that `frame` wrote names nothing, and its energy may be another method's."""
    return "" if re.fullmatch(r"charge=\S+ multiplicity=\S+( \w+=\S+)+", title.strip()) else title


def write_frames(path: PathLike, frames: Iterable[str]) -> None:
    with replacing(path) as draft:
        draft.write_text("".join(frames), encoding="utf-8")
