"""One numbering for monomials x^i y^j z^k and derivatives ∂x^i ∂y^j ∂z^k: by degree, then as xx, xy, xz, yy, yz, zz."""

from typing import Any

import numpy as np

from slaterint.runtime.jit import inline
from slaterint.special.harmonics import monomials

POWERS_OF = np.concatenate([monomials(degree) for degree in range(12)])


@inline
def power_count(degree: int) -> int:
    """The number of monomials up to a degree."""
    return (degree + 1) * (degree + 2) * (degree + 3) // 6


def plain_index(i: Any, j: Any, k: Any) -> Any:
    """The number of a monomial, for integers or arrays of them."""
    degree = i + j + k
    return degree * (degree + 1) * (degree + 2) // 6 + (j + k) * (j + k + 1) // 2 + k


power_index = inline(plain_index)
