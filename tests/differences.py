"""Five-point differences of an energy, along one direction in which every atom moves."""

import numpy as np

import slaterint as si

# Bohr. Water with unequal bonds, and no atom in a plane of the axes.
SKEWED = [("O", (0.1, -0.05, 0.2)), ("H", (1.7, 0.5, 0.6)), ("H", (-0.9, 1.6, -0.3))]


def derivative(function, step=4e-3):
    return np.dot([1, -8, 8, -1], [function(k * step) for k in (-2, -1, 1, 2)]) / (12 * step)


def force_error(method, atoms=SKEWED, basis="SZ", step=4e-3, **options):
    """method(molecule) has been run. The error of its gradient along that direction, and its sum over the atoms."""
    symbols, places = zip(*atoms, strict=True)
    direction = np.random.default_rng(0).normal(size=(len(atoms), 3))
    direction /= np.linalg.norm(direction)

    def at(distance):
        moved = list(zip(symbols, places + distance * direction, strict=True))
        return method(si.Molecule(moved, basis, "bohr", **options))

    gradient = at(0).nuc_grad_method().kernel()
    expected = derivative(lambda distance: at(distance).e_tot, step)
    return abs(np.vdot(gradient, direction) - expected), np.abs(gradient.sum(axis=0)).max()
