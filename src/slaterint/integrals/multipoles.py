"""Multipoles, momentum and angular momentum: overlaps with shells that the operator has acted on."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, block_diagonal, mix, real_form
from slaterint.basis.shells import Basis
from slaterint.integrals import derived, one_sided
from slaterint.integrals.moments import overlaps
from slaterint.integrals.tolerances import DEFAULT_TOL, accuracy_for, checked_origin
from slaterint.runtime import checks
from slaterint.special.cosines import rotation_generators
from slaterint.special.powers import plain_index

MAX_ORDER = 4
_ADVICE = "use a smaller basis"


def multipole(
    basis: Basis, order: int = 1, origin: ArrayLike = (0, 0, 0), *, tol: float = DEFAULT_TOL
) -> np.ndarray:
    """<a| r_i r_j ... |b> with `order` (0 to 4) factors, and r measured from `origin` (bohr).

    Shape (3**order, n, n). The last index runs fastest: xx, xy, xz, yx, ...
    """
    form, order = real_form(basis), checks.integer("order", order, 0, MAX_ORDER)
    offsets = one_sided.offsets(form, checked_origin(form, origin))
    accuracy = accuracy_for(form, tol) / (derived.GAIN * (1 + np.abs(offsets).max()) ** order)
    out = checks.zeros("the multipoles", (3**order, form.size, form.size), _ADVICE, form.copies + 1)
    ket = derived.times_monomials(form.shells, order)
    integrals = overlaps("multipoles", form, ket.shells, accuracy)
    components = list(itertools.product(range(3), repeat=order))
    for matrix, axes in zip(out, components, strict=True):
        if axes != (ascending := tuple(sorted(axes))):  # yx is xy, which came before it
            matrix[:] = out[components.index(ascending)]
            continue
        powers = [axes.count(axis) for axis in range(3)]
        for own in itertools.product(*(range(power + 1) for power in powers)):
            shift = math.prod(
                math.comb(p, k) * x ** (p - k) for p, k, x in zip(powers, own, offsets, strict=True)
            )
            matrix += shift * ket.combine(integrals, plain_index(*own))
        matrix[:] = one_sided.from_tighter_kets(form, matrix)
    return form.to_basis(out, (1,), (2,))


def _nabla(form: RealForm, accuracy: float) -> np.ndarray:
    checks.room("the momentum", (3, form.size, form.size), _ADVICE, form.copies + 5)
    ket = derived.gradient(form.shells)
    integrals = overlaps("momentum", form, ket.shells, accuracy / derived.GAIN)
    return one_sided.from_softer_kets(form, np.array([ket.combine(integrals, axis) for axis in range(3)]), -1)


def momentum(basis: Basis, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a| -i∇ |b>. Complex and Hermitian, of shape (3, n, n)."""
    form = real_form(basis)
    return -1j * form.to_basis(_nabla(form, accuracy_for(form, tol)), (1,), (2,))


def angular_momentum(basis: Basis, origin: ArrayLike = (0, 0, 0), *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a| -i (r - origin) × ∇ |b>, with `origin` in bohr. Complex and Hermitian, of shape (3, n, n)."""
    form = real_form(basis)
    accuracy = accuracy_for(form, tol)
    offsets = one_sided.offsets(form, checked_origin(form, origin))
    nabla = _nabla(form, accuracy / (1 + 4 * np.abs(offsets).max()))
    out, overlap = np.cross(offsets[:, None], nabla, axis=0), overlaps("overlap", form, None, accuracy / 16)
    for axis in range(3):
        out[axis] += mix(
            overlap, 1, block_diagonal([rotation_generators(shell.l)[axis] for shell in form.shells])
        )
    return -1j * form.to_basis(one_sided.from_tighter_kets(form, out, -1), (1,), (2,))
