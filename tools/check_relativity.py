"""Relativistic results against other people's: bond lengths, spin-orbit splittings, shieldings and couplings.

python tools/check_relativity.py MAGNETIC.json DIRAC_ATOMS.json [BASIS ...]

The first file has values from PySCF and its `properties` extension, and the second dftatom's levels.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.data.nist import BOHR
from scipy.constants import physical_constants

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.prop.spin_spin import reduced_couplings

IN_SI = physical_constants["Hartree energy"][0] / (2 * physical_constants["Bohr magneton"][0]) ** 2 / 1e19


def hydride(name, length, basis):
    return si.Molecule(f"H 0 0 0; {name.replace('H', '', 1)} 0 0 {length}", basis, nucleus="gaussian")


def main(magnetic, atoms, *bases):
    magnetic, atoms = (json.loads(Path(path).read_text()) for path in (magnetic, atoms))
    for name in ("HI", "AuH"):
        expected = magnetic["bond_length"][name]
        mf = sp.RKS(hydride(name, expected + 0.02, "cSTO-TZ-x2c"), "pbe").x2c().density_fit()
        found = np.linalg.norm(np.subtract(*sp.optimize_geometry(mf).mol.atom_coords())) * BOHR
        print(f"{name}: {found:.4f} angstrom, against {expected}", flush=True)
    for name in ("HF", "H2O"):
        own = magnetic["coupling"][name]
        found = reduced_couplings(sp.RHF(si.Molecule(own["atoms"], "core-cSTO-QZ")).run(), None)
        print(f"{name}: K = {np.einsum('nii->n', found[1]) * IN_SI / 3}, against {own}", flush=True)
    for basis in bases or ["core-cSTO-TZ-x2c"]:
        for symbol in ("Kr", "Xe", "Hg", "Rn"):
            mf = sp.GKS(si.Molecule(symbol, basis), "lda,vwn").x2c1e().density_fit().run()
            ours, theirs = mf.mo_energy[mf.mo_occ > 0], atoms["atoms"][symbol]["dirac_levels"]
            ratio = (ours[-3] - ours[-9]) / (theirs[-2] - theirs[-3]) if symbol == "Hg" else None
            ratio = ratio or (ours[-1] - ours[-5]) / (theirs[-1] - theirs[-2])
            print(f"{basis} {symbol}: {ratio:.3f} of Dirac's splitting", flush=True)
        for name in ("HCl", "HI"):
            own = magnetic["proton_shielding"][name]
            molecule = hydride(name, own["bond"], basis)
            plain, whole = (
                np.trace(sp.nmr_shielding(mf.density_fit().run(), giao=True)[0]) / 3
                for mf in (sp.RHF(molecule), sp.GHF(molecule).x2c1e())
            )
            print(
                f"{basis} {name}: {whole - plain:.3f} ppm, against {own['dirac_fock'] - own['rhf']:.3f}",
                flush=True,
            )


if __name__ == "__main__":
    gto.Mole.verbose = 0
    with warnings.catch_warnings(action="ignore"):
        main(*sys.argv[1:])
