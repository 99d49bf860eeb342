import numpy as np
import pytest
from scipy.special import sph_harm_y

import slaterint as si
from slaterint.special.harmonics import complex_solid_harmonics, real_solid_harmonics


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 1.0), "l < n"),
        ((1.5, 0, 1.0, (0, 0, 0), "b"), "fraction 1.5"),
        ((1.99, 2, 1.0), "n = 1.99, l = 2"),
        ((0.74, 0, 1.0), "from 0.75 to 8, not 0.74"),
        ((1, 0, 1.1e5), "to 100000, not 110000"),
        ((9, 0, 1.0), "from 0.75 to 8"),
        ((10**400, 0, 1.0), "from 0.75 to 8"),
        ((8, 6, 1.0), "from 0 to 5"),
        ((1, 0, 0.0), "zeta must be"),
        ((1, 0, np.nan), "zeta must be"),
        ((1, 0, "1"), "zeta must be"),
        ((1, 0, 1.0, (0, 0)), "three coordinates"),
        ((1, 0, 1.0, (0, 0, 0), "gauss"), "kind must be"),
    ],
)
def test_impossible_shells(arguments, message):
    with pytest.raises(si.InputError, match=message):
        si.Shell(*arguments)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([], "one or more"),
        ([(2, 1.0)], r"it holds \(2, 1.0\)"),
        ([(1, 1.0, 1.0)], "l < n"),
        ([(8.5, 1.0, 1.0)], "not 8.5"),
        ([(2, 1.0, np.inf)], "coefficient must be"),
        ([(2, 1.0, 0.0)], "vanishes"),
        ([(2, 1.0, 1.0), (2, 1.0, -1.0)], "vanishes.*do not cancel"),
    ],
)
def test_impossible_contractions(terms, message):
    with pytest.raises(si.InputError, match=message):
        si.Contracted(1, terms)


@pytest.mark.parametrize(
    ("shells", "harmonics"),
    [
        ([], "real"),
        ([(1, 0, 1.0)], "real"),
        ([si.Shell(1, 0, 1.0)], "cubic"),
        ([si.Shell(1, 2, 1.0, kind="b")], "cartesian"),
    ],
)
def test_impossible_bases(shells, harmonics):
    with pytest.raises(si.InputError):
        si.Basis(shells, harmonics)


@pytest.mark.parametrize("l", range(6))
def test_harmonics_follow_scipy_and_pyscf(l):
    from pyscf import gto

    theta, phi = np.random.default_rng(l).uniform(0, 3, size=(2, 20))
    unit = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=1)
    expected = sph_harm_y(l, np.arange(-l, l + 1), theta[:, None], phi[:, None])
    assert np.abs(complex_solid_harmonics(l, unit) - expected).max() < 1e-14
    gaussians = gto.M(atom="He", basis=[[l, [1.0, 1.0]]]).eval_gto("GTOval_sph", unit)
    assert np.abs(real_solid_harmonics(l, unit) - gaussians * np.e / gto.gto_norm(l, 1.0)).max() < 1e-13
