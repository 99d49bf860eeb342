"""The functions that aug- and core- add to a built-in set. The set's own stay as they are.

Every length is a mean radius ⟨r⟩, which is (n + 1/2)/ζ for one Slater function. These rules and their constants are
part of each set's definition, so none may change. tools/check_prefixes.py measures what they achieve.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from slaterint.basis import configurations, koga, nuclei
from slaterint.basis.atoms import Element, make_atom
from slaterint.basis.entries import AtomShells, checked_shells
from slaterint.basis.shells import AnyShell, Shell, primitives

# By l, the diffuse function's radius is the first plus the second times that of the atom's outermost orbital.
_DIFFUSE_RADII = ((2.0, 1.6), (2.0, 1.6), (1.4, 1.2), (1.0, 1.0), (1.0, 1.0), (1.0, 1.0))
_DIFFUSE_N = (2, 2, 3, 4, 5, 6)
_DIFFUSE_SHARE = 0.08  # of its square that must lie outside the set. It moves outwards until that holds
_STEP = 1.1  # between the exponents that are tried

_CORE_RADII = (
    0.6,
    0.35,
)  # of s and of the rest, over the outermost orbital's: functions inside count as core
_TIGHT_RATIO = 2.4  # between the exponents that go on from the set's tightest
_GAP_SHARES = (
    4e-3,
    3e-2,
)  # of s and of the rest: a gap is filled by a function with this much outside the set
_LEAST_EIGENVALUE = 2e-5  # of the atom's overlap: a primitive that would take it lower stays contracted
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


def _shares_outside(shells: Sequence[AnyShell], trials: Sequence[Shell]) -> np.ndarray:
    """For each trial function, the part of its square that is orthogonal to these shells."""
    overlap, size = _moments([*shells, *trials]), len(shells)
    across = overlap[:size, size:]
    return 1 - (across * np.linalg.solve(overlap[:size, :size], across)).sum(axis=0)


def _radius(shell: Shell) -> float:
    return (shell.n + 0.5) / shell.zeta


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
        n, (constant, factor) = _DIFFUSE_N[l], _DIFFUSE_RADII[l]
        zeta = (n + 0.5) / (constant + factor * outer)
        trials = [Shell(n, l, _rounded(zeta / _STEP**k)) for k in range(12) if zeta / _STEP**k > 0.06]
        shares = _shares_outside([shell for shell in shells if shell.l == l], trials)
        added.append(trials[int(np.argmax(shares >= min(_DIFFUSE_SHARE, shares.max())))])
    return added


def _tightest(element: Element, l: int, relativistic: bool, for_correlation: bool) -> float:
    """The exponent that the functions of this l must reach."""
    z = element.number
    if l > 1:
        return z * (0.8 + 0.4 * l if for_correlation else 0.8)
    strength = (z / _LIGHT_SPEED) ** 2 * relativistic
    if l == 1:
        return z * (3 + 40 * strength)
    if not relativistic:
        return 20.0 * z
    # Down to the nucleus's size, each factor of e in ζ adds (Z/c)² of the density. A light atom can stop short.
    mass_number = nuclei.mass_numbers("gaussian", [make_atom(element.symbol, (0, 0, 0))])[0]
    return max(20.0 * z, 3 * math.sqrt(nuclei.gaussian_exponent(mass_number)) * math.exp(-0.004 / strength))


def _flexible(own: list[AnyShell], l: int, edge: float, tightest: float) -> list[Shell]:
    """For the shells of one l: tighter functions, their own primitives inside `edge`, and what fills the gaps there."""
    terms = sorted({term for shell in own for _, term in primitives(shell)}, key=lambda t: (_radius(t), t.n))
    widest = (l + 1.5) / edge
    reached = (l + 1.5) / _radius(terms[0]) if terms else widest
    count = max(math.ceil(math.log(tightest / reached, _TIGHT_RATIO) - 0.25), 0)
    added = [Shell(l + 1, l, _rounded(reached * _TIGHT_RATIO**k)) for k in range(1, count + 1)]

    # X2C decouples among the primitives, so it is best to have the very same ones.
    least = min(_LEAST_EIGENVALUE, np.linalg.eigvalsh(_moments(own))[0] / 2) if own else _LEAST_EIGENVALUE
    for term in terms:
        if _radius(term) < edge and np.linalg.eigvalsh(_moments([*own, *added, term]))[0] > least:
            added.append(term)

    steps = math.ceil(math.log(reached / widest, _STEP))
    trials = [Shell(l + 1, l, _rounded(widest * _STEP**k)) for k in range(steps)]
    while trials and (shares := _shares_outside([*own, *added], trials)).max() > _GAP_SHARES[l > 0]:
        trial = trials.pop(int(shares.argmax()))
        if np.linalg.eigvalsh(_moments([*own, *added, trial]))[0] > least:
            added.append(trial)
    return sorted(added, key=_radius)


def core_shells(
    element: Element, shells: AtomShells, relativistic: bool, for_correlation: bool
) -> list[Shell]:
    """Tight functions and a flexible core: in s, p and an occupied d, and in higher l for the larger sets."""
    outer, highest = _outer_radius(element), max(shell.l for shell in shells)
    has_d = any(l == 2 for _, l in configurations.ground(element))
    last = max(1 + has_d, highest - 1 if for_correlation else min(highest - 2, 2))
    return [
        added
        for l in range(last + 1)
        for added in _flexible(
            [shell for shell in shells if shell.l == l],
            l,
            outer * _CORE_RADII[l > 0],
            _tightest(element, l, relativistic, for_correlation),
        )
    ]
