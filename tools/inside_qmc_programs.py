"""The part of check_qmc_files.py that runs in the other programs' environments, without slaterint.

It evaluates the orbitals of the file in the current folder at positions.npy, and saves them as values.npz.
"""

import math
import sys

import numpy as np

WALKERS = 1000


def casino(positions):
    from casino.readers import CasinoConfig
    from casino.slater import Slater

    config = CasinoConfig(".")
    config.read()
    slater, counts = Slater(config, None), (config.input.neu, config.input.ned)
    # It spreads the determinants' 1/√n! over the orbitals.
    scale = math.prod(map(math.factorial, counts)) ** (0.5 / sum(counts))
    matrices = [slater.value_matrix(walker - config.wfn.atom_positions[:, None]) for walker in positions]
    up, down = (scale * np.array(spin).transpose(0, 2, 1) for spin in zip(*matrices, strict=True))
    np.savez("values.npz", up=up, down=down)


def qmctorch(positions):
    import torch
    from qmctorch.sampler import Metropolis
    from qmctorch.scf import Molecule
    from qmctorch.utils import set_torch_double_precision
    from qmctorch.wavefunction import SlaterJastrow

    set_torch_double_precision()
    torch.set_grad_enabled(False)
    torch.manual_seed(0)
    np.random.seed(0)
    molecule = Molecule(load="molecule.hdf5")
    function = SlaterJastrow(molecule, jastrow=None)
    values = function.pos2mo(torch.tensor(positions).flatten(1)).numpy()
    np.savez("values.npz", up=values[:, : molecule.nup], down=values[:, molecule.nup :])

    sampler = Metropolis(
        nwalkers=WALKERS,
        nstep=1500,
        ntherm=500,
        ndecor=10,
        step_size=0.1,
        nelec=molecule.nelec,
        init=molecule.domain("atomic"),
    )
    steps = sampler(function.pdf, with_tqdm=False).split(WALKERS)
    # A walker's steps are correlated, but the walkers are independent.
    means = torch.cat([function.local_energy(step) for step in steps], dim=1).mean(dim=1).numpy()
    np.save("energy.npy", [means.mean(), means.std(ddof=1) / math.sqrt(WALKERS)])


if __name__ == "__main__":
    {"casino": casino, "qmctorch": qmctorch}[sys.argv[1]](np.load("positions.npy"))
