"""`slaterint compile`: fills the kernel cache, by running the smallest job of each kind."""

import argparse
import importlib.util
import time
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

import slaterint
from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.functions import STO
from slaterint.basis.shells import Basis, Shell
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals import first_use
from slaterint.molecule import Molecule
from slaterint.runtime import compiling, kernel_cache

_POINTS = np.linspace(-1, 1, 3 * 20).reshape(-1, 3)


def _molecule() -> Molecule:
    return Molecule(
        "Li 0 0 0; H 0 0 1.6", {"Li": [(1, 0, 2.7), (2, 0, 0.6), (2, 1, 0.6)], "H": [(1, 0, 1.0)]}
    )


def _one_electron() -> None:
    basis = _molecule().basis
    slaterint.potential(basis, _POINTS)
    slaterint.values(basis, _POINTS)
    slaterint.electrostatic_potential(basis, np.eye(len(basis)), _POINTS)


def _two_electron() -> None:
    basis = _molecule().basis
    slaterint.electron_repulsion(basis)
    slaterint.coulomb_exchange(basis, np.eye(len(basis)))
    slaterint.three_index(basis, slaterint.auxiliary_shells(basis))


def _high_l() -> None:
    """High l on near centres takes a slower route, which loses no digits."""
    basis = Basis([Shell(4, 3, 2.0), Shell(4, 3, 2.0, (0, 0, 0.01))])
    slaterint.electron_repulsion(basis, "s8", tol=1e-13)
    slaterint.three_index(basis, [GaussianShell(0, 1.0)], tol=1e-13)


def _scf() -> None:
    from slaterint.pyscf import RKS
    from slaterint.pyscf.jk import stages

    mf = RKS(Molecule("Li 0 0 0; H 0 0 1.6", "DZ"), "pbe0").set(verbose=0, chkfile=None)
    mf.density_fit().run().Gradients().kernel()
    mf.run().Gradients().kernel()
    mf.mol.intor("int2e_ip1", shls_slice=(0, 1, 0, 1))
    for xc, algorithm in ("pbe", "grid"), ("pbe0", "sparse"):
        large = RKS(mf.mol, xc).set(verbose=0, chkfile=None).density_fit(algorithm=algorithm).run()
        large.Gradients().kernel()
        with stages.at(stages.Stage(True, np.float32)):
            large.get_veff(dm=large.make_rdm1())


def _paper() -> None:
    from slaterint.paper.integral import METHODS

    for method in METHODS:
        with suppress(AccuracyError):
            slaterint.bessel_integral(0.25, 2.5, 5, 2, 0, 1.5, 1.0, 1.3, 2.0, method=method)
    slaterint.bessel_integral(0.25, 2.5, 5, 1, 1, 1.5, 1.0, 1.3, 2.0)  # the case that the paper leaves open
    for n in (2, 1.9):
        pair = STO(n, 1, 0, 1.0), STO(1, 0, 0, 1.2, (0, 0, 1.4))
        slaterint.three_center(*pair, (0.5, 0.0, 0.3))
    slaterint.three_center(STO(2, 1, 0, 1.0), STO(1, 0, 0, 1.2, (0, 0, 1.4)), (0.5, 0, 0.3), method="gaunt")


_PARTS = {
    "one-electron": _one_electron,
    "two-electron": _two_electron,
    "high-l": _high_l,
    "scf": _scf,
    "paper": _paper,
}


def _on_all_cores(names: list[str]) -> None:
    from slaterint.engine.one_electron.values import fill_values
    from slaterint.engine.two_electron.quartets import quartet
    from slaterint.paper.closed_form import _finite_sum

    first = {"scf": [*first_use.INTEGRALS, first_use.BOTH_GRIDS], "two-electron": first_use.INTEGRALS[1:]}
    then = {
        "high-l": [compiling.Part("high l", _high_l, (quartet,))],
        "scf": first_use.LATER,
        "paper": [compiling.Part("the closed form", _paper, (_finite_sum,))],
        "one-electron": [compiling.Part("values and potentials", _one_electron, (fill_values,))],
    }
    for wave in first, then:  # the second calls the kernels of the first
        compiling.ahead(list(dict.fromkeys(part for name in wave if name in names for part in wave[name])))


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "compile",
        help="compile the kernels ahead of time",
        description="Compile the kernels for this processor and keep them, so that no later job waits for that. "
        "They are kept beside the package, or in NUMBA_CACHE_DIR if that is set.",
        epilog="example: slaterint compile one-electron two-electron",
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)} (default: all)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if unknown := [part for part in args.parts if part not in _PARTS]:
        raise InputError(f"unknown part {unknown[0]!r:.60}; choose from {', '.join(_PARTS)}")
    if not kernel_cache.can_keep(slaterint.__file__):
        raise InputError("no folder for the kernels can be written; set NUMBA_CACHE_DIR to one that can")
    _on_all_cores(args.parts or list(_PARTS))
    for part in dict.fromkeys(args.parts or _PARTS):
        if part == "scf" and not args.parts and importlib.util.find_spec("pyscf") is None:
            print(f"{part:<14}left out, as PySCF is not installed")
            continue
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):  # about these jobs' results, which nobody sees
            _PARTS[part]()
        if kernel_cache.failures:
            raise InputError(f"{kernel_cache.failures[-1]}; free some space, or set NUMBA_CACHE_DIR")
        print(f"{part:<14}{time.perf_counter() - start:5.1f} s", flush=True)
    return 0
