"""Checks a density functional before libxc meets it, because libxc ends the process on some."""

import ctypes
import warnings
from typing import Any

from pyscf.dft import libxc

from slaterint.errors import InputError

_HAS_ENERGY, _THREE_DIMENSIONS = 1 << 0, 1 << 7  # libxc's flags


class UnknownFunctional(InputError):
    """A name or formula that PySCF cannot read."""


def _flags(term: ctypes.c_void_p) -> int:
    return libxc._itrf.xc_func_info_get_flags(ctypes.c_void_p(libxc._itrf.xc_func_get_info(term)))


def check_functional(xc: Any, numint: Any = None) -> None:
    """Refuse an `xc` that cannot give an energy. A `numint` that does not use libxc is left to judge for itself."""
    if numint is not None and numint.libxc is not libxc:
        return
    try:
        functional = libxc._get_xc(xc)  # unlike parse_xc, it knows the functionals that a user has registered
    except NotImplementedError:
        raise
    except (LookupError, ValueError, TypeError, RuntimeError) as error:
        raise UnknownFunctional(
            f"unknown functional {xc!r:.60}; use one that PySCF knows, such as pbe or b3lyp"
        ) from error
    if numint is not None and "eval_xc" in vars(numint):  # define_xc_ has replaced it
        return
    for number, term in functional.obj_by_id().items():
        name = libxc._itrf.xc_functional_get_name(int(number)).decode()
        subject = name if name == str(xc).lower() else f"{name}, in {xc!r:.60},"
        if not _flags(term) & _HAS_ENERGY:
            raise InputError(
                f"{subject} is a model potential that has no energy; use a functional such as pbe or b3lyp"
            )
        if not _flags(term) & _THREE_DIMENSIONS:
            warnings.warn(f"{subject} is made for electrons in one or two dimensions", stacklevel=2)
    if functional.needs_laplacian:
        raise InputError(
            f"{xc!r:.60} needs the density's Laplacian, which PySCF does not support; "
            "use a meta-GGA such as r2scan or tpss"
        )
    try:
        libxc.rsh_coeff(xc)
    except (KeyError, ValueError, AttributeError, AssertionError) as error:
        raise InputError(
            f"PySCF cannot do the range separation of {xc!r:.60}: it takes erf(omega r)/r, with one omega"
        ) from error
