"""Files for a correlation code, a quantum Monte Carlo code and a viewer. They go to the current folder."""

import slaterint as si
from slaterint.pyscf import RHF, write_cube, write_fcidump, write_molden, write_trexio

mf = RHF(si.Molecule("Li 0 0 0; H 0 0 1.6", basis="DZ")).run()

write_fcidump(mf, "lih.fcidump")
write_trexio(mf, "lih.h5")
write_molden(mf, "lih.molden")
write_cube(mf, "lih_homo.cube", "homo", points=40)
print("Wrote lih.fcidump, lih.h5, lih.molden and lih_homo.cube")
