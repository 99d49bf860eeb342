"""Properties at the nuclei of water beside a point charge, and the cusp of its density."""

from pathlib import Path

import numpy as np

import slaterint as si
from slaterint.pyscf import RHF, density_at_nuclei, field_gradient_at_nuclei, nmr_shielding

water = si.Molecule.from_file(Path(__file__).with_name("water.xyz"), basis="CVB1")
mf = RHF(water, point_charges=([[0, 0, -5.0]], [0.4])).run(conv_tol=1e-11)

print("density:", density_at_nuclei(mf))
print("principal field gradients at O:", np.linalg.eigvalsh(field_gradient_at_nuclei(mf)[0]))
print("isotropic shielding, ppm:", np.trace(nmr_shielding(mf, giao=True), axis1=1, axis2=2) / 3)

beside = water.coords[:1] + [1e-8, 0, 0]
weighted = si.values(water.basis, beside)[0] @ mf.make_rdm1()
cusp = weighted @ si.gradients(water.basis, beside)[0, 0] / (weighted @ si.values(water.basis, beside)[0])
print(f"cusp at O: {cusp:.2f} (exact: -8)")
