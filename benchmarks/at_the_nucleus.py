"""Shieldings beside their SCF; and error against time for water's shieldings and its density at the oxygen nucleus.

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
from pyscf import gto

import slaterint as si
from slaterint import pyscf as sp

with warnings.catch_warnings(action="ignore"):
    from pyscf.prop.nmr.rhf import NMR

# The experimental geometry.
BOND, ANGLE = 0.9572, math.radians(104.52)
WATER = [("O", (0, 0, 0))] + [
    ("H", (0, side * BOND * math.sin(ANGLE / 2), BOND * math.cos(ANGLE / 2))) for side in (1, -1)
]
SLATER = {"Slater, ADF sets": ("DZ", "TZP", "TZ2P", "QZ4P"), "Slater, CVB sets": ("CVB1", "CVB2", "CVB3")}
USUAL = {"cc-pVnZ": ("cc-pVDZ", "cc-pVTZ", "cc-pVQZ", "cc-pV5Z")}
FOR_SHIELDING = {"pcSseg-n": ("pcSseg-1", "pcSseg-2", "pcSseg-3")}
FOR_DENSITY = {"pcJ-n": ("pcJ-1", "pcJ-2", "pcJ-3")}
SHIELDING_REFERENCE = "pcSseg-4"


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


def measure(basis, with_shielding):
    """The seconds of the fitted RHF and of the whole job, the density at O, and the isotropic shieldings of O and H."""
    is_ours = any(basis in sets for sets in SLATER.values())
    mf = (
        slater(WATER, basis=basis)
        if is_ours
        else gaussian(WATER, basis=basis if "cc-" in basis else by_element(basis))
    )
    start = time.perf_counter()
    mf = converged(mf.density_fit())
    values = mf.mol.eval_gto("GTOval", mf.mol.atom_coords()[:1])[0]
    density, between = values @ mf.make_rdm1() @ values, time.perf_counter()
    tensors = np.full((2, 3, 3), np.nan)
    if with_shielding:
        tensors = sp.nmr_shielding(mf, giao=True) if is_ours else gaussian_shielding(mf)
    return between - start, time.perf_counter() - start, density, *np.trace(tensors[:2], axis1=1, axis2=2) / 3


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
    limit = found[SHIELDING_REFERENCE]
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    oxygen, hydrogen, density = figure.subplots(1, 3)
    plot(oxygen, "Error in the shielding of O (ppm)", SLATER | USUAL | FOR_SHIELDING, found, 1, 3, limit[3])
    plot(hydrogen, "Error in the shielding of H (ppm)", SLATER | USUAL | FOR_SHIELDING, found, 1, 4, limit[4])
    plot(
        density,
        "Error in the density at O (bohr⁻³)",
        SLATER | USUAL | FOR_DENSITY,
        found,
        0,
        2,
        limiting,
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
        measure("cc-pVDZ", True)
        found = {
            basis: measure(basis, True)
            for sets in (SLATER | USUAL | FOR_SHIELDING).values()
            for basis in sets
        }
        found |= {basis: measure(basis, False) for basis in FOR_DENSITY["pcJ-n"]}
        found[SHIELDING_REFERENCE] = measure(SHIELDING_REFERENCE, True)
        densities = [limiting_density(zeta) for zeta in (25.0, 60.0)]
    header = ["Basis", "RHF, s", "With shieldings, s", "Density at O", "O, ppm", "H, ppm"]
    table(
        "Water", header, ((basis, *own[:2], *(f"{x:.3f}" for x in own[2:])) for basis, own in found.items())
    )
    print(f"\nThe limiting density, in two bases: {densities[0]:.4f} and {densities[1]:.4f}")
    draw(found, np.mean(densities))


if __name__ == "__main__":
    main()
