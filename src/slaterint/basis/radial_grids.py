"""Radial quadrature rules that are long and fine enough for an atom's functions."""

import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from slaterint.basis.shells import AnyShell, primitives, radial_values

Rule = tuple[np.ndarray, np.ndarray]

_TOLERATED = 1e-3  # in a function's norm. Up to this the grid stays PySCF's own
_AIM = 1e-7
_GEOMETRIC_SPAN = 7.5  # over the count of radii, it is the step in ln r that PySCF's own rule has near 1 bohr


def _norm_error(shells: list[AnyShell], rule: Rule) -> float:
    radii, widths = rule
    return max(abs((widths * (radii * radial_values(shell, radii)) ** 2).sum() - 1) for shell in shells)


def _finer_rules(shells: list[AnyShell], rule_of: Callable[[int], Rule], count: int) -> Iterator[Rule]:
    """The rule stretched and refined; then radii in a geometric series, which reach any exponent with few points."""
    terms = [term for shell in shells for _, term in primitives(shell)]
    inside = min(gammaincinv(2 * term.n + 1, _AIM / 100) / (2 * term.zeta) for term in terms)
    reach = max(gammainccinv(2 * term.n + 1, _AIM / 100) / (2 * term.zeta) for term in terms)
    for factor in (2, 3):
        radii, widths = rule_of(factor * count)
        stretch = max(reach / radii.max(), 1.0)
        yield radii * stretch, widths * stretch
    for factor in (1, 2):
        step = _GEOMETRIC_SPAN / (factor * count)
        # The atom's grid also serves its neighbours' functions, so it covers at least what it did.
        ends = min(inside, rule_of(count)[0].min()), max(reach, rule_of(count)[0].max())
        radii = np.exp(np.arange(math.log(ends[0]), math.log(ends[1]) + step, step))
        yield radii, step * radii


def adequate_rule(
    symbol: str | None, shells: list[AnyShell], rule_of: Callable[[int], Rule], count: int
) -> Rule:
    """The radial rule, or a better one if it misses a very diffuse or a very tight function.

    Without a `symbol` there is no warning.
    """
    rule = rule_of(count)
    if _norm_error(shells, rule) <= _TOLERATED:
        return rule
    rules = list(_finer_rules(shells, rule_of, count))
    errors = [max(_norm_error(shells, finer), _AIM) for finer in rules]
    if (error := min(errors)) > _TOLERATED and symbol:
        warnings.warn(
            f"even when refined, the DFT grid of {symbol} misses {error:.0e} of the norm of a function; raise "
            "grids.level, or the radial count in grids.atom_grid",
            stacklevel=2,
        )
    return rules[errors.index(error)]
