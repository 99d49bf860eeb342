"""Molecular integrals over Slater-type orbitals."""

from slaterint.basis.shells import Basis, Shell
from slaterint.errors import AccuracyError, InputError

__version__ = "0.1.0"

__all__ = ["AccuracyError", "Basis", "InputError", "Shell"]
