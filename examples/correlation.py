"""Water by Hartree-Fock, CCSD(T) and density-fitted B3LYP."""

from pathlib import Path

import slaterint as si
from slaterint.pyscf import RHF, RKS

water = si.Molecule.from_file(Path(__file__).with_name("water.xyz"), basis="VB1")

mf = RHF(water).run()
ccsd = mf.CCSD().run()
print(f"CCSD(T): {ccsd.e_tot + ccsd.ccsd_t():.6f} hartree")
print(f"B3LYP:   {RKS(water, xc='b3lyp').density_fit().run().e_tot:.6f} hartree")
