"""What X2C costs for cisplatin, on one thread: in a force, by atoms, and in shieldings with spin-orbit coupling."""

import time
import warnings

import numpy as np
from common import table, threads
from energies import KCAL
from jobs import atoms_of, converged, peak_gigabytes

import slaterint as si
from slaterint import pyscf as sp


def timed(call, *arguments, **options):
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def method(kind, atoms, xc, basis="cSTO-TZ-x2c"):
    return kind(si.Molecule(atoms, basis, nucleus="gaussian"), xc).density_fit().set(verbose=0)


def with_forces(atoms, xc, approx, start="minao"):
    """The SCF, its gradient, and the seconds of the core Hamiltonian and of the gradient."""
    mf = method(sp.RKS, atoms, xc).set(follow_instability=False, conv_tol_grad=1e-6, init_guess=start)
    if approx:
        mf = mf.x2c()
        mf.with_x2c.approx = approx
    core = timed(mf.get_hcore)[1]
    gradient, force = timed(converged(mf).Gradients().kernel)
    return mf, gradient, core, force


def force_rows(atoms):
    for xc in ("pbe0", "pbe"):
        whole = with_forces(atoms, xc, "1e")
        local, plain = (with_forces(atoms, xc, approx, whole[0]) for approx in ("atom1e", None))
        errors = (local[0].e_tot - whole[0].e_tot) * KCAL, np.abs(local[1] - whole[1]).max()
        yield xc.upper(), plain[3], whole[3] / plain[3], local[3] / plain[3], whole[2], local[2], *errors


def shielding_row(atoms):
    mf, scf = timed(
        converged, method(sp.GKS, atoms, "pbe", {"Pt": "core-cSTO-TZ-x2c", "default": "cSTO-TZ-x2c"}).x2c1e()
    )
    shielding = timed(sp.nmr_shielding, mf, giao=True)[1]
    return scf, shielding, shielding / scf, peak_gigabytes()


def main():
    with threads(1), warnings.catch_warnings(action="ignore"):
        with_forces(atoms_of("H2O"), "pbe0", "1e")
        header = ["Method", "Plain force, s", "X2C over that", "By atoms", "Decoupling, s", "By atoms, s"]
        table("Forces", [*header, "Its error, kcal/mol", "In forces"], force_rows(atoms_of("cisplatin")))
        header = ["SCF, s", "Shieldings, s", "Ratio", "Peak, GB"]
        table("PBE with spin-orbit coupling", header, [shielding_row(atoms_of("cisplatin"))])


if __name__ == "__main__":
    main()
