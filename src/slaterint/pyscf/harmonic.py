"""Harmonic vibrations, from central differences of analytic forces, and the thermochemistry of an ideal gas."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from slaterint.basis.atoms import BOHR
from slaterint.errors import InputError
from slaterint.pyscf.rotor import Rotor, nuclear_masses
from slaterint.pyscf.surface import Surface, largest, relaxed_dipole
from slaterint.runtime import checks, progress

_STEP = 0.005  # bohr, for the atom that moves most. The differences then add about 0.1 /cm to a stretch
_RESIDUAL = 1e-7  # of the SCF's orbital gradient: over the step, it is the noise in a force constant
_STATIONARY = 1e-3  # hartree/bohr: twice what an optimisation leaves. It shifts a stretch by about 10 /cm
_SMOOTH = (
    1e-5  # hartree: fifty times what the third derivative of a triple bond adds to the work over one step
)

_HARTREE = constants.value("Hartree energy")
_INERTIA = constants.atomic_mass * (BOHR * constants.angstrom) ** 2  # a dalton bohr², in SI units
_WAVENUMBER = (_HARTREE / _INERTIA) ** 0.5 / (200 * np.pi * constants.c)  # of a unit force constant and mass
# In km/mol, of a dipole derivative of one e per root dalton.
_INTENSITY = (
    constants.N_A * constants.e**2 / (12e3 * constants.epsilon_0 * constants.c**2 * constants.atomic_mass)
)


@dataclass(frozen=True, eq=False)
class Vibrations:
    """The 3N-6 (or 3N-5) vibrations of N nuclei, in rising order."""

    wavenumbers: np.ndarray  # in 1/cm; imaginary ones are negative
    modes: np.ndarray  # [mode, atom, axis]: Cartesian displacements of unit length; zero for ghosts
    reduced_masses: np.ndarray  # in daltons
    intensities: np.ndarray | None  # infrared, in km/mol; None if the method has no relaxed dipole
    masses: np.ndarray  # of the atoms, in daltons; zero for ghosts
    moments_of_inertia: np.ndarray  # in dalton bohr²: two for a linear molecule, none for an atom
    symmetry_number: int
    multiplicity: int
    energy: float
    largest_force: float

    def thermochemistry(
        self, temperature: float = 298.15, pressure: float = 101325.0, symmetry_number: int | None = None
    ) -> dict[str, float]:
        """Of an ideal gas of rigid rotors and harmonic oscillators, at a temperature in K and a pressure in Pa.

        Energies are in hartree a molecule, and `entropy` and `heat_capacity` (at constant pressure) in hartree/K.
        `enthalpy` and `gibbs_energy` include the electronic energy. Imaginary modes are left out.
        """
        temperature, pressure, symmetry_number = conditions(temperature, pressure, symmetry_number)
        symmetry_number, heat = symmetry_number or self.symmetry_number, constants.k * temperature
        if count := np.count_nonzero(self.wavenumbers <= 0):
            warnings.warn(
                f"this geometry is no minimum: the thermochemistry leaves out {count} imaginary "
                f"mode{'s' * int(count > 1)}",
                stacklevel=2,
            )
        quanta = 100 * constants.h * constants.c * self.wavenumbers[self.wavenumbers > 0] / heat
        excited = np.exp(-quanta) / -np.expm1(-quanta)
        mass, rotations = self.masses.sum() * constants.atomic_mass, len(self.moments_of_inertia)
        # The partition functions of translation, rotation and spin. Those motions are classical.
        states = (2 * np.pi * mass * heat / constants.h**2) ** 1.5 * heat / pressure
        states *= np.sqrt(2 * self.moments_of_inertia * _INERTIA * heat / constants.hbar**2).prod()
        states *= self.multiplicity * (np.pi**0.5 if rotations == 3 else 1) / symmetry_number
        classical = 2.5 + rotations / 2
        enthalpy = classical + quanta @ (excited + 0.5)
        entropy = classical + np.log(states) + quanta @ excited + np.log1p(excited).sum()
        capacity, k = classical + quanta**2 @ (excited * (1 + excited)), constants.k / _HARTREE
        return {
            "temperature": temperature,
            "pressure": pressure,
            "symmetry_number": symmetry_number,
            "zero_point_energy": float(k * temperature * quanta.sum() / 2),
            "enthalpy": float(self.energy + k * temperature * enthalpy),
            "entropy": float(k * entropy),
            "heat_capacity": float(k * capacity),
            "gibbs_energy": float(self.energy + k * temperature * (enthalpy - entropy)),
        }


def conditions(temperature: Any, pressure: Any, symmetry_number: Any) -> tuple[float, float, int | None]:
    return (
        checks.number("the temperature in K", temperature, 1e-3, 1e5),
        checks.number("the pressure in Pa", pressure, 1e-20, 1e15),
        None if symmetry_number is None else checks.integer("the symmetry number", symmetry_number, 1, 1000),
    )


def _slopes(surface: Surface, start: np.ndarray, motions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of the gradient and of the dipole (NaN if there is none) along each motion."""
    energy, gradient = surface(start)
    gradients, dipoles, jump = np.zeros_like(motions), np.zeros((len(motions), 3)), 0.0
    points = [(index, sign) for index in range(len(motions)) for sign in (1, -1)]
    for index, sign in progress.track(points, "forces for the frequencies", len(points)):
        length = sign * _STEP / largest(motions[index])
        shift = length * motions[index]
        new_energy, new_gradient = surface(start + shift)
        gradients[index] += new_gradient / (2 * length)
        dipole = relaxed_dipole(surface.method)
        dipoles[index] += np.nan if dipole is None else dipole / (2 * length)
        jump = max(jump, abs(new_energy - energy - np.vdot(shift, gradient + new_gradient) / 2))
    if jump > _SMOOTH:
        warnings.warn(
            f"the energy jumps by {jump:.0e} hartree near this geometry, as when the state changes, so the "
            "frequencies are unreliable",
            stacklevel=3,
        )
    return gradients, dipoles


def vibrations(method: Any, masses: Any = None) -> Vibrations:
    """Wave numbers, normal modes and infrared intensities, with a method `thermochemistry`.

    method: an SCF object, or its MP2, CCSD or CASSCF. It is left as it is. Point charges and ghosts stay in place.
    masses: one for each atom, in daltons. By default those of the commonest isotopes, or of D and T by name.
    """
    surface = Surface(method, _RESIDUAL)
    molecule, nuclei = surface.start, surface.nuclei
    if not len(nuclei):
        raise InputError("ghost atoms alone have no vibrations")
    start, weights = molecule.coords[nuclei], nuclear_masses(molecule, masses)
    rotor, (energy, gradient) = Rotor(start, weights), surface(start)
    if (force := largest(gradient)) > _STATIONARY:
        warnings.warn(
            f"this geometry is not a stationary point (the largest force is {force:.1e} hartree/bohr), so its "
            "frequencies mean little; optimise it first, with the same method and basis",
            stacklevel=2,
        )
    # Only the motions that change the shape are differenced, which saves twelve of the 6N forces.
    motions = rotor.vibrations() / np.sqrt(weights)[:, None]
    gradients, dipoles = _slopes(surface, start, motions)
    hessian = np.einsum("max,nax->mn", motions, gradients)
    curvatures, mixing = np.linalg.eigh((hessian + hessian.T) / 2)
    modes, all_masses = np.zeros((len(motions), *molecule.coords.shape)), np.zeros(len(molecule.coords))
    modes[:, nuclei], all_masses[nuclei] = np.tensordot(mixing.T, motions, 1), weights
    reduced = 1 / np.square(modes).sum(axis=(1, 2))
    return Vibrations(
        wavenumbers=_WAVENUMBER * np.sign(curvatures) * np.sqrt(np.abs(curvatures)),
        modes=modes * np.sqrt(reduced)[:, None, None],
        reduced_masses=reduced,
        intensities=None
        if np.isnan(dipoles).any()
        else _INTENSITY * np.square(mixing.T @ dipoles).sum(axis=1),
        masses=all_masses,
        moments_of_inertia=rotor.moments,
        symmetry_number=rotor.symmetry_number(),
        multiplicity=molecule.multiplicity,
        energy=energy,
        largest_force=force,
    )


def frequencies(method: Any, masses: Any = None) -> np.ndarray:
    """The 3N-6 (or 3N-5) harmonic wave numbers in 1/cm, rising. Imaginary ones are negative. See `vibrations`."""
    return vibrations(method, masses).wavenumbers
