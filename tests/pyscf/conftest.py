import os

import gaussian_route
import numpy as np
import pytest
from pyscf import gto
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp


@pytest.fixture(autouse=True)
def quiet(monkeypatch):
    monkeypatch.setattr(gto.Mole, "verbose", 0)


@pytest.fixture(scope="session")
def water():
    return lambda basis="SZ", **options: si.Molecule.from_file(EXAMPLES / "water.xyz", basis, **options)


@pytest.fixture(scope="session")
def in_gaussians(water, tmp_path_factory):
    """Makes one of PySCF's own classes for water in SZ, on long expansions. The repulsion has shorter ones: 3e-8."""
    folder = tmp_path_factory.getbasetemp()
    shared = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "repulsion.npy"
    if not shared.exists():  # it is slow, so the workers of one run share it
        np.save(folder / "own.npy", gaussian_route.molecule_mole(water(), 10).intor("int2e", aosym="s8"))
        (folder / "own.npy").replace(shared)
    repulsion = np.load(shared)

    def make(kind, charge=0):
        mf = kind(gaussian_route.molecule_mole(water(charge=charge), 22))
        mf._eri = repulsion
        return mf.set(init_guess="1e", conv_tol=1e-12, conv_tol_grad=1e-8)

    return make


@pytest.fixture(scope="module")
def hydride():
    return sp.RHF(si.Molecule("Li 0 0 0; H 0.3 0.5 1.5", "DZ")).run(verbose=0, conv_tol=1e-12)


@pytest.fixture
def read_text(tmp_path):
    def read(text, **options):
        (tmp_path / "text").write_text(text)
        return sp.read_orbitals(tmp_path / "text", **options)

    return read
