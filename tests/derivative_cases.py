"""The derivative and range-separated integrals of one seed, against libcint: each error in units of `tol`."""

import gaussian_route
import numpy as np
import references
from pyscf import df
from random_cases import log_uniform, random_fit, random_pair, random_quartet

import slaterint as si
from slaterint.basis.shells import norm
from slaterint.integrals import operators
from slaterint.integrals.driver import evaluate


def _omega(seed):
    return log_uniform(np.random.default_rng([seed, 6]), 0.05, 5) * (-1) ** seed


def _ratio(found, expected, tol):
    return np.abs(found - expected).max() / max(np.abs(expected).max(), 1) / tol


def _norms(shells):
    norms = np.repeat([norm(shell) for shell in shells], [2 * shell.l + 1 for shell in shells])
    return np.outer(norms, norms)


def one_electron(seed, tol, wide=False):
    a, b, points = random_pair(seed, 4, wide, wide)
    mole, block = gaussian_route.shells_mole([a, b], 24), np.s_[..., : 2 * a.l + 1, 2 * a.l + 1 :]
    basis, norms = si.Basis([a, b]), _norms([a, b])
    row = operators.KINETIC_SLOPE_BETWEEN_CENTERS if wide else operators.KINETIC_SLOPE
    expected = mole.intor("int1e_ipkin") * (row.one_center or a.center != b.center)
    ratios = {
        "int1e_ipkin": _ratio(
            (evaluate(row, basis, tol=tol)[0] / norms)[block], (expected / norms)[block], tol
        )
    }
    found = evaluate(operators.POTENTIAL_SLOPE, basis, points=points, tol=tol) / norms
    expected = np.array([mole.set_rinv_origin(point).intor("int1e_iprinv") for point in points]) / norms
    return ratios | {"int1e_iprinv": _ratio(found[block], expected[block], tol)}


def three_index(seed, tol, wide=False):
    shells, auxiliary = random_fit(seed, wide)
    mole, other, norms = (
        gaussian_route.shells_mole(shells, 22),
        gaussian_route.auxiliary_mole(auxiliary),
        _norms(shells)[..., None],
    )
    found = references.acted_three_index("int3c2e_ip1", shells, auxiliary, tol)
    ratios = {"int3c2e_ip1": _ratio(found / norms, df.incore.aux_e2(mole, other, "int3c2e_ip1") / norms, tol)}
    omega = _omega(seed)
    with mole.with_range_coulomb(abs(omega)):  # libcint's own erfc has fewer digits
        expected = df.incore.aux_e2(mole, other)
    expected = expected if omega > 0 else df.incore.aux_e2(mole, other) - expected
    found = si.three_index(si.Basis(shells), auxiliary, omega=omega, tol=tol).transpose(1, 2, 0)
    return ratios | {"int3c2e with omega": _ratio(found / norms, expected / norms, tol)}


def two_electron(seed, tol, wide=False, total_l=3, digits=13):
    shells, omega = random_quartet(seed, total_l, wide), _omega(seed)
    mole = gaussian_route.shells_mole(shells, digits)
    expected = gaussian_route.named(mole, "int2e_ip1", shells)
    ratios = {"int2e_ip1": _ratio(references.acted_block("int2e_ip1", shells, tol), expected, tol)}
    expected = gaussian_route.named(mole, "int2e", shells, abs(omega))
    expected = expected if omega > 0 else gaussian_route.named(mole, "int2e", shells) - expected
    return ratios | {
        "int2e with omega": _ratio(references.quartet_block(shells, omega=omega, tol=tol), expected, tol)
    }
