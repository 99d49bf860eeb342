"""The error that the default auxiliary set leaves in the energy."""

from common import table

import slaterint as si
from slaterint.pyscf import RHF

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


def error_rows():
    for atoms, name in CASES:
        mol = si.Molecule(atoms, name)
        fits = [RHF(mol).density_fit(si.auxiliary_shells(mol.basis, fineness)) for fineness in (1, 2)]
        exact, fitted, fine = (mf.run(verbose=0, conv_tol=1e-11) for mf in (RHF(mol), *fits))
        errors = (
            fitted.e_tot - exact.e_tot,
            fitted.MP2().run(verbose=0).e_corr - exact.MP2().run(verbose=0).e_corr,
            fine.e_tot - exact.e_tot,
        )
        yield mol.formula, name, fitted.with_df.get_naoaux(), *(f"{error:.0e}" for error in errors)


def main():
    table(
        "The error of the fit, hartree",
        ["Molecule", "Basis", "Auxiliary functions", "RHF", "MP2", "RHF, `fineness=2`"],
        error_rows(),
    )


if __name__ == "__main__":
    main()
