"""The derivative, gauge and range-separated integrals of one seed, against libcint: each error in units of `tol`."""

import gaussian_route
import numpy as np
import references
from pyscf import df
from random_cases import log_uniform, random_fit, random_pair, random_quartet

import slaterint as si
from slaterint.basis.real_form import real_form
from slaterint.basis.shells import norm
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals import operators
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.two_electron.three_index_gradient import packed_weights, three_index_gradient

ONE_ELECTRON = [
    f"int1e_{name}" for name in ("ipkin", "iprinv", "igovlp", "igkin", "a01gp", "giao_irjxp", "giao_a11part")
]
OF_GAUSSIAN_CHARGES = [operators.POTENTIAL, operators.PVP, operators.POTENTIAL_DERIVATIVE]


def _omega(seed):
    return log_uniform(np.random.default_rng([seed, 6]), 0.05, 5) * (-1) ** seed


def _ratio(found, expected, tol):
    return np.abs(found - expected).max() / max(np.abs(expected).max(), 1) / tol


def _norms(shells):
    norms = np.repeat([norm(shell) for shell in shells], [2 * shell.l + 1 for shell in shells])
    return np.outer(norms, norms)


def _by_name(mole, name, points):
    if "rinv" in name or name in ("int1e_a01gp", "int1e_giao_a11part"):
        return np.array([mole.set_rinv_origin(point).intor(name) for point in points])
    return mole.intor(name)[None]


def one_electron(seed, tol, wide=False, max_l=3):
    """libcint's sums for a tight function can be all rounding, so it judges only where two lengths of them agree."""
    a, b, points = random_pair(seed, max_l, wide, wide)
    moles = [gaussian_route.shells_mole([a, b], digits) for digits in (20, 24)]
    basis, norms, ratios = si.Basis([a, b]), _norms([a, b]), {}
    for row in (row for row in operators.TABLE if row.pyscf in ONE_ELECTRON):
        if row is operators.KINETIC_DERIVATIVE and wide and a.center == b.center:
            continue  # it may diverge
        found = evaluate(row, basis, points=points if row.kernel else points[:1], origin=(0, 0, 0), tol=tol)
        short, long = (_by_name(mole, row.pyscf, points) for mole in moles)
        for blocks in zip(
            *((own / norms)[..., : 2 * a.l + 1, 2 * a.l + 1 :] for own in (found, short, long)), strict=True
        ):
            if _ratio(*blocks[1:], tol) < 0.1:
                ratios[row.pyscf] = max(ratios.get(row.pyscf, 0.0), _ratio(blocks[0], blocks[2], tol))
    return ratios


def _with_gaussian_charge(mole, name, point, exponent):
    with mole.with_rinv_origin(point), mole.with_rinv_zeta(exponent):
        return mole.intor(name).reshape(-1, mole.nao, mole.nao)


def at_nuclei(seed, tol, wide=False, max_l=2):
    """pVp of points, and each row of Gaussian charges: nuclei on the centres, and any width elsewhere."""
    a, b, points = random_pair(seed, max_l, wide, wide)
    rng = np.random.default_rng([seed, 7])
    widths = [log_uniform(rng, 1e8 if k < 3 else 1e-2, 3e9) for k in range(len(points))]
    moles = [gaussian_route.shells_mole([a, b], digits) for digits in (22, 27)]
    basis, norms, ratios = si.Basis([a, b]), _norms([a, b]), {}
    cases = [(operators.PVP, np.zeros(len(points)))] + [(row, widths) for row in OF_GAUSSIAN_CHARGES]
    for row, exponents in cases:
        try:
            found = evaluate(row, basis, points=points, exponents=exponents, origin=(0, 0, 0), tol=tol)
        except si.InputError:
            assert not any(exponents)  # only a point's pVp can diverge
            continue
        name = row.pyscf + " of Gaussian charges" * any(exponents)
        for own, point, exponent in zip(found, points, exponents, strict=True):
            short, long = (_with_gaussian_charge(mole, row.pyscf, point, exponent) for mole in moles)
            blocks = [(one / norms)[..., : 2 * a.l + 1, 2 * a.l + 1 :] for one in (own, short, long)]
            if _ratio(*blocks[1:], tol) < 0.1:
                ratios[name] = max(ratios.get(name, 0.0), _ratio(blocks[0], blocks[2], tol))
    return ratios


def three_index(seed, tol, wide=False):
    shells, auxiliary = random_fit(seed, wide)
    mole, other, norms = (
        gaussian_route.shells_mole(shells, 22),
        gaussian_route.auxiliary_mole(auxiliary),
        _norms(shells)[..., None],
    )
    found = references.acted_three_index("int3c2e_ip1", shells, auxiliary, tol)
    ratios = {"int3c2e_ip1": _ratio(found / norms, df.incore.aux_e2(mole, other, "int3c2e_ip1") / norms, tol)}
    centers = np.repeat([shell.center for shell in shells], [2 * shell.l + 1 for shell in shells], axis=0)
    found = references.acted_three_index("int3c2e_ig1", shells, auxiliary, tol / (1 + np.ptp(centers)))
    found = np.cross(centers[:, None, None] - centers[:, None], found, axisb=0, axisc=0) / -2
    ratios["int3c2e_ig1"] = _ratio(found / norms, df.incore.aux_e2(mole, other, "int3c2e_ig1") / norms, tol)
    omega = _omega(seed)
    with mole.with_range_coulomb(abs(omega)):  # libcint's own erfc has fewer digits
        expected = df.incore.aux_e2(mole, other)
    expected = expected if omega > 0 else df.incore.aux_e2(mole, other) - expected
    found = si.three_index(si.Basis(shells), auxiliary, omega=omega, tol=tol).transpose(1, 2, 0)
    return ratios | {"int3c2e with omega": _ratio(found / norms, expected / norms, tol)}


def fitted_force(seed, tol, wide=False):
    return {"sums of int3c2e_ip1": weighted_slopes(*random_fit(seed, wide), tol, seed)}


def weighted_slopes(shells, auxiliary, tol, seed=0, omega=0.0, size=1.0):
    """With uneven random weights, whose norm is about `size`. Each shell has an owner of its own."""
    mole, other = gaussian_route.shells_mole(shells, 22), gaussian_route.auxiliary_mole(auxiliary)
    with mole.with_range_coulomb(abs(omega)):
        slopes = df.incore.aux_e2(mole, other, "int3c2e_ip1")
    slopes = slopes if omega >= 0 else df.incore.aux_e2(mole, other, "int3c2e_ip1") - slopes
    rng, owners = (
        np.random.default_rng([seed, 8]),
        np.repeat(range(len(shells)), [2 * s.l + 1 for s in shells]),
    )
    sizes = 10 ** rng.uniform(-3, 0, len(shells))[owners]
    weights = rng.normal(size=slopes.shape[1:]) * sizes[:, None, None]
    weights = (weights + weights.swapaxes(0, 1)) / np.linalg.norm(weights) / 2 / _norms(shells)[..., None]
    form = real_form(si.Basis(shells))
    packed, request = packed_weights(form, size * weights[np.tril_indices(len(owners))]), Request(tol, omega)
    found = [own / size for own in three_index_gradient(form, owners, auxiliary, packed, request, None)]
    expected = -2 * np.einsum("xabp,abp->ax", slopes, weights), 2 * np.einsum("xabp,abp->px", slopes, weights)
    by_owner = np.eye(len(shells))[:, owners]
    return _ratio(*(np.vstack([by_owner @ own[0], own[1]]) for own in (found, expected)), tol / size)


def two_electron(seed, tol, wide=False, total_l=3, digits=13):
    shells, omega = random_quartet(seed, total_l, wide), _omega(seed)
    mole = gaussian_route.shells_mole(shells, digits)
    expected = gaussian_route.named(mole, "int2e_ip1", shells)
    ratios = {"int2e_ip1": _ratio(references.acted_block("int2e_ip1", shells, tol), expected, tol)}
    apart = np.subtract(shells[0].center, shells[1].center)
    found = references.acted_block("int2e_ig1", shells, tol / (1 + np.abs(apart).sum()))
    expected = gaussian_route.named(mole, "int2e_ig1", shells)
    ratios["int2e_ig1"] = _ratio(np.cross(apart, found, axisb=0, axisc=0) / -2, expected, tol)
    expected = gaussian_route.named(mole, "int2e", shells, abs(omega))
    expected = expected if omega > 0 else gaussian_route.named(mole, "int2e", shells) - expected
    return ratios | {
        "int2e with omega": _ratio(references.quartet_block(shells, omega=omega, tol=tol), expected, tol)
    }
