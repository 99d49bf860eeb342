"""Harmonic vibrations, from the mass-weighted Hessian by central differences of analytic gradients."""

import re
import warnings

import numpy as np
import periodictable
from numpy.typing import ArrayLike
from pyscf.data import elements
from pyscf.lib import StreamObject
from scipy import constants

from slaterint.errors import InputError
from slaterint.molecule import Molecule
from slaterint.pyscf.geometry.displacements import points_at
from slaterint.pyscf.geometry.journal import Journal
from slaterint.pyscf.geometry.pes import Surface, largest
from slaterint.readers.text import PathLike
from slaterint.runtime import checks
from slaterint.thermo.ideal_gas import HARTREE, INERTIA, Vibrations
from slaterint.thermo.rotor import Rotor

_STEP = 0.005  # bohr, for the atom that moves most. The differences then add about 0.1 /cm to a stretch
_RESIDUAL = 1e-7  # of the SCF's orbital gradient: over the step, it is the noise in a force constant
_STATIONARY = 1e-3  # hartree/bohr: twice what an optimisation leaves. It shifts a stretch by about 10 /cm
_SMOOTH = 1e-5  # hartree: fifty times what the third derivative of a triple bond adds to the work of a step

_HYDROGENS = {"d": "D", "deuterium": "D", "t": "T", "tritium": "T"}

_WAVENUMBER = (HARTREE / INERTIA) ** 0.5 / (200 * np.pi * constants.c)  # of a unit force constant and mass
# In km/mol, of a dipole derivative of one e per root dalton.
_INTENSITY = (
    constants.N_A * constants.e**2 / (12e3 * constants.epsilon_0 * constants.c**2 * constants.atomic_mass)
)


def nuclear_masses(molecule: Molecule, given: ArrayLike | None = None) -> np.ndarray:
    """In daltons, for the atoms that are not ghosts: each element's commonest isotope, or D and T by name."""
    real = np.flatnonzero(molecule.charges)
    if given is not None:
        masses = checks.finite_array("masses", given)
        if masses.shape != molecule.charges.shape or (masses[real] <= 0).any():
            raise InputError(
                f"masses must be {len(molecule.charges)} positive numbers, one for each atom in daltons, "
                f"not {given!r:.80}"
            )
        return masses[real]
    found = []
    for atom in (molecule._atoms[index] for index in real):
        letters = re.match(r"[a-z]*", atom.label.lower())
        isotope = _HYDROGENS.get(letters[0] if letters else "")
        common = elements.COMMON_ISOTOPE_MASSES[atom.element.number]
        found.append(getattr(periodictable, isotope).mass if isotope else common)
    return np.array(found)


def _derivatives(
    surface: Surface, start: np.ndarray, motions: np.ndarray, restart: PathLike | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of the gradient and of the dipole (NaN if there is none) along each motion."""
    energy, gradient = surface(start)
    gradients, dipoles = np.zeros_like(motions), np.zeros((len(motions), 3))
    jump = 0.0
    steps = [(k, sign * _STEP / largest(motion)) for k, motion in enumerate(motions) for sign in (1, -1)]
    places = [start + length * motions[k] for k, length in steps]
    points = points_at(surface, _RESIDUAL, places, Journal(restart, energy, gradient))
    for (index, length), (new_energy, new_gradient, dipole) in zip(steps, points, strict=True):
        shift = length * motions[index]
        gradients[index] += new_gradient / (2 * length)
        dipoles[index] += np.nan if dipole is None else dipole / (2 * length)
        jump = max(jump, abs(new_energy - energy - np.vdot(shift, gradient + new_gradient) / 2))
    if jump > _SMOOTH:
        warnings.warn(
            f"the energy jumps by {jump:.0e} hartree near this geometry, as when the state changes, so the "
            "frequencies are unreliable",
            stacklevel=3,
        )
    return gradients, dipoles


def cartesian_hessian(method: StreamObject, ghosts_move: bool = False) -> np.ndarray:
    """[3N, 3N], in hartree/bohr², at any geometry. N counts the ghosts only if they move."""
    surface = Surface(method, _RESIDUAL, ghosts_move)
    start = surface.start.coords[surface.nuclei]
    moved = start.size - 3 * surface.is_free  # moving all the atoms alike changes nothing
    rows = _derivatives(surface, start, np.eye(start.size)[:moved].reshape(moved, *start.shape))[0]
    rows = rows.reshape(-1, 3, start.size)
    hessian = np.vstack([*rows, *[-rows.sum(axis=0)] * surface.is_free])
    return (hessian + hessian.T) / 2


def vibrations(
    method: StreamObject, masses: ArrayLike | None = None, *, restart: PathLike | None = None
) -> Vibrations:
    """Wave numbers, normal modes and infrared intensities, with a method `thermochemistry`.

    method: an SCF object, or its MP2, CCSD or CASSCF. It is left as it is. Point charges and ghosts stay in place.
    masses: one for each atom, in daltons. By default those of the commonest isotopes, or of D and T by name.
    restart: a file that keeps the forces at each displacement. Those that it has for this calculation are not repeated.
    """
    surface = Surface(method, _RESIDUAL)
    molecule, nuclei = surface.start, surface.nuclei
    if not len(nuclei):
        raise InputError("ghost atoms alone have no vibrations")
    start, weights = molecule.coords[nuclei], nuclear_masses(molecule, masses)
    rotor = Rotor(start, weights)
    energy, gradient = surface(start)
    if (force := largest(gradient)) > _STATIONARY:
        warnings.warn(
            f"this geometry is not a stationary point (the largest force is {force:.1e} hartree/bohr), so its "
            "frequencies mean little; optimise it first, with the same method, basis and solvent",
            stacklevel=2,
        )
    # Only the motions that change the shape are differenced, which saves twelve of the 6N forces.
    motions = rotor.vibrations() / np.sqrt(weights)[:, None]
    gradients, dipoles = _derivatives(surface, start, motions, restart)
    hessian = np.einsum("max,nax->mn", motions, gradients)
    force_constants, mixing = np.linalg.eigh((hessian + hessian.T) / 2)
    modes, all_masses = np.zeros((len(motions), *molecule.coords.shape)), np.zeros(len(molecule.coords))
    modes[:, nuclei], all_masses[nuclei] = np.tensordot(mixing.T, motions, 1), weights
    reduced = 1 / np.square(modes).sum(axis=(1, 2))
    intensities = _INTENSITY * np.square(mixing.T @ dipoles).sum(axis=1)  # ∝ |∂μ/∂Q|²
    return Vibrations(
        wavenumbers=_WAVENUMBER * np.sign(force_constants) * np.sqrt(np.abs(force_constants)),
        modes=modes * np.sqrt(reduced)[:, None, None],
        reduced_masses=reduced,
        intensities=None if np.isnan(dipoles).any() else intensities,
        masses=all_masses,
        moments_of_inertia=rotor.moments,
        symmetry_number=rotor.symmetry_number(),
        multiplicity=molecule.multiplicity,
        energy=energy,
        largest_force=force,
    )


def frequencies(
    method: StreamObject, masses: ArrayLike | None = None, *, restart: PathLike | None = None
) -> np.ndarray:
    """The 3N-6 (or 3N-5) harmonic wave numbers in 1/cm, rising. Imaginary ones are negative. See `vibrations`."""
    return vibrations(method, masses, restart=restart).wavenumbers
