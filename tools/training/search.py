"""Growing a contraction one function at a time, and minimising its loss."""

from collections import Counter, defaultdict

import numpy as np
import scipy.linalg
import scipy.optimize

from training import atoms
from training.correlation import second_order_loss
from training.objective import Contraction, objective, solution
from training.pool import FINE, RADII, WIDTHS, occupied_counts, valence_radius

_SHIFT = (
    0.7  # hartree: about how far a virtual function of the atom lies above an orbital of a molecule, at least
)
_CANCELLATION = 0.003  # the penalty on squared coefficients, beside that on the tail
_FINE_CANCELLATION = 1.5e-6  # hartree. Correlation gains from more nodes, and so needs a firmer one
MOST_CANCELLATION = 21.0  # the library warns of rounding from 22 on, at its tightest tol
_STEPS_TOGETHER = 20


def atomic_fock(key, kind):
    return atoms.solve(key[0], kind).fock[key[1]][0]


def atomic_orbitals(key, kind):
    """Those that the neutral atom occupies, from the core outwards."""
    return np.linalg.eigh(atomic_fock(key, kind))[1][:, : occupied_counts(key[0])[key[1]]]


def presence(records):
    """The weighted number of atoms of each element."""
    return sum(
        (Counter({s: own.weight * n for s, n in Counter(own.symbols).items()}) for own in records), Counter()
    )


def penalty(key, kind, tail, firmness=1.0):
    """On long tails, which cost sparsity and independence in large molecules; and on large coefficients."""
    values, change = atoms.functions(key[0], kind, key[1], RADII)[0], atoms.orthonormal(key[0], kind)[key[1]]
    growth = tail * (RADII / (2.2 + valence_radius(key[0]))) ** 6
    ridge = _FINE_CANCELLATION if kind == FINE else _CANCELLATION * tail
    return (values.T * WIDTHS * RADII**2 * growth) @ values + firmness * ridge * change.T @ change


def _statistics(records, coefficients, kind, keys):
    """For each (element, l): Σ w n c cᵀ of its functions, and Σ w n g gᵀ of the residuals g = (F - εS) T c."""
    contraction, densities, forces = Contraction(coefficients, kind), defaultdict(float), defaultdict(float)
    for record in records:
        for block in record.blocks:
            filled, _, vectors, residuals = solution(block, contraction)
            roots = np.sqrt(record.weight * filled)
            for (symbol, l, count), _, rows, columns in contraction.parts(block.shells):
                for total, own in ((densities, vectors[columns]), (forces, residuals[rows])):
                    if (symbol, l) in keys and len(roots):
                        own = (own * roots).reshape(-1, count * len(roots))
                        total[symbol, l] += own @ own.T
        if record.correlation is not None:
            *_, right, density = second_order_loss(record.correlation, block.shells, contraction)
            for (symbol, l, count), own, _, columns in contraction.parts(block.shells):
                if (symbol, l) in keys and own.size:
                    parts = [
                        part.reshape(-1, count * len(density))
                        for part in (right[columns], right[columns] @ density)
                    ]
                    densities[symbol, l] += record.weight * parts[0] @ parts[1].T
    return densities, forces


def _complement(key, kind, own):
    """The energies and orthonormal functions of the atom, outside the span."""
    outside = scipy.linalg.null_space(own.T) if own.size else np.eye(len(own))
    levels, vectors = np.linalg.eigh(outside.T @ atomic_fock(key, kind) @ outside)
    return levels, outside @ vectors


def natural(records, coefficients, kind, keys):
    """The same spans, orthonormal: the atom's own orbitals, then by falling occupation. Also those occupations."""
    coefficients = coefficients | {key: np.linalg.qr(coefficients[key])[0] for key in keys}
    densities, occupations = _statistics(records, coefficients, kind, keys)[0], {}
    for key in keys:
        own, density = coefficients[key], densities[key]
        filled = atomic_orbitals(key, kind).shape[1]
        turn = np.linalg.qr(own.T @ atomic_orbitals(key, kind), mode="complete")[0]
        turn[:, filled:] = (
            turn[:, filled:] @ np.linalg.eigh(turn[:, filled:].T @ density @ turn[:, filled:])[1][:, ::-1]
        )
        coefficients[key], occupations[key] = own @ turn, np.diag(turn.T @ density @ turn)
    return coefficients, occupations


def grown(records, coefficients, kind, counts):
    """With functions added until each (element, l) has its count: each the one that gains most, to second order."""
    coefficients = {key: atomic_orbitals(key, kind) for key in counts} | coefficients
    records = [own._replace(correlation=None) for own in records]
    while short := [key for key, count in counts.items() if coefficients[key].shape[1] < count]:
        forces = _statistics(records, coefficients, kind, short)[1]
        for key in short:
            levels, outside = _complement(key, kind, coefficients[key])
            scaled = outside / np.sqrt(np.maximum(levels, 0) + _SHIFT)
            best = scaled @ np.linalg.eigh(scaled.T @ forces[key] @ scaled)[1][:, -1]
            coefficients[key] = np.column_stack([coefficients[key], best / np.linalg.norm(best)])
    return {key: own[:, : counts.get(key)] for key, own in coefficients.items() if counts.get(key, 1)}


def _some_steps(records, start, occupations, kind, penalties, balance, least_occupation):
    """L-BFGS, in variables for which the second derivatives are about 1."""
    frames, atom_counts = {}, presence(records)
    for key in penalties:
        levels, outside = _complement(key, kind, start[key])
        own = np.minimum(np.diag(start[key].T @ atomic_fock(key, kind) @ start[key]), 0)
        filled = occupations[key] + least_occupation * atom_counts[key[0]]
        stiffness = filled * (np.maximum(levels[:, None] - own, 0) + _SHIFT)
        frames[key] = (
            outside,
            (2 * (stiffness + np.diag(outside.T @ penalties[key] @ outside)[:, None])) ** -0.5,
        )
    ends, unit = np.cumsum([scale.size for _, scale in frames.values()]), 0.01

    def at(x):
        steps = zip(frames.items(), np.split(unit * x, ends[:-1]), strict=True)
        return start | {key: start[key] + q @ (own.reshape(s.shape) * s) for (key, (q, s)), own in steps}

    def value(x):
        total, derivatives, _ = objective(records, Contraction(at(x), kind), penalties, balance)
        return total / unit**2, np.concatenate(
            [(q.T @ derivatives[k] * s).ravel() for k, (q, s) in frames.items()]
        ) / unit

    options = {"maxfun": _STEPS_TOGETHER, "maxiter": _STEPS_TOGETHER, "maxcor": _STEPS_TOGETHER, "ftol": 1e-6}
    found = scipy.optimize.minimize(value, np.zeros(ends[-1]), jac=True, method="L-BFGS-B", options=options)
    return at(found.x), found.fun * unit**2


def _cancellation(key, kind, functions):
    return np.abs(atoms.orthonormal(key[0], kind)[key[1]] @ functions).sum(axis=0).max()


def optimised(records, coefficients, kind, symbols, tail, balance=0.0, least_occupation=1e-5, rounds=8):
    """The functions of those elements, until twenty more steps gain less than a hundredth. The others' stay."""
    atom_counts, last = presence(records), np.inf
    firmness = {key: 1.0 for key in coefficients if key[0] in symbols}
    found = natural(records, coefficients, kind, list(firmness))
    for _ in range(rounds):
        penalties = {
            key: atom_counts[key[0]] * penalty(key, kind, tail, own) for key, own in firmness.items()
        }
        coefficients, value = _some_steps(records, *found, kind, penalties, balance, least_occupation)
        found = natural(records, coefficients, kind, list(firmness))
        # A mean field's last functions matter so little that they can be mended afterwards.
        cancelling = [
            key
            for key in firmness
            if kind == FINE and _cancellation(key, kind, found[0][key]) > MOST_CANCELLATION
        ]
        if value > 0.99 * last and not cancelling:
            break
        last, firmness = value, firmness | {key: 4 * firmness[key] for key in cancelling}
    return found[0]
