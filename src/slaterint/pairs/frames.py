"""A pair's own frame, with the bond along z, and the rotations back from it."""

import math

import numpy as np

from slaterint.jit import helper
from slaterint.pairs.tables import Tables
from slaterint.special.boys import hermite_count, hermite_index


@helper
def bond_frame(start: np.ndarray, end: np.ndarray, distance: float) -> np.ndarray:
    """Orthonormal rows x, y, z, with z pointing from `start` to `end`."""
    x, y, z = 0.0, 0.0, 1.0
    if distance > 0:
        x, y, z = (
            (end[0] - start[0]) / distance,
            (end[1] - start[1]) / distance,
            (end[2] - start[2]) / distance,
        )
    # The reflection that takes the z axis to the bond or to its opposite, whichever is further away.
    sign = math.copysign(1.0, z)
    scale = 1 / (1 + abs(z))
    frame = np.zeros((3, 3))
    frame[0, 0], frame[0, 1], frame[0, 2] = 1 - x * x * scale, -x * y * scale, -sign * x
    frame[1, 0], frame[1, 1], frame[1, 2] = -x * y * scale, 1 - y * y * scale, -sign * y
    frame[2, 0], frame[2, 1], frame[2, 2] = x, y, z
    return frame


@helper
def monomial_rotation(tables: Tables, frame: np.ndarray, order: int) -> np.ndarray:
    """[outer, inner]: each monomial outside the frame as a sum of monomials inside, by Hermite index.

    Derivatives ∂x^t ∂y^u ∂z^v transform in the same way.
    """
    powers = tables.powers
    rotation = np.zeros((hermite_count(order), hermite_count(order)))
    rotation[0, 0] = 1.0
    for outer in range(1, hermite_count(order)):
        t, u, v = powers[outer, 0], powers[outer, 1], powers[outer, 2]
        axis = 0 if t else (1 if u else 2)
        parent = hermite_index(t - (axis == 0), u - (axis == 1), v - (axis == 2))
        for inner in range(hermite_count(t + u + v - 2), hermite_count(t + u + v - 1)):
            for along in range(3):
                raised = hermite_index(
                    powers[inner, 0] + (along == 0),
                    powers[inner, 1] + (along == 1),
                    powers[inner, 2] + (along == 2),
                )
                rotation[outer, raised] += frame[along, axis] * rotation[parent, inner]
    return rotation


@helper
def harmonic_rotation(tables: Tables, frame: np.ndarray, max_l: int) -> np.ndarray:
    """[l, outer m, inner m]: each real harmonic outside the frame as a sum of those inside."""
    monomial = monomial_rotation(tables, frame, max_l)
    rotation = np.zeros((max_l + 1, 2 * max_l + 1, 2 * max_l + 1))
    for l in range(max_l + 1):
        first, count = hermite_count(l - 1), (l + 1) * (l + 2) // 2
        for outer in range(2 * l + 1):
            for j in range(count):
                coefficient = 0.0
                for i in range(count):
                    coefficient += tables.harmonics[l, outer, i] * monomial[first + i, first + j]
                for inner in range(2 * l + 1):
                    rotation[l, outer, inner] += coefficient * tables.harmonics_inverse[l, inner, j]
    return rotation
