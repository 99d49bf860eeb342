"""Prints, as JSON, what a small job for each hook's purpose gives while one hook at a time is missing.

It changes PySCF for good, so it needs a process of its own.
"""

import json
import pkgutil
import warnings

import numpy as np
from pyscf import ao2mo, df, grad, gto, lib, lo, mp
from pyscf.mcscf import avas
from pyscf.scf import cphf, ucphf
from pyscf.x2c import sfx2c1e

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.mole import hooks

BASIS = {"H": [(1, 0, 1.2)], "He": [(1, 0, 27 / 16)]}


def rhf(atoms="H 0 0 0; H 0.3 0.4 1.3", **options):
    return sp.RHF(si.Molecule(atoms, BASIS, "bohr"), **options).set(chkfile=None)


def wet():
    mf = rhf("He 0 0 0; H 0 0 2; H 0 1 3").PCM()
    mf.with_solvent.lebedev_order = 5
    return mf.run()


def on_a_grid():
    mf = rhf().to_ks("lda,vwn")
    mf.grids.atom_grid = 15, 14
    return mf.run().e_tot


def temporary_file():
    with lib.H5TmpFile() as file:
        file["a"] = 1.0
        return file["a"][()]


def with_ghost():
    return rhf("He 0 0 0; ghost-He 0 0 3; He 0 0 5").run(disp="d3bj").scf_summary["dispersion"] * 1e6


def jobs():
    """The mean field is shared, and made before any hook goes."""
    mf, charged = rhf().run(), rhf(point_charges=([[0, 0, 4]], [1])).run()
    mol, occupied, auxiliary = mf.mol, mf.mo_coeff[:, :1], gto.M(atom="He", basis="sto-3g")
    return {
        "an SCF": lambda: sp.RHF(si.Molecule("He", BASIS)).run().e_tot,
        "a force": lambda: charged.nuc_grad_method().kernel(),
        "a correlated force": lambda: [
            *mp.MP2(mf).run().nuc_grad_method().kernel().ravel(),
            *np.ravel([*grad.rhf.get_jk(mol, mf.make_rdm1())]),
            *np.ravel([get(mol, mf.make_rdm1()) for get in (grad.rhf.get_j, grad.rhf.get_k)]),
        ],
        "a force of a fitted active space": lambda: (
            mf.cholesky().run().CASCI(2, 2).run().nuc_grad_method().kernel()
        ),
        "a checked response": lambda: [
            np.ravel(cphf.solve(lambda x: x / 2, mf.mo_energy, mf.mo_occ, np.ones((1, 1)))[0]),
            np.ravel(
                ucphf.solve(lambda x: x / 2, [mf.mo_energy] * 2, [mf.mo_occ] * 2, np.ones((2, 1, 1)))[0]
            )[:1],
        ],
        "a solvent": lambda: (own := wet()).with_solvent._B_dot_x(own.make_rdm1()) + own.e_tot,
        "a force in a solvent": lambda: wet().nuc_grad_method().kernel(),
        "a DFT grid": on_a_grid,
        "a safe temporary file": temporary_file,
        "a transformation of integrals": lambda: ao2mo.kernel(mol, occupied),
        "a fit of a method on top": lambda: mf.MP2().density_fit().run().e_corr,
        "a three-index integral": lambda: df.incore.aux_e2(mol, auxiliary),
        "an integral between two Moles": lambda: gto.intor_cross("int1e_ovlp", mol, charged.mol),
        "an intrinsic orbital": lambda: lo.iao.iao(mol, occupied),
        "an intrinsic bond orbital": lambda: lo.ibo.ibo(mol, occupied, verbose=0),
        "AVAS": lambda: avas.avas(mf, ["H 1s"])[2],
        "a meta-Löwdin population": lambda: mf.mulliken_meta(verbose=0)[0],
        "X2C": lambda: sfx2c1e.sfx2c1e(mf).run().e_tot * 1e3,
        "a dispersion correction with ghost atoms": with_ghost,
    }


def result(job):
    try:
        found = job()
    except NotImplementedError as error:
        return str(error)
    except Exception as error:
        return f"a raw {type(error).__name__}: {error}"
    return float(np.linalg.norm(found) if np.ndim(found) else found)


def reinstall(originals, table, removed=None):
    for name, original in originals.items():
        owner, _, attribute = name.rpartition(".")
        setattr(pkgutil.resolve_name(owner), attribute, original)
        if name == removed:
            delattr(pkgutil.resolve_name(owner), attribute)
    hooks.HOOKS = table
    hooks._ORIGINALS.clear()
    hooks.install.cache_clear()
    hooks.install()


def main():
    warnings.simplefilter("ignore")
    gto.Mole.verbose = 0
    calls, whole, originals = jobs(), dict(hooks.HOOKS), dict(hooks._ORIGINALS)
    found = {"whole": {job: result(call) for job, call in calls.items()}, "removed": {}, "renamed": {}}
    for name, hook in whole.items():
        reinstall(originals, {own + "_renamed" * (own == name): whole[own] for own in whole})
        found["renamed"][name] = {job: result(call) for job, call in calls.items()}
        if not name.endswith("__init__"):  # a class always has one
            reinstall(originals, whole, name)
        found["removed"][name] = {job: result(calls[job]) for job in ("an SCF", hook.purpose)}
    print(json.dumps(found))


if __name__ == "__main__":
    main()
