"""Geometries from ASE: its `Atoms`, and the structure formats that it reads. They are always in angstrom."""

import io
import warnings
from typing import Any

from slaterint import limits
from slaterint.basis.atoms import Geometry, make_atom
from slaterint.errors import InputError
from slaterint.extras import require
from slaterint.formats.text import PathLike, as_path, read_bytes, read_text

_XYZ_SUFFIXES = ("", ".xyz", ".txt", ".dat", ".csv", ".tsv")
_NAMED_FORMATS = ("POSCAR", "CONTCAR", "COORD")


def is_xyz(path: PathLike) -> bool:
    """Whether our own reader takes a file of this name."""
    name = as_path(path)
    return name.suffix.lower() in _XYZ_SUFFIXES and name.name.upper() not in _NAMED_FORMATS


def is_ase_atoms(atoms: Any) -> bool:
    return hasattr(atoms, "get_chemical_symbols") and hasattr(atoms, "get_positions")


def from_ase(atoms: Any) -> Geometry:
    limits.at_most("the structure", len(atoms), "atoms", limits.MAX_ATOMS)
    if atoms.pbc.any():
        warnings.warn("the structure is periodic; its atoms are taken as one isolated molecule", stacklevel=2)
    return Geometry(list(map(make_atom, atoms.get_chemical_symbols(), atoms.get_positions())))


def read_structure(path: PathLike) -> Geometry:
    read_bytes(path, limits.MAX_FILE_BYTES)
    name = as_path(path)
    if name.suffix.lower() in (".gz", ".bz2", ".xz"):  # the size limit could not be kept
        raise InputError(f"{path} is compressed; unpack it first")
    ase_io = require("ase.io", "ase", f"reading {path}, which is not named as an XYZ file,")
    formats = require("ase.io.formats", "ase")
    try:
        kind = formats.ioformats[formats.filetype(str(name))]
        source = io.StringIO(read_text(path)) if kind.acceptsfd and not kind.isbinary else str(name)
        frames = ase_io.read(source, index=":", format=kind.name, do_not_split_by_at_sign=True)
    except Exception as error:  # each of ASE's readers fails in its own way
        raise InputError(
            f"ASE cannot read {path} ({type(error).__name__}: {error}); an XYZ file needs the suffix .xyz"
        ) from error
    if len(frames) != 1:
        raise InputError(f"{path} holds {len(frames)} frames; keep one frame in the file")
    return from_ase(frames[0])
