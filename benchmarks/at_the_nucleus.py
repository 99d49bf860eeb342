"""Shieldings beside their SCF; and error against time for water's shieldings, couplings and density at O.

The Gaussian shieldings are those of PySCF's `properties` extension, and the special sets are from Basis Set Exchange.
"""

import math
import time
import warnings

import basis_set_exchange
import numpy as np
from common import ROOT, table, threads
from jobs import atoms_of, converged, gaussian, slater
from matplotlib.figure import Figure
from pyscf import dft, gto
from scipy.constants import fine_structure, physical_constants

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.prop.spin_spin import reduced_couplings
from slaterint.pyscf.response import Uncoupled

with warnings.catch_warnings(action="ignore"):
    from pyscf.prop.nmr.rhf import NMR

# The experimental geometry.
BOND, ANGLE = 0.9572, math.radians(104.52)
WATER = [("O", (0, 0, 0))] + [
    ("H", (0, side * BOND * math.sin(ANGLE / 2), BOND * math.cos(ANGLE / 2))) for side in (1, -1)
]
SLATER = {
    "core-cSTO": ("core-cSTO-DZ", "core-cSTO-TZ", "core-cSTO-QZ"),
    "Slater, CVB sets": ("CVB1", "CVB2", "CVB3"),
}
USUAL = {"cc-pVnZ": ("cc-pVDZ", "cc-pVTZ", "cc-pVQZ")}
FOR_SHIELDING = {"pcSseg-n": ("pcSseg-1", "pcSseg-2", "pcSseg-3")}
FOR_DENSITY = {"pcJ-n": ("pcJ-1", "pcJ-2", "pcJ-3")}
SHIELDING_REFERENCE, COUPLING_REFERENCE = "pcSseg-4", "pcJ-4"
PAIRS = [(0, 1), (1, 2)]
IN_SI = physical_constants["Hartree energy"][0] / (2 * physical_constants["Bohr magneton"][0]) ** 2 / 1e19


def by_element(name):
    text = basis_set_exchange.get_basis(name, ["H", "O"], fmt="nwchem")
    return {element: gto.basis.parse(text, element) for element in ("H", "O")}


def gaussian_shielding(mf):
    """The extension's own response takes exactly three vectors at a time, and PySCF's solver now passes any number."""
    response, occupied = mf.gen_response(hermi=2), mf.mo_coeff[:, mf.mo_occ > 0]

    def induced(rotations):
        half = 2 * mf.mo_coeff @ rotations.reshape(-1, mf.mo_coeff.shape[1], occupied.shape[1]) @ occupied.T
        return mf.mo_coeff.T @ response(half - half.swapaxes(1, 2)) @ occupied

    return NMR(mf).set(cphf=induced).kernel()


class GaussianResponse(Uncoupled):
    """Our solver with PySCF's potentials: the extension's own fails with today's PySCF."""

    _is_coupled = True

    def __init__(self, mf, imaginary):
        super().__init__(mf.mo_energy, mf.mo_coeff, mf.mo_occ)
        self._sign, self._potential = 1 - 2 * imaginary, mf.gen_response(singlet=False, hermi=1 + imaginary)

    def potentials(self, densities):
        return self._potential(densities[0])[None]


def gaussian_couplings(mf):
    """Reduced and isotropic, from the response of the first H."""
    mole, found = mf.mol, np.zeros(len(PAIRS))

    def operators(atom):
        with mole.with_rinv_at_nucleus(atom):
            orbital, products = (
                mole.intor("int1e_prinvxp"),
                mole.intor("int1e_sa01sp").reshape(3, 4, mole.nao, -1),
            )
        return orbital, -1.00115965 / 2 * (products + products.mT)[:, :3].reshape(9, mole.nao, -1)

    matrices = [operators(atom) for atom in range(3)]
    for kind, imaginary in enumerate((True, False)):
        response = GaussianResponse(mf, imaginary)
        sides = [response.right_sides(own[kind]) for own in matrices]
        solved = response.solve_scaled(sides[1], 1e-7)
        found += [np.trace(response.products(sides[atom], solved)) * fine_structure**4 for atom in (0, 2)]
    grids = dft.Grids(mole).set(level=4, prune=None).build()
    charges = dft.numint.NumInt().get_rho(mole, mf.make_rdm1(), grids) * grids.weights
    offsets = grids.coords - mole.atom_coords()[:, None]
    fields = offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3
    return (found + 2 * fine_structure**4 * (fields[::2] * fields[1]).sum(axis=2) @ charges) / 3


def measure(basis, with_shielding, with_couplings):
    """The seconds of the fitted RHF and with each property, the density at O, two shieldings and two couplings."""
    is_ours = any(basis in sets for sets in SLATER.values())
    mf = (
        slater(WATER, basis=basis)
        if is_ours
        else gaussian(WATER, basis=basis if "cc-" in basis else by_element(basis))
    )
    start = time.perf_counter()
    mf = converged(mf.density_fit())
    values = mf.mol.eval_gto("GTOval", mf.mol.atom_coords()[:1])[0]
    density, scf = values @ mf.make_rdm1() @ values, time.perf_counter() - start
    tensors, couplings = np.full((2, 3, 3), np.nan), np.full(2, np.nan)
    if with_shielding:
        tensors = sp.nmr_shielding(mf, giao=True) if is_ours else gaussian_shielding(mf)
    between = time.perf_counter()
    if with_couplings and is_ours:
        couplings = np.einsum("pii->p", reduced_couplings(mf, PAIRS)[*np.transpose(PAIRS)]) / 3
    elif with_couplings:
        couplings = gaussian_couplings(mf)
    seconds = scf, between - start, scf + time.perf_counter() - between
    return *seconds, density, *np.einsum("nii->n", tensors[:2]) / 3, *couplings * IN_SI


def limiting_density(tightest):
    """The atom's Hartree-Fock primitives, with CVB3's polarisation and one more 1s function, held to the cusp."""
    polarisation = [shell for shell in si.Molecule("O", "CVB3").basis.shells if shell.l > 1]
    oxygen = [
        *si.Molecule("O", "Koga").basis.shells,
        *polarisation,
        (1, 0, tightest),
        (3, 0, 1.0),
        (2, 1, 0.7),
    ]
    mf = sp.RHF(si.Molecule(WATER, {"O": oxygen, "H": "CVB2"}), cusp=True).density_fit().set(verbose=0)
    return sp.density_at_nuclei(converged(mf))[0]


def plot(axes, title, families, found, seconds, quantity, reference):
    for family, sets in families.items():
        points = [(found[basis][seconds], abs(found[basis][quantity] - reference)) for basis in sets]
        axes.loglog(*zip(*points, strict=True), "o-", label=family)
        for basis, place in zip(sets, points, strict=True):
            axes.annotate(basis, place, (4, 3), textcoords="offset points", fontsize=7)
    axes.set(title=title, xlabel="time on one thread (s)")
    axes.margins(x=0.15)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.15))


def draw(found, limiting):
    limits = *found[SHIELDING_REFERENCE][4:6], limiting, *found[COUPLING_REFERENCE][6:]
    panels = [
        ("the shielding of O (ppm)", FOR_SHIELDING, 1, 4),
        ("the shielding of H (ppm)", FOR_SHIELDING, 1, 5),
        ("the density at O (bohr⁻³)", FOR_DENSITY, 0, 3),
        ("K of O and H (10¹⁹ T²/J)", FOR_DENSITY, 2, 6),
        ("K of H and H (10¹⁹ T²/J)", FOR_DENSITY, 2, 7),
    ]
    figure = Figure(figsize=(12, 8), layout="constrained")
    for k, ((title, special, *columns), limit) in enumerate(zip(panels, limits, strict=True), 1):
        plot(
            figure.add_subplot(2, 3, k), f"Error in {title}", SLATER | USUAL | special, found, *columns, limit
        )
    figure.savefig(ROOT / "docs" / "at_the_nucleus.png", dpi=90)


def cost_row(name="CH3CH2OH"):
    found = []
    for atoms in (atoms_of("H2O"), atoms_of(name), atoms_of(name)):
        start = time.perf_counter()
        mf = converged(slater(atoms, "pbe").density_fit())
        between = time.perf_counter()
        sp.nmr_shielding(mf, giao=True)
        found.append((between - start, time.perf_counter() - between))
    scf, shielding = map(min, zip(*found[1:], strict=True))
    return scf, shielding, shielding / scf


def main():
    with threads(1), warnings.catch_warnings(action="ignore"):
        table("Fitted PBE shieldings of ethanol in TZP", ["SCF, s", "Shieldings, s", "Ratio"], [cost_row()])
        for basis in ("cc-pVDZ", "CVB1"):
            measure(basis, True, True)
        found = {basis: measure(basis, True, True) for sets in (SLATER | USUAL).values() for basis in sets}
        found |= {
            basis: measure(basis, True, False) for basis in (*FOR_SHIELDING["pcSseg-n"], SHIELDING_REFERENCE)
        }
        found |= {basis: measure(basis, False, True) for basis in (*FOR_DENSITY["pcJ-n"], COUPLING_REFERENCE)}
        densities = [limiting_density(zeta) for zeta in (25.0, 60.0)]
    header = [
        "Basis",
        "RHF, s",
        "With shieldings, s",
        "With couplings, s",
        "Density at O",
        "O, ppm",
        "H, ppm",
        "OH",
        "HH",
    ]
    table(
        "Water", header, ((basis, *own[:3], *(f"{x:.3f}" for x in own[3:])) for basis, own in found.items())
    )
    print(f"\nThe limiting density, in two bases: {densities[0]:.4f} and {densities[1]:.4f}")
    draw(found, np.mean(densities))


if __name__ == "__main__":
    main()
