"""Harmonic vibrations, and the thermochemistry of an ideal gas that has them."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import constants

from slaterint.basis.atoms import BOHR
from slaterint.runtime import checks

HARTREE = constants.value("Hartree energy")
INERTIA = constants.atomic_mass * (BOHR * constants.angstrom) ** 2  # a dalton bohr², in SI units

LOW_MODES = ("grimme", "truhlar")
_LOW = 1e4 * constants.h * constants.c  # 100/cm, in joules
_LARGEST_ROTOR = 1e-44  # kg m²


def _entropies(quanta: np.ndarray, kt: float, low_modes: str | None) -> np.ndarray:
    """Of each mode, over k. `quanta` are hν/kT."""
    if low_modes is not None and checks.choice("low_modes", low_modes, LOW_MODES) == "truhlar":
        return _entropies(np.maximum(quanta, _LOW / kt), kt, None)
    excited = np.exp(-quanta) / -np.expm1(-quanta)
    harmonic = quanta * excited + np.log1p(excited)
    if low_modes is None:
        return harmonic
    inertia = 1 / (2 * quanta * kt / constants.hbar**2 + 1 / _LARGEST_ROTOR)
    rotor = (1 + np.log(2 * np.pi * inertia * kt / constants.hbar**2)) / 2
    return rotor + (harmonic - rotor) / (1 + (_LOW / (quanta * kt)) ** 4)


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
        self,
        temperature: float = 298.15,
        pressure: float = 101325.0,
        symmetry_number: int | None = None,
        *,
        low_modes: str | None = None,
    ) -> dict[str, float]:
        """Of an ideal gas of rigid rotors and harmonic oscillators, at a temperature in K and a pressure in Pa.

        Energies are in hartree a molecule, and `entropy` and `heat_capacity` (at constant pressure) in hartree/K.
        `enthalpy` and `gibbs_energy` include the electronic energy. Imaginary modes are left out.

        low_modes: corrects their entropy, which grows without bound. "grimme" turns modes below about 100/cm into
        free rotors (Chem. Eur. J. 18, 9955); "truhlar" raises them to that (J. Phys. Chem. B 115, 14556).
        """
        temperature, pressure, symmetry_number = conditions(temperature, pressure, symmetry_number)
        symmetry_number = symmetry_number or self.symmetry_number
        kt = constants.k * temperature
        if count := np.count_nonzero(self.wavenumbers <= 0):
            warnings.warn(
                f"this geometry is no minimum: the thermochemistry leaves out {count} imaginary "
                f"mode{'s' * int(count > 1)}",
                stacklevel=2,
            )
        quanta = 100 * constants.h * constants.c * self.wavenumbers[self.wavenumbers > 0] / kt
        excited = np.exp(-quanta) / -np.expm1(-quanta)  # ⟨n⟩ = 1/(exp(hν/kT) - 1)
        mass = self.masses.sum() * constants.atomic_mass
        rotations = len(self.moments_of_inertia)
        # The partition functions of translation, rotation and spin. Those motions are classical.
        partition = (2 * np.pi * mass * kt / constants.h**2) ** 1.5 * kt / pressure
        partition *= np.sqrt(2 * self.moments_of_inertia * INERTIA * kt / constants.hbar**2).prod()
        partition *= self.multiplicity * (np.pi**0.5 if rotations == 3 else 1) / symmetry_number
        classical = 2.5 + rotations / 2
        enthalpy = classical + quanta @ (excited + 0.5)
        entropy = classical + np.log(partition) + _entropies(quanta, kt, low_modes).sum()
        capacity = classical + quanta**2 @ (excited * (1 + excited))
        k = constants.k / HARTREE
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


def conditions(
    temperature: float, pressure: float, symmetry_number: int | None
) -> tuple[float, float, int | None]:
    return (
        checks.number("the temperature in K", temperature, 1e-3, 1e5),
        checks.number("the pressure in Pa", pressure, 1e-20, 1e15),
        None if symmetry_number is None else checks.integer("the symmetry number", symmetry_number, 1, 1000),
    )
