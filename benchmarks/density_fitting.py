"""The error that the default auxiliary sets leave in the energy.

python benchmarks/density_fitting.py [SET ...]     # only the reaction errors, of those cSTO sets
"""

import sys
import warnings

import ase.build
import numpy as np
from common import table
from energies import Species, reaction_error

import slaterint as si
from slaterint.basis import trained
from slaterint.pyscf import RHF, RKS

WATER = "O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586"
FORMIC_ACID = "O -1.041 -0.436 0; C 0 0.424 0; O 1.169 0.104 0; H -0.650 -1.335 0; H -0.378 1.453 0"
CASES = [
    (WATER, "SZ"),
    (WATER, "TZP"),
    (WATER, "VB1"),
    (FORMIC_ACID, "TZP"),
    ("N 0 0 0; N 0 0 1.1", "TZP"),
    ("Br 0 0 0; H 0 0 1.41", "TZP"),
    ("Zn 0 0 0", "TZP"),
]
# ASE's names. The constants of tools/optimize_fits.py were chosen on other molecules.
LIGHT = (
    "CH4 NH3 HF C2H2 C2H4 HCN H2CO CH3OH H2O2 N2H4 CO2 N2O O3 F2O HCOOH H2CCO NF3 "
    "HCl SH2 PH3 SiH4 Cl2 ClF CS P2 SO2 SiO OCS CH3Cl HOCl PF3"
)
# A linear chain with its bond lengths in ångström, or a centre with four ligands and their distance.
OF_3D = (
    "Cu H 1.46, Cu F 1.74, Cu Cl 2.05, Cu Cu 2.22, H Zn H 1.52 1.52, F Zn F 1.73 1.73, Zn O 1.70, Sc H 1.78, "
    "Sc F 1.79, Ti H4 1.70, Ti F4 1.75, O Ti O 1.68 1.68, H Br 1.41, Br F 1.76, Br Cl 2.14, H F 0.92, H H 0.74, "
    "H Cl 1.27, F F 1.41"
)
OF_HEAVY = (
    "Ag H 1.62, Ag F 1.98, Ag Cl 2.28, Au H 1.52, Au F 1.92, Au Cl 2.20, H I 1.61, I F 1.91, I Cl 2.32, Ag I 2.54, "
    "H Hg H 1.65 1.65, F Hg F 1.91 1.91, Lu H 1.91, Lu F 1.92, H F 0.92, H H 0.74, H Cl 1.27, Cl F 1.63"
)
_TETRAHEDRON = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / np.sqrt(3)


def error_rows():
    for atoms, name in CASES:
        mol = si.Molecule(atoms, name)
        fits = [RHF(mol).density_fit(si.auxiliary_shells(mol, fineness)) for fineness in (1, 2)]
        exact, fitted, fine = (mf.run(verbose=0, conv_tol=1e-11) for mf in (RHF(mol), *fits))
        errors = (
            fitted.e_tot - exact.e_tot,
            fitted.MP2().run(verbose=0).e_corr - exact.MP2().run(verbose=0).e_corr,
            fine.e_tot - exact.e_tot,
        )
        yield mol.formula, name, fitted.with_df.get_naoaux(), *(f"{error:.0e}" for error in errors)


def compound(text):
    symbols = [word for word in text.split() if word[0].isalpha()]
    lengths = [float(word) for word in text.split()[len(symbols) :]]
    if symbols[1].endswith("4"):
        return Species(
            text, [(symbols[0], (0, 0, 0)), *((symbols[1][:-1], p) for p in lengths[0] * _TETRAHEDRON)]
        )
    return Species(text, [(s, (0, 0, z)) for s, z in zip(symbols, np.cumsum([0, *lengths]), strict=True)])


def molecules_for(name):
    if "x2c" in name:
        return {"4d to 5d": [compound(text) for text in OF_HEAVY.split(", ")]}
    light = [ase.build.molecule(own) for own in LIGHT.split()]
    found = {
        "H to Cl": [
            Species(str(own.symbols), list(zip(own.symbols, own.positions, strict=True))) for own in light
        ]
    }
    return (
        found
        if name.startswith("cc")
        else found | {"3d and Br": [compound(text) for text in OF_3D.split(", ")]}
    )


def fit_errors(species, name):
    """Of the Coulomb, exchange and MP2 energies against a much finer fit, at one set of orbitals; and the sizes."""
    molecule = si.Molecule(species.atoms, name)
    mf = RHF(molecule) if name.startswith("cc") else RKS(molecule, "pbe")
    mf = (mf.x2c() if "x2c" in name else mf).density_fit()
    mf.mol.tol = 1e-8
    if mf.istype("KohnShamDFT"):
        mf.grids.level = 1
    density, found = mf.run(verbose=0, follow_instability=False, conv_tol=1e-5).make_rdm1(), []
    for fit in (mf.with_df, mf.density_fit(si.auxiliary_shells(molecule, 1.5)).with_df):
        coulomb, exchange = (np.vdot(matrix, density) for matrix in fit.get_jk(density))
        correlation = 0.0
        if name.startswith("cc"):
            mp2 = mf.MP2().set(verbose=0, with_df=fit).set_frozen()
            correlation = mp2.kernel(mf.mo_energy, mf.mo_coeff, with_t2=False)[0]
        found.append([coulomb / 2, -exchange / 4, correlation])
    return *np.subtract(*found), mf.with_df.get_naoaux(), len(molecule.basis)


def reaction_rows(names):
    for name in names:
        for kind, species in molecules_for(name).items():
            coulomb, exchange, correlation, auxiliary, functions = np.array(
                [fit_errors(own, name) for own in species]
            ).T
            errors = [reaction_error(species, coulomb + share * exchange) for share in (0, 0.25, 1)]
            mp2 = f"{reaction_error(species, correlation):.4f}" if correlation.any() else ""
            ratio = f"{auxiliary.sum() / functions.sum():.1f}"
            yield name, f"{len(species)}, {kind}", ratio, *(f"{error:.4f}" for error in errors), mp2


def main(names=()):
    warnings.simplefilter("ignore")
    if not names:
        table(
            "The error of the fit, hartree",
            ["Molecule", "Basis", "Auxiliary functions", "RHF", "MP2", "RHF, `fineness=2`"],
            error_rows(),
        )
    table(
        "The reaction error of the fit, kcal/mol",
        ["Basis", "Molecules", "Auxiliary functions for each function", "PBE", "PBE0", "Hartree-Fock", "MP2"],
        reaction_rows(names or trained.NAMES),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
