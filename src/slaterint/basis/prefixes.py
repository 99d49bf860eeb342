"""The functions that aug- and core- add to a built-in set. The set's own stay as they are.

Every length is a mean radius ⟨r⟩, which is (n + 1/2)/ζ for one Slater function. These rules and their constants are
part of each set's definition, so none may change. tools/check_prefixes.py measures what they achieve.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from slaterint.basis import configurations, koga, nuclei
from slaterint.basis.atoms import Element, make_atom
from slaterint.basis.entries import AtomShells, checked_shells
from slaterint.basis.shells import MAX_ZETA, AnyShell, Contracted, Shell, primitives

# By l, the diffuse function's (n, a, b). Its radius is a, in bohr, plus b times that of the atom's outermost orbital.
_DIFFUSE = ((3, 2.2, 1.4), (3, 2.85, 0.8), (3, 2.2, 0.95), (4, 1.2, 1.0), (5, 1.2, 1.0), (6, 1.2, 1.0))
_DIFFUSE_OF_H_AND_HE = ((2, 2.0, 1.6), (2, 1.4, 1.2), (3, 1.2, 1.0), *_DIFFUSE[3:])
_DIFFUSE_SHARE = 0.04  # of its square that must lie outside the set. It moves outwards until that holds
_STEP = 1.1  # between the exponents that are tried

# Each pair is for s, and for the rest.
_CORE_RADII = (0.7, 0.35)  # over the outermost orbital's: functions inside count as the core's
_GAP_SHARES = (1e-3, 2e-2)  # a gap is filled by a function with this much of its square outside the set
_GAP_POWERS = (4, 2)  # how many n are tried for that. A spin density needs the thin shells of high n
# The least eigenvalue of the atom's overlap may fall 30-fold, or to the second of these, but not below the first.
_LEAST_EIGENVALUES = (1e-5, 2e-4)
# Between the exponents that go on from the set's tightest. X2C is not variational, and past Xe needs a closer s.
_TIGHT_RATIO, _HEAVY_RATIO, _XENON = 2.4, 2.1, 54
# A spin at a nucleus induces 1/r there. Separate 1s functions fit that with ripples, which reach the valence undamped
# and put H₂'s spin-spin coupling 15% off. This contraction is 1/r, as (ζ over the tightest, coefficient). Its last term
# is 4.46 times too large, so that ∫|∇f|² = 4π f(0): the variational principle then gives it the true weight.
_INVERSE_R = ((2, 1.0), (4, 0.7071), (8, 0.5), (16, 0.3536), (32, 0.25), (64, 0.7885))
_LIGHT_SPEED = 137.0


def _rounded(zeta: float) -> float:
    return float(f"{zeta:.3g}")


def _moments(shells: Sequence[AnyShell], power: int = 0) -> np.ndarray:
    """⟨a|r^power|b⟩ between radial functions."""
    terms = [(k, c, term.n, term.zeta) for k, shell in enumerate(shells) for c, term in primitives(shell)]
    owner, coefficient, n, zeta = np.array(terms, float).T
    norm, total = (n + 0.5) * np.log(2 * zeta) - gammaln(2 * n + 1) / 2, np.add.outer(n, n) + power + 1
    plain = np.exp(np.add.outer(norm, norm) + gammaln(total) - total * np.log(np.add.outer(zeta, zeta)))
    mixing = (owner == np.arange(len(shells))[:, None]) * coefficient
    return mixing @ plain @ mixing.T


def _shares_outside(overlap: np.ndarray, kept: Sequence[int], trials: Sequence[int]) -> np.ndarray:
    """For each trial function, the part of its square that is orthogonal to the kept ones."""
    across = overlap[np.ix_(kept, trials)]
    return 1 - (across * np.linalg.solve(overlap[np.ix_(kept, kept)], across)).sum(axis=0)


def _radius(shell: Shell) -> float:
    return (shell.n + 0.5) / shell.zeta


@functools.cache
def _outer_radius(element: Element) -> float:
    """Of the Hartree-Fock atom's largest orbital."""
    orbitals = checked_shells(element.symbol, koga.basis_set(0, True)[element.symbol])
    return float(_moments(orbitals, 1).diagonal().max())


def _polarising_l(element: Element) -> int:
    """One more than that of the valence orbitals, among which a metal's empty p counts."""
    return 1 if element.number <= 2 else 3 if configurations.is_transition_metal(element) else 2


def diffuse_shells(element: Element, shells: AtomShells, for_correlation: bool) -> list[Shell]:
    """One for each l that a field or an added electron needs. Dispersion needs one for each l of the set."""
    outer, added = _outer_radius(element), []
    highest = max(shell.l for shell in shells) - (not for_correlation)
    for l in range(max(highest, _polarising_l(element)) + 1):
        n, constant, factor = (_DIFFUSE if element.number > 2 else _DIFFUSE_OF_H_AND_HE)[l]
        zeta = (n + 0.5) / (constant + factor * outer)
        trials = [Shell(n, l, _rounded(zeta / _STEP**k)) for k in range(12) if zeta / _STEP**k > 0.06]
        own = [shell for shell in shells if shell.l == l]
        indices = range(len(own) + len(trials))
        shares = _shares_outside(_moments([*own, *trials]), indices[: len(own)], indices[len(own) :])
        added.append(trials[int(np.argmax(shares >= min(_DIFFUSE_SHARE, shares.max())))])
    return added


def _tightest(element: Element, l: int, relativistic: bool, for_correlation: bool) -> float:
    """The exponent that the single functions of this l must reach."""
    z = element.number
    if l > 1:
        return z * (0.8 + 0.4 * l if for_correlation else 0.8)
    strength = (z / _LIGHT_SPEED) ** 2 * relativistic
    if l == 1:
        return z * (3 + 40 * strength)
    if not relativistic:
        return 4.0 * z
    # Down to the nucleus's size, each factor of e in ζ adds (Z/c)² of the density. A light atom can stop short.
    mass_number = nuclei.mass_numbers("gaussian", [make_atom(element.symbol, (0, 0, 0))])[0]
    return max(4.0 * z, 3 * math.sqrt(nuclei.gaussian_exponent(mass_number)) * math.exp(-0.004 / strength))


def _tighter(l: int, z: int, zeta: float, tightest: float) -> list[AnyShell]:
    """What goes on from the exponent `zeta`."""
    added: list[AnyShell] = []
    ratio = _HEAVY_RATIO if l == 0 and z > _XENON else _TIGHT_RATIO
    while zeta * math.sqrt(ratio) < tightest:
        zeta = _rounded(min(zeta * ratio, MAX_ZETA))
        added.append(Shell(l + 1, l, zeta))
    if l == 0 and zeta * _INVERSE_R[-1][0] <= MAX_ZETA:
        added.append(Contracted(0, tuple((1, _rounded(zeta) * k, c) for k, c in _INVERSE_R)))
    return added


def _flexible(own: list[AnyShell], l: int, z: int, edge: float, tightest: float) -> list[AnyShell]:
    """For the shells of one l: tighter functions, their own primitives inside `edge`, and what fills the gaps there."""
    terms = sorted({term for shell in own for _, term in primitives(shell)}, key=lambda t: (_radius(t), t.n))
    innermost = _radius(terms[0]) if terms else edge
    start = [*own, *_tighter(l, z, (l + 1.5) / innermost, tightest)]
    freed = [term for term in terms if _radius(term) < edge]
    trials = [
        Shell(l + 1 + power, l, _rounded((l + 1.5 + power) / radius))
        for power in range(_GAP_POWERS[l > 0])
        for radius in edge / _STEP ** np.arange(math.ceil(math.log(edge / innermost, _STEP)))
        if z * radius > 1.2 * power * (l + 1)
    ]
    if not (shells := [*start, *freed, *trials]):
        return []
    overlap, kept = _moments(shells), list(range(len(start)))

    def least_eigenvalue(indices: list[int]) -> float:
        return np.linalg.eigvalsh(overlap[np.ix_(indices, indices)]).min(initial=1.0)

    before = least_eigenvalue(kept)
    least = min(np.clip(before / 30, *_LEAST_EIGENVALUES), before / 2)
    # The primitives come first: X2C decouples among them, so it is best to have the very same ones.
    for index in range(len(start), len(start) + len(freed)):
        if least_eigenvalue([*kept, index]) > least:
            kept.append(index)
    left = list(range(len(start) + len(freed), len(shells)))
    while left and (shares := _shares_outside(overlap, kept, left)).max() > _GAP_SHARES[l > 0]:
        if least_eigenvalue([*kept, index := left.pop(int(shares.argmax()))]) > least:
            kept.append(index)
    return [shells[index] for index in kept[len(own) :]]


def core_shells(
    element: Element, shells: AtomShells, relativistic: bool, for_correlation: bool
) -> list[AnyShell]:
    """Tight functions and a flexible core: in s, p and an occupied d, and in higher l for the larger sets."""
    outer, highest, added = _outer_radius(element), max(shell.l for shell in shells), []
    has_d = any(l == 2 for _, l in configurations.ground(element))
    for l in range(max(1 + has_d, highest - 1 if for_correlation else min(highest - 2, 2)) + 1):
        own, tightest = [s for s in shells if s.l == l], _tightest(element, l, relativistic, for_correlation)
        added += _flexible(own, l, element.number, outer * _CORE_RADII[l > 0], tightest)
    return added
