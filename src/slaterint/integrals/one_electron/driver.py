"""Computes any row of the table of one-electron operators, between one basis and itself or another."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron import kernels, matrices
from slaterint.engine.pairs.groups import Demand, function_count
from slaterint.engine.pairs.job import plan_matrix
from slaterint.integrals import divergence
from slaterint.integrals.derived import ONE, Derived, crossed, function_centers
from slaterint.integrals.one_electron import rounding, short_range, tight_pvp
from slaterint.integrals.one_electron.short_range import ShortRanged
from slaterint.integrals.one_electron.tight_kinetic import refine_kinetic
from slaterint.integrals.operators import (
    COULOMB,
    FIELD,
    FIELD_GRADIENT,
    KINETIC,
    PARAMAGNETIC,
    PVP,
    PVXP,
    UNIT,
    Operator,
)
from slaterint.integrals.tolerances import (
    DEFAULT_TOL,
    accuracy_between,
    checked_charges,
    checked_exponents,
    checked_origin,
)
from slaterint.runtime import checks, parallel

# The error estimates are least sure with no operator, where integrals also cost little, and with the sharpest one.
_MARGINS = {UNIT: 4.0, FIELD_GRADIENT: 3.0}
_FEW_CHARGES = 20.0  # a smaller total gains too little from being weighed by distance
_EXTENT = 8.0  # times 1/ζ: charges further from a function than this weigh less in its errors


class _Setting(NamedTuple):
    points: np.ndarray
    charges: np.ndarray | None  # if they are given, the points are summed with them
    exponents: np.ndarray  # of a Gaussian charge at each point, or 0
    origin: np.ndarray
    accuracy: float
    executor: Executor | None
    short_ranged: Sequence[ShortRanged] = ()  # added to the sum over the charges


def _effective_charge(forms: tuple[RealForm, RealForm], points: np.ndarray, charges: np.ndarray) -> float:
    """How many unit charges at close range could do as much to the error of an element."""
    if (total := float(np.abs(charges).sum())) <= _FEW_CHARGES:
        return max(total, 1.0)
    shells = [shell for form in forms for shell in form.shells]
    extent, largest = _EXTENT / min(term.zeta for shell in shells for term in shell.terms), 1.0
    centers = np.array(list({shell.center: None for shell in shells}))
    for span in parallel.spans(len(centers), 1 + 10_000 // (1 + len(points))):
        distances = np.sqrt(((points - centers[span, None]) ** 2).sum(axis=2))
        largest = max(largest, (np.abs(charges) * extent / np.maximum(distances, extent)).sum(axis=1).max())
    return float(largest)


def _fill_points(
    operator: Operator, bra: Derived, ket: Derived | None, setting: _Setting, out: np.ndarray
) -> None:
    matrix = plan_matrix(bra.shells, ket and ket.shells, Demand(setting.accuracy, operator.kernel))
    if not operator.one_center:
        ends = matrix.groups.center[matrix.pairs[:, :2]]
        matrix = matrix._replace(pairs=matrix.pairs[(ends[:, 0] != ends[:, 1]).any(axis=1)])
    kind = kernels.EACH_POINT if setting.charges is None else kernels.SUM_OVER_CHARGES
    charged = np.column_stack(
        [setting.points, np.ones(len(out)) if setting.charges is None else setting.charges]
    )
    sources = kernels.Sources(
        kernels.OVERLAP if operator.kernel == UNIT else kind,
        charged[charged[:, 3] != 0],
        max(operator.kernel - 1, 0),
    )
    matrices.fill(operator.label, matrix, sources, out, setting.executor)


def _fill(operator: Operator, bra: Derived, ket: Derived | None, setting: _Setting, out: np.ndarray) -> None:
    """out[point, the kernel's component, a, b] between the derived shells. ket=None means the bra's.

    A Gaussian charge as small as a nucleus is a point, and a correction of short range.
    """
    shells, exponents = [*bra.shells, *(ket.shells if ket else ())], setting.exponents.copy()
    sources = [(0, source) for source in setting.short_ranged]
    for k in np.flatnonzero(exponents).tolist():
        point, is_field = setting.points[k], operator.kernel == FIELD
        if is_field or short_range.is_exact(shells, point, exponents[k]):
            target, charge = (k, 1.0) if setting.charges is None else (0, setting.charges[k])
            sources.append((target, short_range.smearing(shells, point, exponents[k], charge, is_field)))
            exponents[k] = 0.0
    _fill_charges(operator, bra, ket, setting._replace(exponents=exponents), out)
    for target, source in sources:
        short_range.add(bra.shells, ket and ket.shells, source, out[target], operator.one_center)


def _fill_charges(
    operator: Operator, bra: Derived, ket: Derived | None, setting: _Setting, out: np.ndarray
) -> None:
    if not (wide := setting.exponents > 0).any():
        return _fill_points(operator, bra, ket, setting, out)
    from slaterint.integrals.one_electron import gaussian_charges

    if setting.charges is None:
        charges, targets = np.ones(wide.sum()), np.flatnonzero(wide)
        if not wide.all():
            sharp = out[~wide]
            _fill_points(operator, bra, ket, setting._replace(points=setting.points[~wide]), sharp)
            out[~wide] = sharp
    else:
        charges, targets = setting.charges[wide], np.zeros(wide.sum(), int)
        _fill_points(operator, bra, ket, setting._replace(charges=setting.charges * ~wide), out)
    sources = gaussian_charges.Gaussians(setting.points[wide], setting.exponents[wide], charges, targets)
    gaussian_charges.add_potentials(
        bra.shells,
        ket and ket.shells,
        sources,
        setting.accuracy,
        out[:, 0],
        setting.executor,
        operator.one_center,
    )


def _one_way(operator: Operator, left: RealForm, right: RealForm, setting: _Setting) -> np.ndarray:
    """[point, component, a, b] in the real forms, just as the row states it."""
    bra = operator.bra.derive(left.shells, setting.origin)
    mirrored = left is right and operator.bra is operator.ket
    ket = bra if mirrored else operator.ket.derive(right.shells, setting.origin)
    weights, summed = operator.weights, setting.charges is not None
    count = 1 if summed else len(setting.points)
    plain = operator.combine is None and operator.bra is operator.ket is ONE

    advice = "pass fewer points at a time, or a smaller basis" if count > 1 else "use a smaller basis"
    shape = count, operator.kernel_components, function_count(bra.shells), function_count(ket.shells)
    final = count, len(weights), left.size, right.size
    working = 0 if plain else 2 + 2 * math.prod(shape[1:]) / math.prod(final[1:])
    copies = max(left.copies, right.copies) + working
    checks.room(f"the {operator.label}", tuple(size for size in final if size != 1), advice, copies)
    raw = checks.zeros(f"the {operator.label}", shape, advice)

    gain = bra.gain * ket.gain * operator.gain * _MARGINS.get(operator.kernel, 1.0)
    _fill(operator, bra, None if mirrored else ket, setting._replace(accuracy=setting.accuracy / gain), raw)
    if plain:
        return raw

    out = np.zeros(final)
    for i, j in np.argwhere(weights.any(axis=(0, 3))).tolist():
        half = bra.combine(raw[:, j], i, -2)
        for k in np.flatnonzero(weights[:, i, j].any(axis=0)).tolist():
            part = ket.combine(half, k, -1)
            for component in np.flatnonzero(weights[:, i, j, k]):
                out[:, component] += weights[component, i, j, k] * part
    if operator.gauge:
        moments = out.reshape(count, 3, -1, left.size, right.size).swapaxes(0, 1)
        gauged = crossed(moments, function_centers(left.shells), function_centers(right.shells))
        out = gauged.swapaxes(0, 1).reshape(final)
    return out


def _exponents(form: RealForm) -> np.ndarray:
    return np.repeat([shell.zeta for shell in form.shells], [2 * shell.l + 1 for shell in form.shells])


def _both_ways(operator: Operator, left: RealForm, right: RealForm, setting: _Setting) -> np.ndarray:
    """A symmetry lets each element choose the function that is acted on.

    A derivative loses no digits on the softer one. A coordinate loses none on the tighter, near which the product lies.
    """
    forward = _one_way(operator, left, right, setting)
    if not operator.symmetry or operator.bra is operator.ket is ONE:
        return forward
    sign = 1 if operator.ket.differentiates else -1
    excess = sign * np.subtract.outer(_exponents(left), _exponents(right))
    kept = (excess > 0) | np.tril(excess == 0) if left is right else excess >= 0
    if left is not right and (operator.bra is operator.ket or kept.all()):
        return forward
    backward = forward if left is right else _one_way(operator, right, left, setting)
    result = np.where(kept, forward, operator.symmetry * backward.swapaxes(-1, -2))
    if operator.symmetry < 0 and left is right:
        np.einsum("...ii->...i", result)[:] = 0.0
    return result


def _refine_pvp(forms: tuple[RealForm, RealForm], setting: _Setting, tol: float, out: np.ndarray) -> None:
    """Mend the blocks of tight functions that have a charge on their centre."""
    centers = [function_centers(form.shells) for form in forms]
    for center in dict.fromkeys(shell.center for shell in forms[0].shells):
        own = [form._replace(shells=tuple(s for s in form.shells if s.center == center)) for form in forms]
        if not own[1].shells or not (on := (setting.points == center).all(axis=1)).any():
            continue
        charge = 1.0 if setting.charges is None else float(setting.charges[on].sum())
        tightest = max(shell.zeta for form in own for shell in form.shells)
        if tight_pvp.ROUNDING * abs(charge) * tightest**3 <= tol:
            continue
        block = np.ix_(*((places == center).all(axis=1) for places in centers))
        if setting.charges is None:
            rest = np.zeros((own[0].size, own[1].size))
            matrices_on = [(out[k, 0], not setting.exponents[k]) for k in np.flatnonzero(on)]
        else:
            others = setting._replace(charges=setting.charges * ~on, exponents=setting.exponents * ~on)
            rest = _both_ways(PVP, own[0], own[forms[0] is not forms[1]], others)[0, 0]
            matrices_on = [(out[0, 0], not setting.exponents[on].any())]
        for matrix, is_point in matrices_on:
            matrix[block] = tight_pvp.refined(
                own[0].shells, own[1].shells, matrix[block], rest, charge, is_point, tol
            )


def evaluate(
    operator: Operator,
    basis: Basis,
    ket: Basis | None = None,
    *,
    points: ArrayLike = ((0, 0, 0),),
    charges: ArrayLike | None = None,
    exponents: ArrayLike | None = None,
    origin: ArrayLike | None = None,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
    short_ranged: Sequence[ShortRanged] = (),
) -> np.ndarray:
    """[point, component, a, b]. With `charges` there is one point: the sum over them.

    `exponents` spreads each point's charge as exp(-exponent r²), unless it is 0. `short_ranged` adds to the sum.
    """
    left = real_form(basis)
    right = left if ket is None else real_form(ket, "ket")
    forms = left, right
    accuracy = accuracy_between(left, right, tol)
    places, sizes = (
        (checks.points("points", points), None) if charges is None else checked_charges(points, charges)
    )
    center = np.zeros(3) if origin is None else checked_origin(forms, origin)
    widths = checked_exponents(exponents, len(places))
    if widths.any() and operator.kernel != COULOMB and not operator.at_finite_nuclei:
        if operator is not PARAMAGNETIC:
            raise NotImplementedError(f"the {operator.label} of a Gaussian charge is not available")
        operator = PVXP
    singular = (widths == 0) & (True if sizes is None else sizes != 0)
    divergence.check_operator(operator, forms, np.where(singular[:, None], places, np.inf))
    share = 1.0 if sizes is None else _effective_charge(forms, places, sizes)
    setting = _Setting(places, sizes, widths, center, accuracy / share, executor, short_ranged)
    out = _both_ways(operator, left, right, setting)
    if operator is KINETIC:
        refine_kinetic(left.shells, right.shells, out[0, 0], accuracy)
    if operator is PVP:
        _refine_pvp(forms, setting, accuracy, out)
        rounding.warn_of_distant_charges(forms, places, sizes, tol)
        rounding.warn_of_steep_functions(forms, widths, tol)
    rounding.warn_of_tight_functions(operator, forms, places, None if origin is None else center, tol)
    return right.to_basis(left.to_basis(out, (2,), ()), (), (3,))
