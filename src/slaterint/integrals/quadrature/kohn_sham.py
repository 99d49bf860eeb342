"""A ground state on a grid: E_xc = Σ w ρ ε_xc and its matrices, with any electrostatic potential in the same sums."""

from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.engine.quadrature.blocks import Blocks
from slaterint.engine.quadrature.cells import Cells, add_cell_gradient
from slaterint.engine.quadrature.potentials import Sources
from slaterint.engine.quadrature.sums import FORCE_COMPONENTS, add_derivative_sums
from slaterint.integrals.quadrature.expansions import Expansion, projections
from slaterint.integrals.quadrature.layout import Densities, Precision, workspace_for
from slaterint.integrals.quadrature.passes import Functional, HalfMatrices, densities_at, summed
from slaterint.runtime.shares import Shares, gathered

_POINTS_AT_ONCE = 8192  # for the functional, whose arrays then stay in the cache
_ONCE = 1e-8  # the threshold of a rough sum that is kept


class Method(NamedTuple):
    """What is to be found at the points. Without a `functional` there is one variable, and no E_xc."""

    functional: Functional | None
    variables: int
    precision: Precision
    share: float = 0.0  # the multiple of the atoms' density that is taken from the density


class WithAtoms(NamedTuple):
    """A share of the grid for the Coulomb energy. The deformation density is summed with each of the potentials."""

    blocks: Blocks
    potentials: Sources
    atoms: Expansion
    of_atoms: np.ndarray  # their density, times the weights


def with_atoms(blocks: Blocks, potentials: Sources, atoms: Expansion) -> WithAtoms:
    return WithAtoms(blocks, potentials, atoms, atoms.values(blocks.points) * blocks.weights)


class Sample(NamedTuple):
    """A density on a share of the grid. Each array over the points has their weights in it."""

    blocks: Blocks
    around: WithAtoms | None
    potentials: np.ndarray  # [spin, variable, point]
    energies: np.ndarray
    deformation: np.ndarray
    sums: np.ndarray  # the electrons of each spin, E_xc, and the projections on the potentials


def _sample(share: Blocks | WithAtoms, densities: Densities, method: Method) -> Sample:
    blocks, around = (share.blocks, share) if isinstance(share, WithAtoms) else (share, None)
    found = densities_at(blocks, densities, method.variables, method.precision)
    electrons, total = found[:, 0] @ blocks.weights, found[:, 0].sum(axis=0) * blocks.weights
    energies = np.zeros(len(total))
    for start in range(0, len(total), _POINTS_AT_ONCE):
        own = slice(start, start + _POINTS_AT_ONCE)
        per_electron, derivatives = method.functional(found[..., own]) if method.functional else (0.0, 0.0)
        energies[own], found[..., own] = per_electron * total[own], derivatives * blocks.weights[own]
    deformation = projected = np.zeros(0)
    if around:
        deformation = total - method.share * around.of_atoms
        projected = projections(around.potentials, blocks.points, deformation)
    return Sample(
        blocks, around, found, energies, deformation, np.hstack([electrons, energies.sum(), projected])
    )


def _sums(sample: Sample) -> np.ndarray:
    return sample.sums


def _without_functional(sample: Sample) -> Sample:
    return sample._replace(potentials=np.zeros((1, 1, len(sample.energies))))


def _with(sample: Sample, electrostatic: np.ndarray) -> np.ndarray:
    potentials = sample.potentials.copy()
    potentials[:, 0] += electrostatic * sample.blocks.weights
    return potentials


def _halves(sample: Sample, precision: Precision, electrostatic: np.ndarray | None) -> tuple:
    potentials, with_atoms = sample.potentials, 0.0
    if sample.around and electrostatic is not None:
        values = Expansion(sample.around.potentials, electrostatic).values(sample.blocks.points)
        potentials, with_atoms = _with(sample, values), values @ sample.around.of_atoms
    halves = HalfMatrices(sample.blocks, len(potentials), precision)
    halves.add(potentials)
    return halves.functions, halves.matrices, np.append(sample.sums[: len(potentials) + 1], with_atoms)


class Motion(NamedTuple):
    """How the points of a grid and their weights follow the atoms."""

    cells: Cells
    owners: np.ndarray  # [point of the grid]


class Derivatives(NamedTuple):
    """Each is [..., axis]: by the centre of each function, of each source, and of each cell with its points."""

    by_function: np.ndarray
    by_potential: np.ndarray
    by_atom_density: np.ndarray
    by_cell: np.ndarray
    with_atoms: np.ndarray  # Σ w ρ_atoms v, a number


def _derivatives(
    sample: Sample,
    densities: Densities,
    method: Method,
    electrostatic: np.ndarray | None,
    motion: Motion | None,
) -> Derivatives:
    blocks, potentials, energies = sample.blocks, sample.potentials, sample.energies
    by_function, by_point = np.zeros((densities.matrices.shape[1], 3)), np.zeros((3, len(energies)))
    by_cell: np.ndarray = np.zeros((0, 3))
    by_potential = by_atom_density = by_cell
    with_atoms: np.ndarray = np.zeros(())
    if (around := sample.around) and electrostatic is not None:
        expansion = Expansion(around.potentials, electrostatic)
        values, by_point, by_potential = expansion.with_gradient(blocks.points, sample.deformation)
        _, more, by_atom_density = around.atoms.with_gradient(
            blocks.points, -method.share * values * blocks.weights
        )
        with_atoms = values @ around.of_atoms
        potentials, energies, by_point = (
            _with(sample, values),
            energies + values * sample.deformation,
            by_point + more,
        )
    work = workspace_for(blocks, method.precision, 4 if method.variables == 1 else 10, FORCE_COMPONENTS)
    add_derivative_sums(blocks, *densities, potentials, work, by_function, by_point)
    if motion is not None:
        owners, by_cell = motion.owners[blocks.indices], np.zeros(motion.cells.centers.shape)
        add_cell_gradient(motion.cells, blocks.points, owners.astype(float), energies, by_cell, by_point)
        by_cell += np.transpose([np.bincount(owners, own, len(by_cell)) for own in by_point])
    return Derivatives(-by_function, by_potential, by_atom_density, by_cell, with_atoms)


class Sampled:
    """One total density matrix, or those of two spins, at the points of a grid. The values stay with its shares."""

    def __init__(self, form: RealForm, shares: Shares, densities: Densities, method: Method) -> None:
        self.form, self.shares, self.densities, self.method = form, shares, densities, method
        self.spins = len(densities.matrices)
        self._samples = shares.derived("densities on the grid", _sample, densities, method)

    def projections(self) -> np.ndarray:
        """Σ w (ρ - ρ_atoms) V, for each of the potentials V."""
        return np.sum(gathered(self._samples, "sums on the grid", _sums), axis=0)[self.spins + 1 :]

    def potential(
        self, electrostatic: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The matrices of v_xc + v, the electrons by spin, E_xc and Σ w ρ_atoms v, for those coefficients of v."""
        count = self.spins
        matrices, (sums,) = summed(
            self.form, self._samples, count, _halves, self.method.precision, electrostatic
        )
        return matrices, sums[:count], sums[count], sums[count + 1]

    def electrostatic(self, coefficients: np.ndarray) -> tuple[np.ndarray, float]:
        """The matrix of v alone, and Σ w ρ_atoms v."""
        bare = self._samples.derived("potentials on the grid", _without_functional)
        matrices, (sums,) = summed(self.form, bare, 1, _halves, Precision(np.float64, _ONCE), coefficients)
        return matrices[0], sums[-1]

    def derivatives(self, motion: Motion | None, electrostatic: np.ndarray | None = None) -> Derivatives:
        """Of E_xc + Σ w (ρ - ρ_atoms) v, at fixed coefficients. Without `motion` the grid stays in place."""
        common = self.densities, self.method, electrostatic, motion
        found = gathered(self._samples, "forces on the grid", _derivatives, *common)
        return Derivatives(*(np.sum(own, axis=0) for own in zip(*found, strict=True)))
