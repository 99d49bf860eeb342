"""`slaterint convert`: the orbitals of one file in another format."""

import argparse
import os
from pathlib import Path
from typing import Any

from slaterint.basis.atoms import UNITS
from slaterint.cli import options, trexio_options
from slaterint.errors import InputError
from slaterint.writers.output import check_writable, one_line

# What a name must hold, or end with, to choose a format. QMCTorch's own files end with .hdf5, and so do TREXIO's.
_FORMATS = {
    "fcidump": ("fcidump", ()),
    "casino": ("stowfn", ()),
    "qmctorch": ("qmctorch", ()),
    "trexio": ("trexio", (".h5",)),
    "molden": ("molden", (".mold", ".molf")),
}


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "convert",
        help="write the orbitals of a stowfn.data, TREXIO or Molden file in another format (needs PySCF)",
        description="Read Slater orbitals, make them orthonormal without changing their determinant, and write them "
        "in another format. No SCF is run.",
        epilog="example: slaterint convert stowfn.data ozone.molden",
    )
    parser.add_argument(
        "input", help="CASINO's stowfn.data, a TREXIO file or folder, or a Molden file with [STO]"
    )
    parser.add_argument("output", help="the file to write")
    parser.add_argument(
        "--to",
        type=str.lower,
        choices=sorted(_FORMATS),
        help="its format (default: by its name, as in stowfn.data, FCIDUMP, a.molden, a.h5 or a.qmctorch.hdf5)",
    )
    parser.add_argument("--spin", type=int, help="2S, for a stowfn.data file that leaves it open")
    parser.add_argument(
        "--unit", type=options.unit, choices=UNITS, help="of Molden's [STO] (default: as the orbitals show)"
    )
    parser.add_argument(
        "--energy",
        action="store_true",
        help="also print the determinant's energy, which takes all the integrals",
    )
    trexio_options.add_options(parser)
    parser.set_defaults(run=run)


def _format_of(path: str) -> str:
    name = Path(path).name.lower()
    for fits in (
        lambda word, _: name.endswith(f".{word}"),
        lambda word, _: word in name,
        lambda _, endings: name.endswith(endings),
    ):
        if len(found := [key for key, signs in _FORMATS.items() if fits(*signs)]) == 1:
            return found[0]
    raise InputError(
        f"the name {path} does not show a format; choose one with --to: {', '.join(sorted(_FORMATS))}"
    )


def run(args: argparse.Namespace) -> int:
    kind = args.to or _format_of(args.output)
    if str(check_writable(args.output)) == os.path.realpath(os.path.expanduser(args.input)):
        raise InputError(f"{args.output} is the input of this command; choose another name")
    settings = trexio_options.settings(args, kind == "trexio")
    from slaterint import pyscf

    mf = pyscf.read_orbitals(args.input, spin=args.spin, unit=args.unit)
    molecule, title = mf.mol.molecule, one_line(mf.mol.molecule.title)
    print(
        f"Molecule  {molecule.formula}{f' ({title:.80})' if title else ''}; "
        f"{options.counted(molecule.electrons, 'electron')}, charge {molecule.charge}, spin {molecule.spin}\n"
        f"Orbitals  {'unrestricted' if mf.istype('UHF') else 'restricted'}, over "
        f"{options.counted(len(molecule.basis), 'function')} with {molecule.basis.harmonics} harmonics",
        flush=True,
    )
    if args.energy:
        print(f"Energy    {mf.e_tot:.10f} hartree", flush=True)
    getattr(pyscf, f"write_{kind}")(mf, args.output, **settings)
    print(f"Wrote {args.output}")
    return 0
