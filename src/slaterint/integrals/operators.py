"""The table of one-electron operators. `driver.py` computes any row, and `slaterint.pyscf` serves it by its name."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from slaterint.integrals.derived import (
    LAPLACIAN,
    NABLA,
    ONE,
    OWN_R,
    OWN_R_CROSS_NABLA,
    R_CROSS_NABLA,
    Action,
    coordinates,
    then,
)
from slaterint.special.cosines import LEVI_CIVITA
from slaterint.special.powers import plain_index

# A kernel is 1, or 1/|r - C| or its distinct derivatives by C. Its number is the power of 1/r that it grows as.
UNIT, COULOMB, FIELD, FIELD_GRADIENT = range(4)
SYMMETRIC, ANTISYMMETRIC, NEITHER = 1, -1, 0


@dataclass(frozen=True, eq=False)
class Operator:
    """Component c is Σ combine[c, i, j, k] <(bra_i a)| kernel_j |(ket_k b)>. By default, each (i, j, k) in turn."""

    label: str
    pyscf: str | None
    bra: Action = ONE
    kernel: int = UNIT
    ket: Action = ONE
    symmetry: int = SYMMETRIC
    combine: np.ndarray | None = None
    one_center: bool = True  # if not, the integrals between functions on one centre are left as zeros
    gauge: bool = (
        False  # the bra's r, which must be the first index, becomes (A - B) × r/2 between centres A and B
    )
    at_finite_nuclei: bool = False  # its FIELD may be that of a Gaussian nucleus

    @property
    def kernel_components(self) -> int:
        return max(self.kernel * (self.kernel + 1) // 2, 1)

    @functools.cached_property
    def weights(self) -> np.ndarray:
        shape = self.bra.components, self.kernel_components, self.ket.components
        return np.reshape(np.eye(math.prod(shape)) if self.combine is None else self.combine, (-1, *shape))

    @functools.cached_property
    def gain(self) -> float:
        """The most that `combine` makes of an error."""
        return max(float(np.abs(self.weights).sum(axis=(1, 2, 3)).max()), 1.0)


def _every_order(order: int) -> np.ndarray:
    """[xx, xy, xz, yx, ...; the distinct monomial that it is]."""
    powers = [[axes.count(axis) for axis in range(3)] for axes in itertools.product(range(3), repeat=order)]
    return np.eye((order + 1) * (order + 2) // 2)[
        plain_index(*np.transpose(powers)) - plain_index(order, 0, 0)
    ]


_DELTA, _PAIRS = np.eye(3).ravel(), np.eye(9)
_TRACE = np.outer(_DELTA, _DELTA)

OVERLAP = Operator("overlap", "int1e_ovlp")
KINETIC = Operator("kinetic energy", "int1e_kin", ket=LAPLACIAN, combine=np.array(-0.5))
POTENTIAL = Operator("potential", "int1e_rinv", kernel=COULOMB)
MULTIPOLES = [
    Operator("multipoles", f"int1e_{'r' * k}" if k else None, ket=coordinates(k), combine=_every_order(k))
    for k in range(5)
]
MINUS_NABLA = Operator("momentum", "int1e_ipovlp", ket=NABLA, symmetry=ANTISYMMETRIC, combine=-np.eye(3))
ROTATION = Operator("angular momentum", "int1e_cg_irxp", ket=R_CROSS_NABLA, symmetry=ANTISYMMETRIC)
ELECTRIC_FIELD = Operator("field", None, kernel=FIELD)
ELECTRIC_FIELD_GRADIENT = Operator(
    "field gradient", None, kernel=FIELD_GRADIENT, combine=(_PAIRS - _TRACE / 3) @ _every_order(2)
)
PARAMAGNETIC = Operator(
    "paramagnetic integrals",
    "int1e_prinvxp",
    kernel=FIELD,
    ket=NABLA,
    symmetry=ANTISYMMETRIC,
    combine=LEVI_CIVITA,
)
DIAMAGNETIC = Operator(
    "diamagnetic integrals", None, kernel=FIELD, ket=coordinates(1), combine=(_TRACE - _PAIRS) / 2
)
# PySCF's "ip" is ∇ on the bra, which is minus the derivative by its centre.
KINETIC_DERIVATIVE = Operator(
    "derivative of the kinetic energy", "int1e_ipkin", NABLA, UNIT, LAPLACIAN, ANTISYMMETRIC, -np.eye(3) / 2
)
# What a force needs of it: the pairs on one centre, which can diverge for a real n, cancel there.
KINETIC_DERIVATIVE_BETWEEN_CENTERS = replace(KINETIC_DERIVATIVE, pyscf=None, one_center=False)
POTENTIAL_DERIVATIVE = Operator(
    "derivative of the potential", "int1e_iprinv", NABLA, COULOMB, symmetry=NEITHER
)
PVP = Operator("pVp", "int1e_prinvp", NABLA, COULOMB, NABLA, combine=np.eye(3))
# PARAMAGNETIC by parts, for Gaussian charges: their kernel has no derivatives here.
PVXP = Operator("paramagnetic integrals", None, NABLA, COULOMB, NABLA, ANTISYMMETRIC, LEVI_CIVITA)
# As ∇²r = 0, <∇a| r |∇b> is this plus its transpose.
HALF_PRP = Operator("dipole of the gradients", None, coordinates(1), UNIT, LAPLACIAN, NEITHER, -np.eye(3) / 2)


def _gauged(
    label: str, pyscf: str, kernel: int = UNIT, ket: Action = ONE, combine: np.ndarray | float = -1.0
) -> Operator:
    """A gauge-including orbital's derivative by the field brings i (A - B) × r/2. PySCF's "ig" is i times that."""
    whole = np.kron(np.eye(3), combine)
    return Operator(label, pyscf, coordinates(1), kernel, ket, NEITHER, whole, one_center=False, gauge=True)


GAUGE_OVERLAP = _gauged("gauge term of the overlap", "int1e_igovlp")
GAUGE_KINETIC = _gauged("gauge term of the kinetic energy", "int1e_igkin", UNIT, LAPLACIAN, 0.5)
GAUGE_POTENTIAL = _gauged("gauge term of the potential", "int1e_igrinv", COULOMB)
GAUGE_PARAMAGNETIC = _gauged(
    "gauge term of the paramagnetic integrals", "int1e_a01gp", FIELD, NABLA, LEVI_CIVITA.reshape(3, 9)
)
OWN_ROTATION = Operator("angular momentum", "int1e_giao_irjxp", ket=OWN_R_CROSS_NABLA, symmetry=NEITHER)
OWN_DIAMAGNETIC = Operator(
    "diamagnetic integrals", "int1e_giao_a11part", ONE, FIELD, OWN_R, NEITHER, -_PAIRS / 2
)

# For Dirac's equation. In these rows u∘v has four components, u·v and u × v, and Q is the factor of `Operator.gauge`.
PRODUCTS = np.concatenate([np.eye(3)[None], LEVI_CIVITA])  # [component, of u, of v]
PVP_DERIVATIVE = Operator(
    "derivative of pVp", None, then(NABLA, NABLA), COULOMB, NABLA, NEITHER, np.kron(np.eye(3), _DELTA)
)
GAUGE_PVP = Operator(  # [field, ∘]: Q ∇a∘V∇b
    "gauge term of pVp",
    None,
    then(NABLA, coordinates(1)),
    COULOMB,
    NABLA,
    NEITHER,
    np.einsum("xk,qjl->xqkjl", np.eye(3), PRODUCTS),
    one_center=False,
    gauge=True,
)
OWN_PVP = Operator(  # [field, ∘]: (e × r) a∘V∇b, with r from the centre of a
    "magnetic term of pVp",
    None,
    OWN_R,
    COULOMB,
    NABLA,
    NEITHER,
    np.einsum("jxk,qjl->xqkl", LEVI_CIVITA, PRODUCTS),
)
# With the field F = r/r³ of a nucleus: F_j ∂_l; Q_i F_j ∂_l; and F_j r_l, from the centre of b.
FIELD_NABLA = Operator("hyperfine integrals", None, ONE, FIELD, NABLA, NEITHER, at_finite_nuclei=True)
GAUGE_FIELD_NABLA = replace(FIELD_NABLA, bra=coordinates(1), one_center=False, gauge=True)
FIELD_OWN_R = replace(FIELD_NABLA, ket=OWN_R)
SMALL_FIELD_GRADIENT = Operator(  # [ij, ∘]: ∇a∘∇b in the place of ab
    "field gradient",
    None,
    NABLA,
    FIELD_GRADIENT,
    NABLA,
    NEITHER,
    np.einsum("ck,qjl->cqjkl", (_PAIRS - _TRACE / 3) @ _every_order(2), PRODUCTS),
)

TABLE = [
    OVERLAP,
    KINETIC,
    POTENTIAL,
    *MULTIPOLES,
    MINUS_NABLA,
    ROTATION,
    ELECTRIC_FIELD,
    ELECTRIC_FIELD_GRADIENT,
    PARAMAGNETIC,
    DIAMAGNETIC,
    GAUGE_OVERLAP,
    GAUGE_KINETIC,
    GAUGE_POTENTIAL,
    GAUGE_PARAMAGNETIC,
    OWN_ROTATION,
    OWN_DIAMAGNETIC,
    *(PVP_DERIVATIVE, GAUGE_PVP, OWN_PVP, FIELD_NABLA, GAUGE_FIELD_NABLA, FIELD_OWN_R, SMALL_FIELD_GRADIENT),
    replace(PARAMAGNETIC, pyscf="int1e_ia01p"),
    KINETIC_DERIVATIVE,
    POTENTIAL_DERIVATIVE,
    PVP,
    Operator("second moment", "int1e_r2", ket=coordinates(2), combine=_DELTA @ _every_order(2)),
    Operator(
        "diamagnetic integrals", "int1e_cg_a11part", kernel=FIELD, ket=coordinates(1), combine=-_PAIRS / 2
    ),
]

# Those of two electrons, (a b|cd) and (a b|P), by what acts on a. The modules `*_derivatives.py` compute them.
# Those named "ig" then take minus the factor of `Operator.gauge`.
TWO_ELECTRON = {"int2e": ONE, "int2e_ip1": NABLA, "int2e_ig1": coordinates(1)}
THREE_INDEX = {"int3c2e": ONE, "int3c2e_ip1": NABLA, "int3c2e_ig1": coordinates(1)}
