"""The water dimer's counterpoise-corrected MP2 energy and water's excitations, beside PySCF in Gaussians."""

import warnings
from pathlib import Path

import numpy as np
from pyscf import dft, gto, mp, scf
from pyscf.data.nist import HARTREE2EV

import slaterint as si
from slaterint import pyscf as sp

EXAMPLES, KCAL = Path(__file__).parents[1] / "examples", 627.509474


def in_gaussians(molecule, basis, kept=range(6)):
    labels = (f"{'ghost-' * (k not in kept)}{symbol}" for k, symbol in enumerate(molecule.symbols))
    return gto.M(
        atom=list(zip(labels, molecule.coords, strict=True)), unit="bohr", basis=basis, max_memory=6000
    )


def dimer(size):
    molecule = si.Molecule.from_file(EXAMPLES / "water_dimer.xyz", f"aug-cc-cSTO-{size}")
    ours = sp.interaction_energy(
        mp.MP2(sp.RHF(molecule).density_fit().run()).set_frozen(), [[0, 1, 2], [3, 4, 5]]
    )
    energies = []
    for kept in range(6), range(3), range(3, 6):
        mf = (
            scf.RHF(in_gaussians(molecule, f"aug-cc-pv{size.lower()}", kept))
            .density_fit("aug-cc-pv5z-ri")
            .run()
        )
        energies.append(mp.MP2(mf, len(kept) // 3).run().e_tot)
    print(
        f"{size}: {ours['total'] * KCAL:.3f} kcal/mol, against {np.dot(energies, (1, -1, -1)) * KCAL:.3f}",
        flush=True,
    )


def excitations():
    molecule = si.Molecule.from_file(EXAMPLES / "water.xyz", "aug-cSTO-TZ")
    methods = {"aug-cSTO-TZ": sp.RKS(molecule, "pbe0")}
    methods |= {
        name: dft.RKS(in_gaussians(molecule, name), xc="pbe0") for name in ("aug-cc-pVTZ", "aug-cc-pVQZ")
    }
    for name, mf in methods.items():
        print(name, np.round(mf.run().TDA().run(nstates=7).e[:5] * HARTREE2EV, 3), flush=True)


if __name__ == "__main__":
    gto.Mole.verbose = 0
    with warnings.catch_warnings(action="default"):
        excitations()
        for size in ("TZ", "QZ"):
            dimer(size)
