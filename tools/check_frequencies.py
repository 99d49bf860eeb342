"""Water's Hartree-Fock frequencies in QZ4P, beside those of PySCF's analytic Hessian in cc-pVQZ.

Each is at its own optimised geometry. The exit status is 1 if they differ by more than 15 /cm.
Ours are density-fitted; with --exact they are not, which takes many minutes.
"""

import sys
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.hessian import thermo
from scipy.optimize import minimize

import slaterint as si
from slaterint import pyscf as sp


def in_gaussians(molecule, masses):
    mole = gto.M(
        atom=list(zip(molecule.symbols, molecule.coords, strict=True)),
        unit="bohr",
        basis="cc-pvqz",
        verbose=0,
    )
    scanner = mole.RHF().set(conv_tol=1e-11).nuc_grad_method().as_scanner()

    def energy_and_gradient(coords):
        energy, gradient = scanner(coords.reshape(-1, 3))
        return energy, gradient.ravel()

    found = minimize(energy_and_gradient, molecule.coords.ravel(), jac=True, options={"gtol": 1e-5})
    mf = mole.set_geom_(found.x.reshape(-1, 3)).RHF().run(conv_tol=1e-11)
    return thermo.harmonic_analysis(mole, mf.Hessian().kernel(), mass=masses)["freq_wavenumber"]


def main():
    water = si.Molecule.from_file(Path(__file__).parents[1] / "examples" / "water.xyz", "QZ4P")
    mf = sp.RHF(water).set(verbose=0)
    best = sp.optimize_geometry(mf if "--exact" in sys.argv else mf.density_fit(), convergence="tight")
    ours = sp.vibrations(best)
    theirs = in_gaussians(best.mol.molecule, ours.masses)
    print(f"QZ4P     {ours.wavenumbers.round(1)}\ncc-pVQZ  {theirs.round(1)}")
    return int(np.abs(ours.wavenumbers - theirs).max() > 15)


if __name__ == "__main__":
    sys.exit(main())
