"""The tensors of a spin Hamiltonian from two components: each operator's mean in three states of one multiplet."""

from typing import NamedTuple

import numpy as np

from slaterint.errors import InputError
from slaterint.pyscf.guess import spinors
from slaterint.pyscf.mole.record import MeanField
from slaterint.special.pauli import dagger, time_reversed


class Multiplet(NamedTuple):
    """means[..., state] @ `to_tensor` is the tensor T of an operator that acts as T·S within the multiplet."""

    states: list[MeanField]
    to_tensor: np.ndarray


def unpaired(mf: MeanField) -> float:
    """The electrons whose Kramers partners are empty."""
    occupied = mf.mo_coeff[:, mf.mo_occ > 0]
    return float(
        occupied.shape[1] - np.linalg.norm(dagger(occupied) @ mf.get_ovlp() @ time_reversed(occupied)) ** 2
    )


def check_closed(mf: MeanField, what: str) -> None:
    if mf.istype("GHF") and unpaired(mf) > 1e-6:
        raise InputError(f"{what} over spinors needs a closed shell of Kramers pairs, and this state is open")


def multiplet_of(mf: MeanField) -> Multiplet:
    """Its axes are those that make the true spin's tensor symmetric."""
    if (found := unpaired(mf)) < abs(mf.mol.spin) - 0.9:
        raise InputError(
            f"spin-orbit coupling has left {found:.1f} electrons unpaired, so this is no multiplet of spin "
            f"{abs(mf.mol.spin) / 2:g}"
        )
    states, spins = spinors.turned(mf)
    inverse = np.linalg.inv(spins).T
    left, _, right = np.linalg.svd(np.transpose([state.spin_vector() for state in states]) @ inverse)
    return Multiplet(states, inverse @ (left @ right).T * np.sign(np.linalg.det(left @ right)))
