"""Trains contracted Slater sets: the built-in ones, or one for your own molecules. docs/bases.md has the method.

    python tools/train_basis.py WORK                          # writes src/slaterint/basis/csto/: 90 minutes on one core
    python tools/train_basis.py WORK --molecules a.xyz b.mol --start cSTO-DZ --shells S=4s3p2d -o mine.json

Every SCF and every finished step is kept in the folder WORK, so a stopped run goes on where it was.
"""

import argparse
import json
from importlib import resources
from pathlib import Path

from pyscf.data.elements import ELEMENTS
from training import search, shells, table
from training.molecules import Species
from training.objective import Contraction, loss
from training.plan import Plan
from training.pool import FINE, PLAIN, X2C

import slaterint as si
from slaterint.basis import trained
from slaterint.basis.atoms import bohr_per

TOOLS = Path(__file__).parent
_ANCHOR = 0.3  # the weight of the free atoms beside a user's molecules, which may be few


def _parts(name):
    return next(size for size in shells.SIZES if size in name), FINE if name.startswith(
        "cc-"
    ) else X2C if name.endswith("-x2c") else PLAIN


def write_built_in(plan, name):
    (size, kind), entries = _parts(name), {}
    for symbol in ELEMENTS[1 : {FINE: 19, PLAIN: 37, X2C: 87}[kind]]:
        found = plan.correlated(size) if kind == FINE else plan.element(symbol, kind, size)
        entries[symbol] = table.element_entry(symbol, kind, found)
        print(name, symbol, flush=True)
    (TOOLS.parent / "src/slaterint/basis/csto" / f"{name}.json").write_text(table.as_json(entries))


def _species(path, start):
    molecule = si.Molecule.from_file(path, start)
    if not molecule.charges.all():
        raise si.InputError(f"{path} has a ghost atom, which cannot be trained on")
    atoms = list(
        zip(molecule.symbols, map(tuple, (molecule.coords / bohr_per("angstrom")).tolist()), strict=True)
    )
    return Species(molecule.formula, atoms, molecule.charge, molecule.spin)


def train_own(plan, paths, start, changes, output):
    """From the built-in set `start`, with the shells that `changes` has for some elements."""
    (size, kind), species = _parts(start), [_species(path, start) for path in paths]
    symbols = sorted({symbol for own in species for symbol, _ in own.atoms}, key=ELEMENTS.index)
    counts = shells.counts(symbols, size)
    for symbol, _, own in (change.partition("=") for change in changes):
        if symbol not in symbols:
            raise si.InputError(
                f"--shells names {symbol!r}, but the molecules have only {', '.join(symbols)}"
            )
        counts = {key: 0 if key[0] == symbol else count for key, count in counts.items()} | shells.parsed(
            symbol, own, kind
        )
    if not output.parent.is_dir():
        raise si.InputError(f"the folder {output.parent} does not exist")
    stored, first = (
        json.loads(resources.files("slaterint.basis").joinpath("csto", f"{start}.json").read_text()),
        {},
    )
    for symbol in symbols:
        first |= table.contraction_of(symbol, kind, stored[symbol])
    by_molecule = [plan.records(own, kind) for own in species]
    records = plan.with_atoms(sum(by_molecule, []), symbols, kind, _ANCHOR)
    settings = shells.SETTINGS[size]._replace(balance=0.0)
    found = search.optimised(records, search.grown(records, first, kind, counts), kind, symbols, *settings)
    si.write_basis(
        {symbol: trained.entries(table.element_entry(symbol, kind, found)) for symbol in symbols}, output
    )
    print(
        f"The PBE energy above the pool's, in mEh, with {start} and with {output}. Judge it on other molecules."
    )
    for own, *_ in by_molecule:
        print(
            f"{own.name:20}",
            *(f"{1e3 * loss(own, Contraction(c, kind), {})[0]:9.3f}" for c in (first, found)),
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, help="a folder for the SCFs' matrices: 2 GB for the built-in sets")
    parser.add_argument("--sets", nargs="+", choices=trained.NAMES, default=trained.NAMES, metavar="NAME")
    parser.add_argument(
        "--molecules", nargs="+", type=Path, metavar="FILE", help="of up to a dozen atoms each"
    )
    parser.add_argument("--start", choices=trained.NAMES[:6], default="cSTO-TZ", metavar="NAME")
    parser.add_argument(
        "--shells", nargs="+", default=[], metavar="C=4s3p2d", help="in place of those of --start"
    )
    parser.add_argument("-o", "--output", type=Path, help="the JSON file for your set")
    options = parser.parse_args()
    if bool(options.molecules) != bool(options.output):
        parser.error("--molecules and --output go together")
    try:
        if options.molecules:
            train_own(Plan(options.work), options.molecules, options.start, options.shells, options.output)
        else:
            for name in options.sets:
                write_built_in(Plan(options.work), name)
    except (si.InputError, OSError) as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
