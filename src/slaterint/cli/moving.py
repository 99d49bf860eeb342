"""What `optimize` and `frequencies` share."""

import argparse
import os
from typing import Any

from slaterint.cli import calculation, calculation_options, reporting


def add_options(parser: argparse.ArgumentParser, restart: bool = False) -> None:
    calculation_options.add_options(parser, "hf, a functional such as b3lyp, mp2 or ccsd", restart)


def free_name(stem: str) -> str:
    """For an XYZ file. One that the user has not named is never replaced."""
    count = 1
    while os.path.lexists(name := f"{stem}{f'-{count}' * (count > 1)}.xyz"):
        count += 1
    return name


def start(args: argparse.Namespace, mf: Any) -> tuple[Any, dict[str, Any]]:
    """The method after its first SCF, and the record of the calculation."""
    from slaterint.pyscf.grad import mean_field as gradients
    from slaterint.pyscf.jobs import methods, report
    from slaterint.pyscf.jobs.calculation import with_forces

    gradients.check(mf)
    frozen = methods.core_orbitals(mf) if args.frozen_core else 0
    reporting.printer(args)(calculation.describe(mf, args), flush=True)
    method = with_forces(calculation.resume(args, mf), args.method, frozen)
    if mf.mo_coeff is None:
        mf.run()
    calculation.check_converged(mf)
    record = report.setting(mf, args.method, frozen)
    del record["cycles"]
    return method, record
