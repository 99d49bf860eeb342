"""Symmetric and antisymmetric matrices, from integrals in which the operator has acted on the ket."""

import numpy as np

from slaterint.basis.real_form import RealForm


def by_function(form: RealForm, values: list) -> np.ndarray:
    """One value for each shell, repeated for its functions."""
    return np.repeat(values, [2 * shell.l + 1 for shell in form.shells], axis=0)


def offsets(form: RealForm, origin: np.ndarray) -> np.ndarray:
    """[axis, function]: its centre, from `origin`."""
    return (by_function(form, [shell.center for shell in form.shells]) - origin).T


def _ket_is_softer(form: RealForm) -> np.ndarray:
    rank = np.argsort(np.argsort(by_function(form, [shell.zeta for shell in form.shells]), kind="stable"))
    return rank[:, None] > rank


def _completed(kept: np.ndarray, integrals: np.ndarray, sign: int) -> np.ndarray:
    result = np.where(kept, integrals, sign * integrals.swapaxes(-1, -2))
    if sign < 0:
        np.einsum("...ii->...i", result)[:] = 0.0
    return result


def from_softer_kets(form: RealForm, integrals: np.ndarray, sign: int = 1) -> np.ndarray:
    """For derivatives: on the function with the smaller exponent they lose no digits to cancellation."""
    return _completed(_ket_is_softer(form), integrals, sign)


def from_tighter_kets(form: RealForm, integrals: np.ndarray, sign: int = 1) -> np.ndarray:
    """For coordinates, which are measured from the ket's centre: the product lies near the tighter function."""
    return _completed(_ket_is_softer(form).T, integrals, sign)
