"""What x/r, y/r and z/r, and r × ∇, make of the real spherical harmonics."""

import functools

import numpy as np

from slaterint.special.harmonics import complex_from_real

LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


@functools.cache
def cosines(to_l: int, from_l: int) -> np.ndarray:
    """[axis, m', m] = ∫ Y_(to_l, m') (x_axis / r) Y_(from_l, m) over the sphere, for degrees that differ by 1."""
    if to_l < from_l:
        return cosines(from_l, to_l).transpose(0, 2, 1)
    l, m = from_l, np.arange(-from_l, from_l + 1)
    plus, minus, z = np.zeros((3, 2 * l + 3, 2 * l + 1))  # x + iy, x - iy and z, in complex harmonics
    plus[l + m + 2, l + m] = -np.sqrt((l + m + 1) * (l + m + 2))
    minus[l + m, l + m] = np.sqrt((l - m + 1) * (l - m + 2))
    z[l + m + 1, l + m] = np.sqrt((l + 1) ** 2 - m**2)
    axes = np.array([(plus + minus) / 2, (plus - minus) / 2j, z]) / np.sqrt((2 * l + 1) * (2 * l + 3))
    return (complex_from_real(l + 1) @ axes @ complex_from_real(l).conj().T).real


def cosine_product(l: int, powers: tuple[int, int, int]) -> dict[int, np.ndarray]:
    """{l': [m', m]}: Y_lm times the cosines to these powers, in the harmonics of each degree l'."""
    terms = {l: np.eye(2 * l + 1)}
    for axis in np.repeat(range(3), powers):
        lower, terms = terms, {}
        for own, matrix in lower.items():
            for other in (own - 1, own + 1) if own else (1,):
                terms[other] = terms.get(other, 0) + cosines(other, own)[axis] @ matrix
    return terms


def rotation_generators(l: int) -> np.ndarray:
    """[axis, m', m] = <Y_lm'| r × ∇ |Y_lm>."""
    if l == 0:
        return np.zeros((3, 1, 1))
    return (2 * l + 1) * np.einsum("ijk,jab,kbc->iac", LEVI_CIVITA, cosines(l, l - 1), cosines(l - 1, l))
