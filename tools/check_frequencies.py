"""Water's Hartree-Fock frequencies in QZ4P, beside those of PySCF's analytic Hessian in cc-pVQZ.

Each is at its own optimised geometry. The exit status is 1 if they differ by more than 15 /cm.
Ours are density-fitted; with --exact they are not, which takes many minutes.
"""

import sys
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.hessian import thermo

import slaterint as si
from slaterint import pyscf as sp


def in_gaussians(molecule, near):
    mole = gto.M(
        atom=list(zip(molecule.symbols, molecule.coords, strict=True)),
        unit="bohr",
        basis="cc-pvqz",
        verbose=0,
    )
    scanner = mole.RHF().set(conv_tol=1e-11).nuc_grad_method().as_scanner()
    coords, stiffness = molecule.coords, near.reduced_masses * (near.wavenumbers / 5140.487) ** 2
    for _ in range(10):  # Newton's steps: our force constants set the speed, but not the end
        gradient = scanner(coords)[1]
        if np.abs(gradient).max() < 1e-5:
            hessian = scanner.base.Hessian().kernel()
            return thermo.harmonic_analysis(scanner.mol, hessian, mass=near.masses)["freq_wavenumber"]
        coords = coords - np.tensordot(np.tensordot(near.modes, gradient) / stiffness, near.modes, 1)
    raise SystemExit("the geometry in cc-pVQZ did not converge")


def main():
    water = si.Molecule.from_file(Path(__file__).parents[1] / "examples" / "water.xyz", "QZ4P")
    mf = sp.RHF(water).set(verbose=0)
    best = sp.optimize_geometry(mf if "--exact" in sys.argv else mf.density_fit(), convergence="tight")
    ours = sp.vibrations(best)
    theirs = in_gaussians(best.mol.molecule, ours)
    print(f"QZ4P     {ours.wavenumbers.round(1)}\ncc-pVQZ  {theirs.round(1)}")
    return int(np.abs(ours.wavenumbers - theirs).max() > 15)


if __name__ == "__main__":
    sys.exit(main())
