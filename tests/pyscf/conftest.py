import gaussian_route
import pytest
from pyscf import gto
from references import EXAMPLES

import slaterint as si


@pytest.fixture(autouse=True)
def quiet(monkeypatch):
    monkeypatch.setattr(gto.Mole, "verbose", 0)


@pytest.fixture(scope="session")
def water():
    return lambda basis="SZ", **options: si.Molecule.from_file(EXAMPLES / "water.xyz", basis, **options)


@pytest.fixture(scope="session")
def in_gaussians(water):
    """Makes one of PySCF's own classes for water in SZ, on long expansions. The repulsion has shorter ones: 3e-8."""
    repulsion = gaussian_route.molecule_mole(water(), 10).intor("int2e", aosym="s8")

    def make(kind, charge=0):
        mf = kind(gaussian_route.molecule_mole(water(charge=charge), 22))
        mf._eri = repulsion
        return mf.set(init_guess="1e", conv_tol=1e-12, conv_tol_grad=1e-8)

    return make
