"""What a functional's name stands for. It is checked before libxc meets it, which ends the process on some."""

import ctypes
import re
import warnings

from pyscf.dft import libxc
from pyscf.dft.numint import NumInt

from slaterint.errors import InputError
from slaterint.pyscf.mole.record import MeanField

_HAS_ENERGY, _THREE_DIMENSIONS = 1 << 0, 1 << 7  # libxc's flags
# Names that PySCF refuses, or takes without their dispersion or with another's, and what it must be given for them.
_SPELLINGS = {
    r"(hyb_gga_xc_)?wb97x[-_]?d3(zero|\(0\))?": "wb97xd3-d3zero:wb97x",
    r"wb97x[-_]d": "wb97xd",
    r"b97-(d3.+)": r"b97d-\1",
    r"(gga_xc_)?b973c": "b97-3c",
}
_DOUBLE_HYBRID = r"w?b2\w*-?plyp|m?pw2-?plyp|(rev)?d[so]d-|xyg|pwpb95|ptpss|wb97[mx][-(]2|.*(0-2|[0i-]dh)\b"


class UnknownFunctional(InputError):
    """A name or formula that PySCF cannot read."""


def _flags(term: ctypes.c_void_p) -> int:
    return libxc._itrf.xc_func_info_get_flags(ctypes.c_void_p(libxc._itrf.xc_func_get_info(term)))


def _name(number: int) -> str:
    return (libxc._itrf.xc_functional_get_name(int(number)) or b"").decode()


def respelled(xc: str) -> str:
    for pattern, meant in _SPELLINGS.items():
        if match := re.fullmatch(pattern, str(xc).lower().replace(" ", "")):
            return match.expand(meant)
    return xc


def notice(xc: str) -> str | None:
    """For the names that mean a whole functional in other programs, and half of one in PySCF."""
    if (name := str(xc).lower()) not in ("lda", "vwn3", "vwn5", "vwnrpa"):
        return None
    return (
        f"{xc} is {'exchange' if name == 'lda' else 'correlation'} alone, as in PySCF; the LDA of ADF and most "
        f"programs is 'lda,vwn'. To keep this one without a warning, write {_name(libxc.XC_CODES[name.upper()])}"
    )


def components(mf: MeanField) -> dict[str, float]:
    """libxc's functionals with their weights. There are none in Hartree-Fock, or in an integrator of the user's."""
    numint = vars(mf).get("_numint")
    if numint is None or numint.libxc is not libxc or "eval_xc" in vars(numint):
        return {}
    functional = libxc._get_xc(mf.xc)
    return {_name(k): float(weight) for k, weight in zip(functional.fn_ids, functional.facs, strict=True)}


def check_functional(xc: str, numint: NumInt | None = None) -> None:
    """Refuse an `xc` that cannot give an energy. A `numint` that does not use libxc is left to judge for itself."""
    if numint is not None and numint.libxc is not libxc:
        return
    try:
        functional = libxc._get_xc(xc)  # unlike parse_xc, it knows the functionals that a user has registered
    except NotImplementedError:
        raise
    except (LookupError, ValueError, TypeError, RuntimeError) as error:
        if re.match(_DOUBLE_HYBRID, str(xc).lower()):
            raise InputError(
                f"{xc!r:.60} is a double hybrid, whose MP2 part PySCF's Kohn-Sham classes lack; use a hybrid or mp2"
            ) from error
        raise UnknownFunctional(
            f"unknown functional {xc!r:.60}; use one that PySCF knows, such as pbe or b3lyp"
        ) from error
    if numint is not None and "eval_xc" in vars(numint):  # define_xc_ has replaced it
        return
    for number, term in functional.obj_by_id().items():
        if not (name := _name(number)):
            raise UnknownFunctional(f"libxc has no functional of number {number}, as in {xc!r:.60}")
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


def uses_tau(xc: object) -> bool:
    """A name that is wrong gets its error when the SCF starts."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return libxc.xc_type(xc) == "MGGA"
    except Exception:
        return False
