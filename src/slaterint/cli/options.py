"""The options that describe a molecule, which several commands share."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

from slaterint.basis import default
from slaterint.basis.atoms import UNITS, find_element, find_unit
from slaterint.basis.nuclei import MODELS
from slaterint.basis.relativity import relativity_notice
from slaterint.basis.sets import SUMMARY
from slaterint.errors import InputError
from slaterint.molecule import Molecule
from slaterint.readers.basis.choice import path_of
from slaterint.readers.geometry.choice import read_geometry
from slaterint.writers.output import check_writable, one_line
from slaterint.writers.xyz import name_in

# A comma before "H=..." or before a last name or JSON file, and not one inside a path.
_NEXT_CHOICE = re.compile(
    r",(?=[^,/]*=)|,(?=\s*(?:\w+|(?:aug-|core-|cc-|csto|koga)[\w-]*|[\w-]+\.json)$)", re.IGNORECASE
)
_STRUCTURES = (".xyz", ".csv", ".mol", ".sdf", ".mol2", ".pdb")  # files that name no basis


def unit(word: str) -> str:
    return find_unit(word) or word


def add_molecule(
    parser: argparse.ArgumentParser, harmonics: tuple[str, ...], group: Any = None, many: bool = False
) -> None:
    """The options that few need go in the `group`."""
    group = group or parser
    parser.add_argument(
        "geometry",
        nargs="+" if many else None,
        metavar="FILE",
        help="an XYZ, CSV, MOL, SDF, MOL2 or PDB file, or the input of a quantum chemistry program",
    )
    parser.add_argument(
        "-b",
        "--basis",
        action="append",
        help=f"a built-in set ({SUMMARY}), a JSON or ADF basis file, or a folder with one file for each "
        "element. Choose by element as in 'O=TZ2P,H=my/H.basis' or 'TZP,H=DZ', or by repeating the option "
        f"(default: {default.PLAIN}, or its form for X2C or for correlation)",
    )
    group.add_argument(
        "--unit", type=unit, choices=UNITS, help="of the input files (default: as they state, or angstrom)"
    )
    group.add_argument(
        "--harmonics",
        type=str.lower,
        choices=harmonics,
        help="of the shells (default: as the basis file states, or real)",
    )
    group.add_argument(
        "--nucleus",
        type=str.lower,
        choices=MODELS,
        default="point",
        help="gaussian gives the nuclei their sizes (default: %(default)s)",
    )


def _basis_choices(given: list[str]) -> dict[str, str]:
    choices: dict[str, str] = {}
    for option in given:
        for item in [option] if os.path.exists(option) else re.split(_NEXT_CHOICE, option):
            key, named, value = (part.strip() for part in item.partition("="))
            key, value = (key, value) if named and not os.path.exists(item) else ("default", item.strip())
            if key in choices:
                raise InputError(f"--basis has two choices for {key}: {choices[key]} and {value}; keep one")
            choices[key] = value
    return choices


def read_molecule(args: argparse.Namespace, **electrons: Any) -> Molecule:
    """Also notes the geometry's unit as `args.geometry_unit`, and a missing basis as `args.default_basis`."""
    basis = _basis_choices(args.basis or [])
    geometry = args.structure if "structure" in args else read_geometry(args.geometry, args.unit)
    args.default_basis = args.basis is None
    if args.default_basis:
        symbols = (atom.element.symbol for atom in geometry.atoms)
        relativity = getattr(args, "x2c", False), getattr(args, "spin_orbit", False)
        basis = default.default_basis(symbols, getattr(args, "method", "hf"), *relativity)
        args.basis = [name if key == "default" else f"{key}={name}" for key, name in basis.items()]
    molecule = Molecule(
        geometry, basis, args.unit, harmonics=args.harmonics, nucleus=args.nucleus, **electrons
    )
    args.geometry_unit = molecule._unit
    return molecule


def check_basis(args: argparse.Namespace) -> None:
    """Without a molecule: each choice is a set or a file."""
    for choice in _basis_choices(args.basis or []).values():
        path_of(choice)


def input_files(args: argparse.Namespace) -> list[str]:
    """All but the geometry."""
    named = getattr(args, "point_charges", None), *_basis_choices(args.basis or []).values()
    return [path for path in named if path and os.path.exists(path)]


def restart_file(args: argparse.Namespace) -> str | None:
    given = getattr(args, "restart", None)
    return f"{Path(args.geometry).stem}-restart.chk" if given is True else given


def check_outputs(args: argparse.Namespace, *outputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file of this run."""
    taken = {os.path.realpath(path) for path in (args.geometry, *input_files(args))}
    for output in (*outputs, restart_file(args)):
        if output is not None:
            if (target := str(check_writable(output))) in taken:
                raise InputError(
                    f"{output} is already an input or output of this command; choose another name"
                )
            taken.add(target)


def atoms_named(flag: str, word: str, molecule: Molecule) -> list[int]:
    """By a number from 1, or all of an element."""
    if re.fullmatch(r"[0-9]{1,9}", word):
        found = [int(word) - 1] * (0 < int(word) <= len(molecule.symbols))
    else:
        element = find_element(word) if word.isalpha() else None
        found = [k for k, symbol in enumerate(molecule.symbols) if element and symbol == element.symbol]
    if not (found := [k for k in found if molecule.charges[k]]):
        raise InputError(
            f"{flag} names {word!r:.40}, which is no nucleus of the molecule; atoms count from 1"
        )
    return found


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _sources(molecule: Molecule) -> str:
    """A line for each place in the input that gave the charge, the spin or the unit."""
    values = {
        "charge": f"charge {molecule.charge}",
        "spin": f"spin {molecule.spin} (multiplicity {molecule.multiplicity})",
        "unit": f"lengths in {molecule._unit}",
    }
    places: dict[str, list[str]] = {}
    for name, value in values.items():
        if name in molecule.sources:
            places.setdefault(molecule.sources[name], []).append(value)
    return "".join(
        f"Read      {', '.join(found)} from {one_line(place)}\n" for place, found in places.items()
    )


def _default_note(args: argparse.Namespace) -> str:
    if not args.default_basis:
        return ""
    is_fitted, is_job = getattr(args, "default_fit", False), not args.geometry.lower().endswith(_STRUCTURES)
    taken = "this is the default basis" + ", with density fitting" * is_fitted
    unread = ", since a basis that the input names is not read" * is_job
    return (
        f"\nDefault   {taken}{unread}; --basis chooses another{', and --exact exact integrals' * is_fitted}"
    )


def describe(molecule: Molecule, args: argparse.Namespace) -> str:
    """The opening lines of a summary."""
    basis, title, ghosts = (
        molecule.basis,
        one_line(name_in(molecule.title)),
        int((molecule.charges == 0).sum()),
    )
    atoms = counted(len(molecule.coords) - ghosts, "atom") + f" and {counted(ghosts, 'ghost')}" * bool(ghosts)
    notice = relativity_notice(s for s, z in zip(molecule.symbols, molecule.charges, strict=True) if z)
    if getattr(args, "x2c", False):
        notice = ""
    if molecule.nucleus == "gaussian":
        atoms += ", Gaussian nuclei"
    return (
        f"Molecule  {molecule.formula}, {atoms}{f' ({title:.80})' if title else ''}\n"
        f"{_sources(molecule)}"
        f"Basis     {one_line(', '.join(args.basis))}: {counted(len(basis), 'function')} in "
        f"{counted(len(basis.shells), 'shell')}, {basis.harmonics} harmonics{_default_note(args)}"
        + f"\nNote      {notice}"
        * bool(notice)
    )
