"""The radial factor R of a shell of the real form, whose functions are R(r) r^l Y_lm."""

import numpy as np

from slaterint.basis.real_form import Radial


def radial_factor(shell: Radial, radii: np.ndarray) -> np.ndarray:
    total = np.zeros(radii.shape)
    for term in shell.terms:
        x = term.zeta * radii
        total += np.polyval(term.polynomial[::-1], x) * x**term.lowest * np.exp(-x)
    return total


def shape_of(shell: Radial) -> tuple:
    """Equal for shells that differ only in their centres."""
    return shell.l, *((term.zeta, term.lowest, term.polynomial.tobytes()) for term in shell.terms)
