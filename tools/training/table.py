"""From trained contractions to the files of src/slaterint/basis/csto, and back."""

import json

import numpy as np

from training import atoms
from training.pool import PLAIN, X2C, pool
from training.search import MOST_CANCELLATION, atomic_fock, atomic_orbitals

_DIGITS = 7
_CORE = -1.5  # hartree: a function that lies deeper loses the primitives that only reach outwards
_TAIL_COST = 2e-7  # of its energy, for that
_MIXING_COST = (
    1e-3  # hartree, times the square of the other functions' share in it, which leaves the span as it is
)


def tamed(key, kind, functions):
    """With as little change as keeps the sizes of each function's coefficients from adding up to a loss of digits."""
    change, (levels, vectors) = (
        atoms.orthonormal(key[0], kind)[key[1]],
        np.linalg.eigh(atomic_fock(key, kind)),
    )
    metric, found = (vectors * np.sqrt(np.maximum(levels, 0) + 1)).T, functions[:, :0]
    for function in functions.T:
        outside = np.linalg.qr(found, mode="complete")[0][:, found.shape[1] :]
        for ridge in (0, *np.geomspace(1e-3, 10, 60)):
            design = np.vstack([metric @ outside, ridge * change @ outside])
            own = outside @ np.linalg.lstsq(design, np.pad(metric @ function, (0, len(change))))[0]
            if np.abs(change @ own).sum() < MOST_CANCELLATION * np.linalg.norm(own):
                break
        found = np.column_stack([found, own / np.linalg.norm(own)])
    return found


def _primitive_coefficients(key, kind, functions):
    """[function, primitive]. The core's are short, so that it vanishes on the neighbours' grids."""
    change, (levels, vectors) = (
        atoms.orthonormal(key[0], kind)[key[1]],
        np.linalg.eigh(atomic_fock(key, kind)),
    )
    functions = tamed(key, kind, functions)
    rows, filled = (change @ functions).T, atomic_orbitals(key, kind).shape[1]
    for index in np.flatnonzero(levels[:filled] < _CORE):
        metric = (vectors * np.sqrt(np.maximum(levels - levels[index], 0) + 0.1)).T
        outer, primitives = metric @ functions[:, index + 1 :], metric @ np.linalg.inv(change)
        scale, ridge = np.linalg.norm(primitives, axis=0), np.sqrt(_MIXING_COST) * np.eye(outer.shape[1])
        design = np.block([[primitives / scale, outer], [np.zeros((len(ridge), len(change))), ridge]])
        target = np.pad(metric @ functions[:, index], (0, len(ridge)))
        for dropped in range(1, len(change)):
            rest = np.linalg.lstsq(design[:, dropped:], target)[0]
            if np.sum((design[:, dropped:] @ rest - target) ** 2) > _TAIL_COST * -levels[index]:
                break
            rows[index] = np.pad(rest, (dropped, 0))[: len(change)] / scale
    return [row * np.sign(row[np.abs(row).argmax()]) for row in rows]


def element_entry(symbol, kind, coefficients):
    """A block for each l, with the primitives from the tightest outwards."""
    blocks = []
    for l, primitives in enumerate(pool(symbol, kind)):
        if (symbol, l) in coefficients:
            rows = [own[::-1] for own in _primitive_coefficients((symbol, l), kind, coefficients[symbol, l])]
            n, zeta = zip(*primitives[::-1], strict=True)
            rounded = [[float(f"{c:.{_DIGITS}g}") or 0 for c in row] for row in rows]
            blocks.append({"n": n, "zeta": zeta, "coefficients": rounded})
    return blocks


def as_json(entries):
    """One line for each function."""
    text = json.dumps(entries, separators=(",", ":"))
    for old, new in (('{"n"', '\n{"n"'), ("[[", "[\n["), ("],[", "],\n["), ("}],", "}],\n")):
        text = text.replace(old, new)
    return text + "\n"


def contraction_of(symbol, kind, blocks):
    """The inverse of `element_entry`."""
    change = atoms.orthonormal(symbol, kind)
    return {
        (symbol, l): np.linalg.solve(change[l], np.array(block["coefficients"], float).T[::-1])
        for l, block in enumerate(blocks)
    }


def for_x2c(coefficients):
    """Of light elements. Each function's share of the atom's orbitals turns relativistic, and the rest stays."""
    found = {}
    for key, own in coefficients.items():
        plain, relativistic = atomic_orbitals(key, PLAIN), atomic_orbitals(key, X2C)
        own, plain = (np.pad(part, ((0, len(relativistic) - len(own)), (0, 0))) for part in (own, plain))
        relativistic = relativistic * np.sign(np.diag(plain.T @ relativistic))
        q, r = np.linalg.qr(own + (relativistic - plain) @ (plain.T @ own))
        found[key] = q * np.sign(r.diagonal())
    return found
