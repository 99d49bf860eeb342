"""The geometry, infrared bands and entropy of water, by density-fitted Hartree-Fock."""

from pathlib import Path

import slaterint as si
from slaterint import pyscf as sp

water = si.Molecule.from_file(Path(__file__).with_name("water.xyz"), basis="DZ")

best = sp.optimize_geometry(sp.RHF(water).density_fit())
found = sp.vibrations(best)
for wavenumber, intensity in zip(found.wavenumbers, found.intensities, strict=True):
    print(f"{wavenumber:7.1f} /cm {intensity:6.1f} km/mol")
print(f"Entropy: {found.thermochemistry()['entropy'] * 2625500:.1f} J/(mol K); measured: 188.8")
