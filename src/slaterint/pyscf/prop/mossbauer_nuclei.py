"""What a Mössbauer spectrum shows of the electrons: the density at the nucleus, and the splitting of its doublet."""

from typing import NamedTuple

import numpy as np
from scipy.constants import physical_constants, speed_of_light

from slaterint.errors import InputError
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged
from slaterint.pyscf.prop import nuclei
from slaterint.pyscf.prop.couplings import BARN, asymmetries_of, principal_values

# Transitions between the spins 1/2 and 3/2: the mass number, the energy in keV, and the latter's quadrupole moment in
# barn, from Stone's tables. For Fe, Sn and Te that is the excited state.
TRANSITIONS = {
    "Fe": (57, 14.4125, 0.160),
    "Sn": (119, 23.875, -0.132),
    "Te": (125, 35.492, -0.31),
    "Ir": (193, 73.04, 0.751),
    "Au": (197, 77.351, 0.547),
}
_KEV = physical_constants["hartree-electron volt relationship"][0] / 1e3


class Mossbauer(NamedTuple):
    """For each Mössbauer nucleus: its atom's index, its name, electrons per bohr³, ΔE_Q in mm/s, and η."""

    atoms: list[int]
    isotopes: list[str]
    densities: np.ndarray
    splittings: np.ndarray
    asymmetries: np.ndarray


def mossbauer_atoms(mf: MeanField) -> list[int]:
    molecule = mf.mol.molecule
    return [k for k, symbol in enumerate(molecule.symbols) if symbol in TRANSITIONS and molecule.charges[k]]


def check_mossbauer(mf: MeanField) -> None:
    """What can be refused before the SCF runs."""
    if not mossbauer_atoms(mf):
        raise InputError(
            f"this molecule has no Mössbauer nucleus; those of {', '.join(TRANSITIONS)} are known"
        )
    nuclei.check_density_at_nuclei(mf)
    nuclei.check_field_gradient(mf)


def mossbauer_of(mf: MeanField, densities: np.ndarray, gradients: np.ndarray) -> Mossbauer:
    atoms = mossbauer_atoms(mf)
    symbols, principal = [mf.mol.molecule.symbols[k] for k in atoms], principal_values(gradients[atoms])
    masses, energies, moments = np.array([TRANSITIONS[symbol] for symbol in symbols]).T
    eta = asymmetries_of(principal)
    splittings = moments * BARN * principal[:, 2] / 2 * np.sqrt(1 + eta**2 / 3)
    names = [f"{mass:.0f}{symbol}" for mass, symbol in zip(masses, symbols, strict=True)]
    return Mossbauer(atoms, names, densities[atoms], splittings * _KEV / energies * speed_of_light * 1e3, eta)


def mossbauer(mf: MeanField) -> Mossbauer:
    """ΔE_Q = ½ eQV_cc (1 + η²/3)^½, with its sign. An isomer shift is linear in the density, by a calibration."""
    check_converged(mf, spinors=True)
    check_mossbauer(mf)
    return mossbauer_of(mf, nuclei.density_at_nuclei(mf), nuclei.field_gradient_at_nuclei(mf))
