"""The coupled-perturbed SCF equations, for closed and unrestricted shells and for spinors.

    (ε_a - ε_i) U_ai + ⟨a| V[D¹] |i⟩ = -b_ai,    D¹ = n Σ (U_ai |a⟩⟨i| ± U*_ai |i⟩⟨a|)

V is the change of the SCF's potential and n the occupation. With real orbitals, an imaginary perturbation takes the
lower sign, with the factor i left out. All response properties and the Z-vectors of correlated forces come from here.
"""

import functools

import numpy as np
from pyscf import lib

from slaterint.basis.real_form import real_form
from slaterint.errors import AccuracyError
from slaterint.integrals.two_electron.gauge import basis_centers
from slaterint.orbitals.densities import spin_summed
from slaterint.orbitals.response import solve_in_subspace
from slaterint.pyscf.dft.currents import Currents, uses_currents
from slaterint.pyscf.jk import interface
from slaterint.pyscf.jk.interface import factor_of
from slaterint.pyscf.jk.spinors import real_parts
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.terms import solvent as solvents
from slaterint.pyscf.terms.solvent import solvent_of
from slaterint.special.cosines import LEVI_CIVITA
from slaterint.special.pauli import dagger, from_parts

_GUESSES = 6  # for the lowest eigenvalue


class Uncoupled:
    """With no V. Amplitudes U and right sides b are lists by spin, of arrays [perturbation, virtual, occupied]."""

    _is_coupled, _sign = False, 1

    def __init__(self, energies: np.ndarray, orbitals: np.ndarray, occupations: np.ndarray) -> None:
        filled, self.filling = np.atleast_2d(occupations) > 0, float(np.max(occupations))
        orbitals = np.reshape(orbitals, (len(filled), -1, filled.shape[1]))
        self.occupied = [own[:, full] for own, full in zip(orbitals, filled, strict=True)]
        self.virtual = [own[:, ~full] for own, full in zip(orbitals, filled, strict=True)]
        levels = list(zip(np.atleast_2d(energies), filled, strict=True))
        self._levels, self._gaps = (
            [e[full] for e, full in levels],
            [e[~full, None] - e[full] for e, full in levels],
        )
        self._parts = 1  # of an amplitude: 2 if it is complex

    def right_sides(self, matrices: np.ndarray) -> list[np.ndarray]:
        """Of perturbations [perturbation, a, b] that are the same for each spin."""
        return [dagger(v) @ matrices @ o for v, o in zip(self.virtual, self.occupied, strict=True)]

    def products(self, right_sides: list[np.ndarray], amplitudes: list[np.ndarray]) -> np.ndarray:
        """The second derivative of the energy by each of the first and each perturbation of the second."""
        return 2 * self.filling * self._joined(right_sides) @ self._joined(amplitudes).T

    def densities(self, amplitudes: list[np.ndarray]) -> np.ndarray:
        """D¹ as [spin, perturbation, a, b]. A closed shell has one spin, for both."""
        spins = zip(self.virtual, amplitudes, self.occupied, strict=True)
        halves = np.array([v @ u @ dagger(o) for v, u, o in spins])
        return self.filling * (halves + self._sign * dagger(halves))

    def potentials(self, densities: np.ndarray) -> np.ndarray:
        """V[D¹], in the same shape."""
        return np.zeros_like(densities)

    def _joined(self, by_spin: list[np.ndarray]) -> np.ndarray:
        found = np.hstack([own.reshape(len(own), own[0].size) for own in by_spin])
        return np.ascontiguousarray(found, complex).view(float) if self._parts == 2 else found

    def _split(self, vectors: np.ndarray) -> list[np.ndarray]:
        vectors = np.ascontiguousarray(vectors).view(complex) if self._parts == 2 else vectors
        parts = zip(np.split(vectors, [self._gaps[0].size], axis=1), self._gaps, strict=False)
        return [part.reshape(len(vectors), *gaps.shape) for part, gaps in parts]

    @property
    def _diagonal(self) -> np.ndarray:
        return np.repeat(np.concatenate([own.ravel() for own in self._gaps]), self._parts)

    def _potentials_of(self, amplitudes: list[np.ndarray]) -> np.ndarray:
        return self.potentials(self.densities(amplitudes))

    def _hessian(self, vectors: np.ndarray) -> np.ndarray:
        amplitudes = self._split(vectors)
        spins = zip(
            self._gaps, amplitudes, self.virtual, self._potentials_of(amplitudes), self.occupied, strict=True
        )
        return self._joined([gaps * u + dagger(v) @ potential @ o for gaps, u, v, potential, o in spins])

    def solve(self, right_sides: list[np.ndarray], tol: float) -> list[np.ndarray]:
        """U, to `tol`."""
        wanted = -self._joined(right_sides)
        if self._is_coupled:
            return self._split(solve_in_subspace(self._hessian, wanted, self._diagonal, tol))
        if self._diagonal.min(initial=1.0) < 1e-6:
            raise AccuracyError(
                "an empty orbital lies no higher than an occupied one, so the response diverges"
            )
        return self._split(wanted / self._diagonal)

    def solve_scaled(self, right_sides: list[np.ndarray], tol: float) -> list[np.ndarray]:
        """The same, to `tol` of the size of each uncoupled solution."""
        sizes = np.linalg.norm(self._joined(right_sides) / np.maximum(self._diagonal, 0.1), axis=1)
        sizes = np.maximum(sizes, 1e-6 * sizes.max() + 1e-100)[:, None, None]
        return [own * sizes for own in self.solve([own / sizes for own in right_sides], tol)]

    def solve_at(
        self, frequency: float, partner: "Uncoupled", right_sides: list[np.ndarray], tol: float
    ) -> list[np.ndarray]:
        """The part of U that is in phase with a real perturbation. The `partner` serves the part i times the other."""

        def hessian(vectors: np.ndarray) -> np.ndarray:
            real, imaginary = np.split(vectors, 2, axis=1)
            return np.hstack(
                [
                    self._hessian(real) - frequency * imaginary,
                    partner._of_imaginary(imaginary) - frequency * real,
                ]
            )

        wanted = -self._joined(right_sides)
        found = solve_in_subspace(hessian, np.hstack([wanted, 0 * wanted]), np.tile(self._diagonal, 2), tol)
        return self._split(found[:, : wanted.shape[1]])

    def _of_imaginary(self, vectors: np.ndarray) -> np.ndarray:
        if self._parts == 1:
            return self._hessian(vectors)
        return (
            -1j * self._hessian((1j * np.ascontiguousarray(vectors).view(complex)).view(float)).view(complex)
        ).view(float)

    def with_moving_basis(self, fock: np.ndarray, overlap: np.ndarray, tol: float) -> np.ndarray:
        """D¹, from F¹ as [spin, perturbation, a, b] and an S¹ that both spins share."""
        within = np.array([-self.filling * o @ (dagger(o) @ overlap @ o) @ dagger(o) for o in self.occupied])
        if within.any():  # it keeps the orbitals orthonormal
            fock = fock + self.potentials(within)
        spins = zip(self.virtual, fock, self.occupied, self._levels, strict=True)
        sides = [dagger(v) @ (f @ o - overlap @ o * levels) for v, f, o, levels in spins]
        return within + self.densities(
            self.solve(sides, tol * max(np.abs(own).max(initial=1.0) for own in sides))
        )

    def lowest_eigenvalue(self, tol: float = 1e-4) -> float:
        """Of the Hessian, to about ten times `tol`."""
        diagonal = self._diagonal
        if not diagonal.size:
            return np.inf
        guesses = (
            np.random.default_rng(0).normal(size=(min(_GUESSES, len(diagonal)), len(diagonal)))
            / (1 + diagonal) ** 4
        )
        guesses *= 0.1 / np.linalg.norm(guesses, axis=1)[:, None]
        guesses[range(len(guesses)), np.argsort(diagonal)[: len(guesses)]] += 1
        found = lib.davidson1(
            lambda vectors: self._hessian(np.array(vectors)),
            list(guesses),
            diagonal,
            tol,
            max_space=40,
            verbose=0,
        )
        return float(found[1][0])


class OneElectron(Uncoupled):
    """In the lowest level of a core Hamiltonian. Over spinors that is a Kramers pair, each of which has half of it."""

    def __init__(self, mf: MeanField) -> None:
        core, overlap = mf.get_hcore(), mf.get_ovlp()
        functions, count = mf.check_linear_dependency(overlap), 1 + mf.istype("GHF")
        energies, vectors = np.linalg.eigh(dagger(functions) @ core @ functions)
        if abs(energies[0] + mf.energy_nuc() - mf.e_tot) > 1e-6 * max(abs(energies[0]), 1):
            raise AccuracyError("this one-electron state is not the lowest, so its response is not available")
        super().__init__(energies, functions @ vectors, (np.arange(len(energies)) < count) / count)
        self._parts, self.density = 2, self.occupied[0] @ dagger(self.occupied[0]) / count


class Response(Uncoupled):
    """Of real orbitals. With `triplet`, a closed shell's spins respond in opposite ways.

    With `magnetic`, a meta-GGA responds to the current too. Without `nonlocal_part`, VV10 does not respond.
    """

    def __init__(
        self,
        mf: MeanField,
        imaginary: bool,
        triplet: bool = False,
        magnetic: bool = False,
        nonlocal_part: bool = True,
    ) -> None:
        super().__init__(mf.mo_energy, mf.mo_coeff, mf.mo_occ)
        self._mf, self._sign = mf, -1 if imaginary else 1
        self._solvent = None if imaginary or triplet else solvent_of(mf)
        self.currents = Currents(mf) if magnetic and imaginary and uses_currents(mf) else None
        # An imaginary D¹ moves no charge, so only exact exchange responds to it.
        is_dft = mf.istype("KohnShamDFT")
        is_felt = not imaginary or not is_dft or mf._numint.libxc.is_hybrid_xc(mf.xc)
        plain = mf.undo_solvent() if solvent_of(mf) and not self._solvent else mf
        options = {"with_nlc": nonlocal_part} | ({"singlet": False} if triplet else {})
        self._potential = plain.gen_response(hermi=1 + imaginary, **options) if is_felt else np.zeros_like
        self._is_coupled = is_felt or bool(self.currents)
        self._is_quadratic = bool(factor_of(mf)) and not (imaginary or triplet or is_dft or solvent_of(mf))

    def potentials(self, densities: np.ndarray) -> np.ndarray:
        given = densities if len(densities) > 1 else densities[0]
        if self._solvent:
            with lib.temporary_env(self._solvent, equilibrium_solvation=not self._solvent.frozen):
                return np.reshape(self._potential(given), densities.shape)
        found = np.reshape(self._potential(given), densities.shape)
        return found + self.currents.response(densities) if self.currents else found

    def _by_difference(self, amplitudes: tuple[np.ndarray, ...]) -> np.ndarray:
        """Exact for Hartree-Fock. A factor gives K much faster from two sets of orbitals than from a full matrix."""
        mf, ends = self._mf, []
        for sign in (1, -1):
            rotated = np.array(mf.mo_coeff).reshape(len(amplitudes), mf.mol.nao, -1)
            spins = zip(rotated, np.atleast_2d(mf.mo_occ), self.virtual, amplitudes, strict=True)
            for orbitals, filling, v, u in spins:
                orbitals[:, filling > 0] += sign * v @ u
            ends.append(mf.get_veff(mf.mol, mf.make_rdm1(rotated.reshape(np.shape(mf.mo_coeff)), mf.mo_occ)))
        return np.reshape(ends[0] - ends[1], (len(amplitudes), mf.mol.nao, mf.mol.nao)) / 2

    def _potentials_of(self, amplitudes: list[np.ndarray]) -> np.ndarray:
        if not self._is_quadratic:
            return super()._potentials_of(amplitudes)
        return np.stack([self._by_difference(own) for own in zip(*amplitudes, strict=True)], axis=1)


class SpinorResponse(Uncoupled):
    """Of a closed shell of Kramers pairs, to any Hermitian perturbation.

    It has no magnetisation, so each component of that responds with the functional's triplet kernel. A `magnetic`
    perturbation changes sign with time, and so moves no charge.
    """

    _is_coupled = True

    def __init__(self, mf: MeanField, magnetic: bool = False, currents: bool = True) -> None:
        super().__init__(mf.mo_energy, mf.mo_coeff, mf.mo_occ)
        self._mf, self._parts, self._is_magnetic = mf, 2, magnetic
        self.currents = Currents(mf) if magnetic and currents and uses_currents(mf) else None
        self._variables = mf._numint.variables(mf.xc) if mf.istype("KohnShamDFT") else 0

    @functools.cached_property
    def _kernels(self) -> tuple[np.ndarray, np.ndarray]:
        """For the charge and for the magnetisation."""
        mf, half = self._mf, spin_summed(self._mf.make_rdm1(), self._mf.mol.nao) / 2
        kernel = mf._numint.cache_xc_kernel1(mf.mol, mf.grids, mf.xc, np.array([half, half]), spin=1)[2][0]
        return (kernel[:, 0] + kernel[:, 1]) / 2, (kernel[:, 0] - kernel[:, 1]) / 2

    def of_spin_currents(self, matrices: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """[field, axis of spin, a, b]: the functional's response to the magnetisation that the gauge factors make of
        these imaginary parts of the density matrix.
        """
        mf, variables = self._mf, self._variables
        if not variables:
            return np.zeros((3, *matrices.shape))
        centers, kernel = basis_centers(real_form(mf.mol.molecule.basis)).T, self._kernels[1]
        moments = (centers[:, None, :, None] - centers[:, None, None]) * matrices / 2
        tau = self.currents.of_spin_currents(matrices, origin) if self.currents else None

        def potential(points: np.ndarray, densities: np.ndarray) -> np.ndarray:
            own = densities.reshape(3, 3, variables, -1)
            found = np.einsum("fjl,jkxp,pl->fkxp", LEVI_CIVITA, own, mf.grids.coords[points] - origin)
            if variables > 1:
                found[:, :, 1:4] += np.einsum("fjl,jkp->fklp", LEVI_CIVITA, own[:, :, 0])
            if tau is not None:
                found[:, :, 4] = tau[..., points]
            return np.einsum("fkxp,xyp->fkyp", found, kernel[..., points]).reshape(densities.shape)

        flat = moments.reshape(9, *matrices.shape[1:])
        return mf._numint.integrate(mf.mol, mf.grids, flat, variables, potential).reshape(moments.shape)

    def potentials(self, densities: np.ndarray) -> np.ndarray:
        mf, parts = self._mf, real_parts(densities[0])[0]
        (charge, spin), found = np.split(parts[0], [1], axis=1), np.zeros(parts.shape[1:], complex)
        if self._is_magnetic:
            densities = from_parts(np.concatenate([1j * parts[1, :, :1], spin], axis=1))[None] / 2
        if self._variables:
            own, target = (spin, found[:, 1:]) if self._is_magnetic else (charge, found[:, :1])
            matrices, kernel = own.reshape(-1, *own.shape[2:]), self._kernels[self._is_magnetic]
            target += mf._numint._response(mf.mol, mf.grids, matrices, self._variables, kernel, 1).reshape(
                own.shape
            )
        if self.currents:
            found[:, 0] += 1j * self.currents.response(parts[1:, :, 0])[0]
        if (solvent := solvent_of(mf)) and not (solvent.frozen or self._is_magnetic):
            found[:, 0] += solvents.response(solvent, charge[:, 0])
        coulomb, exchange = interface.coulomb_exchange(mf, densities[0], 1, not self._is_magnetic)
        return (from_parts(found) + coulomb - exchange)[None]
