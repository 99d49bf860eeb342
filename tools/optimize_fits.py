"""Make the auxiliary sets of the cSTO sets: the tables in src/slaterint/basis/fits.

    python tools/optimize_fits.py [SET ...] [--elements H C ...] [--anew]

An element is passed over if its entry was made from the present basis and constants, so a stopped run goes on.

A fit in the Coulomb metric underestimates the self-repulsion of any charge, and these shortfalls give the errors of
the energies to first order. The loss is their sum over the products of one atom's functions, weighted by their
occupations in molecules. Slater functions of about a bond's size and of each l stand in for the neighbours'
orbitals. Errors in the core cancel in reactions, so it counts only as much as keeps the free atom within its limit.
Each L is a problem of its own: its exponents are optimised, and it gets a further shell while that gains enough.
"""

import argparse
import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slaterint.basis import configurations, fitting_sets, sets, trained
from slaterint.basis.atoms import find_element
from slaterint.basis.auxiliary import MAX_L
from slaterint.basis.real_form import real_form
from slaterint.basis.shells import Basis, Shell, radial_values
from slaterint.orbitals import fit_error, radial_fit
from slaterint.orbitals.projection import RADII, ROOT_WEIGHTS
from slaterint.orbitals.radial_fit import Orbital

TABLES = Path(fitting_sets.__file__).with_name("fits")
STAMPS = Path(__file__).with_name("optimize_fits.json")  # a hash of what each entry was made from


class Model(NamedTuple):
    worth: float  # hartree: what a further auxiliary function must gain
    atom_error: float = 1.4e-4  # hartree, in the free atom
    neighbour: float = 0.2  # electrons in a stand-in of l = 0
    falling: float = 0.3  # the factor on those for each l
    sizes: tuple = (1.1, 1.7)  # of the stand-ins, over the mean of the atom's valence radius and `partner`
    partner: float = 1.5  # bohr
    hydrogen: float = 0.025  # the factor on them for H and He, whose bonds the heavier atom's functions fit
    virtual: float = 0.055  # electrons in the first empty shell of each l, up to one past the valence's
    further: float = 0.2  # the factor on those for each further shell, and each further l
    core_radius: float = 0.5  # bohr. Inside it a function counts as the square of its radius
    density: float = 1.0  # the weight of the spherical density's Coulomb energy
    correlation: float = 0.0  # the weight of the products that amplitudes multiply
    most_functions: float = (
        np.inf
    )  # for each function of the basis, if a slightly higher `worth` achieves that


MODELS = {
    **dict.fromkeys(("cSTO-DZ", "cSTO-DZ-x2c"), Model(1e-5)),
    **dict.fromkeys(("cSTO-TZ", "cSTO-TZ-x2c"), Model(3e-6, most_functions=5)),
    **dict.fromkeys(("cSTO-QZ", "cSTO-QZ-x2c"), Model(7e-7)),
    "cc-cSTO-DZ": Model(1e-5, correlation=0.03),
    "cc-cSTO-TZ": Model(3e-6, correlation=0.02),
    "cc-cSTO-QZ": Model(8e-7, correlation=0.01),
}
LEAST_GAP = 0.5  # in ln(exponent): closer exponents are penalised, as they make the metric singular


def radius(orbital):
    return (orbital.values * ROOT_WEIGHTS) ** 2 @ RADII


def occupations(element, shells, model):
    """About the electrons in each shell in a molecule. Those of one l are in the order of their occupations."""
    ground, seen, found = configurations.ground(element), Counter(), []
    polarising = 1 if element.number < 3 else 3 if configurations.is_transition_metal(element) else 2
    for l in (shell.l for shell in shells):
        seen[l] += 1
        steps = seen[l] - 1 - sum(own == l for _, own in ground) + max(l - polarising, 0)
        found.append(ground.get((l + seen[l], l), model.virtual * model.further**steps))
    return np.array(found)


def molecular_charges(element, shells, valence_radius, model):
    """By L, the charges whose shortfalls model the part of the error that changes from molecule to molecule."""
    orbitals = fit_error.orthonormal(shells)
    electrons = occupations(element, shells, model)
    importance = np.minimum(np.array([radius(own) for own in orbitals]) / model.core_radius, 1)
    per_spin = electrons * importance / 2
    weights = np.outer(per_spin, per_spin)
    # An amplitude goes as the root of a virtual orbital's occupation. Only the valence is correlated.
    amplitudes = np.sqrt(electrons * [2 * own.l + 1 for own in orbitals] / 2) * importance**2
    weights += model.correlation * np.outer(amplitudes, amplitudes)
    density = sum(count * own.values**2 for count, own in zip(electrons * importance, orbitals, strict=True))

    bond = (valence_radius + model.partner) / 2
    stand_ins, shares = [], []
    for l in range(MAX_L):
        for size in model.sizes:
            stand_ins.append(Orbital(l, radial_values(Shell(l + 2, l, (l + 2.5) / (size * bond)), RADII)))
            shares.append(
                model.neighbour * model.falling**l * (model.hydrogen if element.number < 3 else 1) / 2
            )
    across = np.outer(per_spin, shares)
    weights = np.block([[weights, across], [across.T, np.zeros((len(shares), len(shares)))]])
    charges = radial_fit.products([*orbitals, *stand_ins], weights)[: MAX_L + 1]
    charges[0] = np.vstack([charges[0], radial_fit.spectra(density[None] * np.sqrt(model.density / 2), 0)])
    return charges


def compressed(charges, worth):
    """Fewer charges, whose shortfall in any fit is nearly the same."""
    if not len(charges):
        return charges
    _, sizes, directions = np.linalg.svd(charges, full_matrices=False)
    return (directions * sizes[:, None])[sizes**2 > 1e-3 * worth]


def assess(charges, logs, l, worth):
    """The loss, with its gradient and Gauss-Newton Hessian by ln(exponent)."""
    span, triangle = np.linalg.qr(radial_fit.gaussians(logs, l).T)
    fitted = charges @ span
    left, coefficients = charges - fitted @ span.T, np.linalg.solve(triangle, fitted.T)
    derivatives = radial_fit.gaussians(logs, l, derivative=True)
    derivatives = derivatives - derivatives @ span @ span.T
    crowding = np.maximum(LEAST_GAP - np.diff(logs), 0)
    differences, stiffness = np.diff(np.eye(len(logs)), axis=0)[crowding > 0], 200 * worth
    loss = np.sum(left**2) + stiffness * crowding @ crowding
    gradient = (
        -np.sum(derivatives @ left.T * coefficients, axis=1)
        - stiffness * crowding[crowding > 0] @ differences
    )
    hessian = (
        derivatives @ derivatives.T * (coefficients @ coefficients.T)
        + stiffness * differences.T @ differences
    )
    return loss, 2 * gradient, 2 * hessian


def optimised(charges, logs, l, worth):
    """The loss and the better ln(exponents), by Levenberg-Marquardt steps."""
    if not len(logs):
        return np.sum(charges**2), logs
    logs, damping = np.sort(logs), 0.01
    best = assess(charges, logs, l, worth)
    for _ in range(60):
        loss, gradient, hessian = best
        step = np.linalg.solve(hessian + damping * loss * np.eye(len(logs)), -gradient)
        if -gradient @ step < 0.01 * worth:
            break
        trial = np.sort(logs + step / max(np.abs(step).max() / 0.7, 1))
        if (found := assess(charges, trial, l, worth))[0] < loss:
            best, logs, damping = found, trial, damping / 4
        else:
            damping = damping * 8 + 0.1
    return best[0], logs


def grown(charges, exponents, l, worth):
    """The optimised exponents, as many as are worth their functions."""
    cost, charges = worth * (2 * l + 1), compressed(charges, worth)
    if np.sum(charges**2) < cost:
        return ()
    loss, logs = optimised(charges, np.log(exponents), l, cost)
    while loss > cost:
        added = radial_fit.best_addition(charges, np.exp(logs), l)[0]
        if (found := optimised(charges, np.append(logs, np.log(added)), l, cost))[0] > loss - cost:
            break
        loss, logs = found
    return tuple(float(f"{exponent:.4g}") for exponent in np.exp(logs))


def element_set(symbol, shells, model):
    """The exponents by L."""
    element, shells = find_element(symbol), real_form(Basis(shells)).shells
    subshells = fit_error.occupied(element, shells)
    atom = fit_error.atom_charges(subshells)
    molecular = molecular_charges(element, shells, max(radius(own) for own, _ in subshells), model)
    exponents, weight = [()] * (MAX_L + 1), 3 * model.worth / model.atom_error
    molecular = [compressed(own, model.worth / 100) for own in molecular]
    alone = [compressed(own, model.worth / 1e4) for own in atom.together()]
    while True:
        parts = zip(molecular, alone, exponents, strict=False)
        exponents = [
            grown(np.vstack([own, np.sqrt(weight) * free]), old, l, model.worth)
            for l, (own, free, old) in enumerate(parts)
        ]
        if (excess := max(atom.errors(exponents)) / model.atom_error) <= 1:
            return exponents[: max(l for l, own in enumerate(exponents) if own) + 1]
        weight *= np.clip(excess, 1.25, 4)


def size(exponents):
    return sum((2 * l + 1) * len(own) for l, own in enumerate(exponents))


def limited_set(symbol, shells, model):
    """A heavy atom's own exchange energy may need more than `most_functions`, and then it has them."""
    first, most = element_set(symbol, shells, model), model.most_functions * len(Basis(shells))
    if most < size(first) < 1.3 * most:
        for factor in (1.5, 2.2, 3.3, 5, 7):
            if size(found := element_set(symbol, shells, model._replace(worth=factor * model.worth))) <= most:
                return found
    return first


def write(path, table):
    lines = (f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in table.items())
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(".part").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    path.with_suffix(".part").replace(path)


def update(name, elements, anew):
    table = dict(fitting_sets.tabulated(name))
    stamps = json.loads(STAMPS.read_text()) if STAMPS.exists() else {}
    for symbol, entries in trained.basis_set(name).items():
        stamp = hashlib.sha256(repr((entries, MODELS[name])).encode()).hexdigest()[:8]
        is_current = symbol in table and stamps.setdefault(name, {}).get(symbol) == stamp and not anew
        if not is_current and (not elements or symbol in elements):
            shells = sets.element_shells(name, symbol)
            table[symbol] = limited_set(symbol, shells, MODELS[name])
            stamps.setdefault(name, {})[symbol] = stamp
            write(
                TABLES / f"{name}.json", {own: table[own] for own in trained.basis_set(name) if own in table}
            )
            write(STAMPS, stamps)
            count = size(table[symbol])
            print(name, symbol, [*map(len, table[symbol])], count, f"{count / len(Basis(shells)):.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="*", default=trained.NAMES)
    parser.add_argument("--elements", nargs="+")
    parser.add_argument("--anew", action="store_true", help="make even the entries that are current")
    options = parser.parse_args()
    for name in options.sets:
        update(name, options.elements, options.anew)
