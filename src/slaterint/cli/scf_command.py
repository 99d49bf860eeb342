"""`slaterint scf`: energies and properties by PySCF's methods, and files for other programs."""

import argparse
import itertools
from typing import Any

from slaterint.cli import (
    bonding_options,
    calculation,
    calculation_options,
    nuclear_options,
    reporting,
    scf_tables,
    trexio_options,
)
from slaterint.errors import InputError
from slaterint.runtime.extras import trexio_with_hdf5
from slaterint.writers.orbitals import check_whole_n

_EXPORTS = {
    "fcidump": "the Hamiltonian over the orbitals, as an FCIDUMP",
    "trexio": "the basis and the orbitals, as a TREXIO (HDF5) file",
    "molden": "the basis and the orbitals, as a Molden file",
    "casino": "the determinant, as CASINO's stowfn.data",
    "qmctorch": "the determinant, as an HDF5 file for QMCTorch",
}


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "scf",
        help="run Hartree-Fock, DFT or a correlated method (needs PySCF)",
        description="Run one of PySCF's methods in a Slater basis, and print energies, orbital energies and the "
        "dipole. The exit status is 1 if the calculation does not converge.",
        epilog="example: slaterint scf examples/water.xyz --method b3lyp",
    )
    results = reporting.add_group(parser)
    bonding_options.add_options(results)
    nuclear_options.add_options(parser.add_argument_group("spectroscopy"))
    results = parser.add_argument_group("files for other programs")
    for name, what in _EXPORTS.items():
        results.add_argument(f"--{name}", metavar="FILE", help=f"write {what}")
    trexio_options.add_options(results)
    calculation_options.add_options(parser, "hf, a functional such as b3lyp, mp2, ccsd, ccsd(t) or fci", True)
    parser.set_defaults(run=run)


def _check_requests(args: argparse.Namespace, mf: Any) -> None:
    reporting.check_outputs(args, *(getattr(args, name) for name in _EXPORTS))
    if args.trexio is not None:
        trexio_with_hdf5()
        check_whole_n("TREXIO", mf.mol.molecule.basis)
    if settings := trexio_options.settings(args, args.trexio is not None):
        from slaterint.pyscf.io import trexio_integrals

        trexio_integrals.check(mf, **settings)
    if args.molden is not None:
        check_whole_n("Molden's format", mf.mol.molecule.basis)
    from slaterint.pyscf.io import export, qmc

    if args.spin_orbit and any(getattr(args, name) is not None for name in _EXPORTS):
        export.ORBITALS.check(mf)

    for program in ("casino", "qmctorch"):
        if getattr(args, program) is not None:
            qmc.check(mf, program)
    if args.fcidump is not None and mf.istype("UHF"):
        raise InputError(
            "an FCIDUMP needs one set of orbitals for both spins; use --restricted, with hf or a functional"
        )
    nuclear_options.check(args, mf)
    bonding_options.fragments(args, mf)


def run(args: argparse.Namespace) -> int:
    mf, show = calculation.prepare(args), reporting.printer(args)
    _check_requests(args, mf)
    from slaterint import pyscf
    from slaterint.pyscf.jobs import methods, report

    show(calculation.describe(mf, args), flush=True)
    frozen = methods.core_orbitals(mf) if args.frozen_core else 0
    record = report.setting(calculation.resume(args, mf).run(), args.method, frozen)
    if not mf.converged and args.json == "-":
        reporting.write_json(args, record)
    calculation.check_converged(mf)

    record |= report.results(mf, methods.correlation_energies(mf, args.method, frozen))
    show(
        *scf_tables.energies(record),
        *scf_tables.orbitals(record),
        *scf_tables.dipole(record),
        sep="\n",
        flush=True,
    )
    for table in itertools.chain(
        *(own.tables(args, mf, record) for own in (bonding_options, nuclear_options))
    ):
        show(table, flush=True)
    reporting.write_json(args, record)
    for name in _EXPORTS:
        if (path := getattr(args, name)) is not None:
            settings = trexio_options.settings(args, True) if name == "trexio" else {}
            getattr(pyscf, f"write_{name}")(mf, path, **settings)
            show(f"Wrote {path}")
    return 0
