import gaussian_route
import mpmath
import numba
import numpy as np
import pytest
import references
from pyscf import ao2mo
from random_cases import companions, random_fit, random_quartet

import slaterint as si
from slaterint.special.harmonics import complex_from_real

SHELLS = [si.Shell(3, 2, 1.5), si.Shell(1, 0, 2.5, (0.3, 0.9, 1.1)), si.Shell(2, 1, 1.2, (-1, 0.2, 0.1))]


@pytest.mark.parametrize("tol", [1e-10, 1e-6, 1e-3])
def test_reference_quartets(tol):
    for record in references.load("two_electron"):
        found = references.quartet_block([references.shell(shell) for shell in record["shells"]], tol=tol)
        assert np.abs(found - record["values"]).max() < tol * max(np.abs(found).max(), 1) + 3e-11, record[
            "label"
        ]


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_random_quartets_against_libcint(seed):
    shells = random_quartet(seed, total_l=3)
    expected = gaussian_route.repulsion(shells, digits=14)
    assert np.abs(references.quartet_block(shells) - expected).max() < 1e-10 * max(np.abs(expected).max(), 1)


def test_a_very_short_pair_keeps_twelve_digits():
    shells = random_quartet(9)
    shells += companions(9, shells[0], shells[2])[:2]
    found, tightest = (references.normalised_repulsion(shells, tol=tol) for tol in (1e-12, 1e-13))
    assert references.quartet_errors(shells, found, tightest).max() < 1e-12


# In the last three, a pair's error is largest halfway between its centres.
@pytest.mark.parametrize("seed", [*range(2000, 2007), 28, 46, 49])
def test_looser_tolerances_hold_with_further_shells_on_the_centres(seed):
    shells = random_quartet(seed)
    shells += companions(seed, shells[0], shells[2])[:1]
    tightest = references.normalised_repulsion(shells, tol=1e-13)
    for tol in (1e-10, 1e-5):
        assert (
            references.quartet_errors(
                shells, references.normalised_repulsion(shells, tol=tol), tightest
            ).max()
            < tol
        )


def test_rough_functions_on_centres_that_nearly_coincide():
    shells = random_quartet(34, wide=True)
    found, tightest = (references.normalised_repulsion(shells, tol=tol) for tol in (1e-12, 1e-13))
    assert references.quartet_errors(shells, found, tightest).max() < 1e-12


def test_closed_forms_for_1s_functions():
    zeta, distance = 1.3, 1.7
    found, x = (
        si.electron_repulsion(si.Basis([si.Shell(1, 0, zeta, (0, 0, z)) for z in (0, distance)])),
        zeta * distance,
    )
    assert found[0, 0, 0, 0] == pytest.approx(5 * zeta / 8, abs=1e-10)
    coulomb = (1 - (1 + 11 * x / 8 + 3 * x**2 / 4 + x**3 / 6) * np.exp(-2 * x)) / distance
    assert found[0, 0, 1, 1] == pytest.approx(coulomb, abs=1e-10)


@pytest.mark.parametrize(("n", "l"), [(0.75, 0), (1.0145, 1), (1.2, 1)])
def test_a_rough_function_with_itself_against_slaters_integrals(n, l):
    def slater(k):
        inner = lambda x: x ** (2 * n - k - 1) * mpmath.exp(-x) * mpmath.gammainc(2 * n + k + 1, 0, x)  # noqa: E731
        return 4 * 3.9 * mpmath.quad(inner, [0, 1, 5, 20, 100]) / mpmath.gamma(2 * n + 1) ** 2

    expected, basis = (
        float(slater(0) + 4 / 25 * l * slater(2)),
        si.Basis([si.Shell(n, l, 3.9), si.Shell(4, 3, 1.9)]),
    )
    for tol in (1e-13, 1e-10, 1e-7):
        assert abs(si.electron_repulsion(basis, tol=tol)[0, 0, 0, 0] - expected) < tol


def test_g_shells_see_a_very_tight_charge_as_a_point():
    shells = [si.Shell(5, 4, 1.5), si.Shell(6, 4, 2.0, (0.5, 0.4, 1.0))]
    point = (9.0, -14.0, 25.0)
    found = si.electron_repulsion(si.Basis([*shells, si.Shell(1, 0, 1000, point)]))[:18, :18, 18, 18]
    assert np.abs(found - si.potential(si.Basis(shells), [point])[0]).max() < 1e-10


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_packing_follows_pyscf(harmonics):
    basis = si.Basis(SHELLS, harmonics)
    whole = si.electron_repulsion(basis)
    for aosym in ("s4", "s8"):
        assert np.allclose(
            si.electron_repulsion(basis, aosym), ao2mo.restore(aosym, whole, len(basis)), rtol=0, atol=1e-14
        )


def test_cartesian_shells_against_libcint():
    shells = [SHELLS[0], SHELLS[1]]
    mole = gaussian_route.shells_mole(shells, 12)
    scale = mole.intor("int1e_ovlp_cart").diagonal() ** -0.5
    expected = mole.intor_by_shell("int2e_cart", (0, 1, 1, 1))[:, 0, 0, 0] * scale[:6] * scale[6] ** 3
    assert np.abs(si.electron_repulsion(si.Basis(shells, "cartesian"))[:6, 6, 6, 6] - expected).max() < 1e-10


def test_complex_harmonics_conjugate_the_first_and_third():
    shells, u = [SHELLS[2], si.Shell(2, 1, 0.8)], np.kron(np.eye(2), complex_from_real(1))
    real = si.electron_repulsion(si.Basis(shells))
    expected = np.einsum("abcd,ai,bj,ck,dl->ijkl", real, u.conj(), u, u.conj(), u, optimize=True)
    assert np.abs(si.electron_repulsion(si.Basis(shells, "complex")) - expected).max() < 2e-10


@pytest.mark.parametrize("harmonics", ["real", "complex", "cartesian"])
def test_direct_matrices_match_the_tensor(harmonics):
    basis, rng = si.Basis(SHELLS, harmonics), np.random.default_rng(0)
    densities = rng.uniform(-1, 1, (2, len(basis), len(basis))) + 1j * rng.uniform(
        -1, 1, (len(basis), len(basis))
    )
    whole = si.electron_repulsion(basis, tol=1e-13)
    for density in (densities, densities[0].real):
        coulomb, exchange = si.coulomb_exchange(basis, density)
        assert np.abs(coulomb - np.einsum("abcd,...dc->...ab", whole, density)).max() < 1e-10
        assert np.abs(exchange - np.einsum("abcd,...bc->...ad", whole, density)).max() < 1e-10


def _chain(count, spacing):
    return si.Basis(
        [si.Shell(1 + k % 3, k % 3, 2.5, (spacing * (k // 2), 1.3 * (k % 2), 0.1 * k)) for k in range(count)]
    )


def test_distant_pairs_by_their_multipoles():
    basis = _chain(4, 21.0)
    mole = gaussian_route.shells_mole(basis.shells, 12)
    expected = mole.intor_by_shell("int2e_sph", range(4))
    assert np.abs(expected).max() > 1e-6
    assert np.abs(references.quartet_block(list(basis.shells)) - expected).max() < 1e-10


def test_screening_by_a_sparse_density_keeps_tol():
    basis = _chain(10, 6.0)
    index = np.arange(len(basis))
    density = np.exp(-1.5 * np.abs(index[:, None] - index) - 0.7 * index)
    whole = si.electron_repulsion(basis, tol=1e-13)
    for scale, tol in ((1, 1e-10), (1, 1e-6), (1e-5, 1e-10)):
        coulomb, exchange = si.coulomb_exchange(basis, density * scale, tol=tol)
        assert np.abs(coulomb - np.einsum("abcd,dc->ab", whole, density * scale)).max() < tol
        assert np.abs(exchange - np.einsum("abcd,bc->ad", whole, density * scale)).max() < tol


@pytest.mark.parametrize("seed", range(3000, 3008))
def test_three_index_integrals_against_libcint(seed):
    shells, auxiliary = random_fit(seed)
    expected = gaussian_route.three_index(shells, auxiliary)
    for tol in (1e-10, 1e-5):
        assert references.three_index_error(shells, auxiliary, expected, tol=tol) < tol


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_packed_three_index_integrals(harmonics):
    basis = si.Basis(SHELLS, harmonics)
    auxiliary = si.auxiliary_shells(basis)
    expected = si.three_index(basis, auxiliary)[:, *np.tril_indices(len(basis))]
    assert np.allclose(si.three_index(basis, auxiliary, "s2"), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("zeta", [0.05, 1000])
def test_an_auxiliary_set_exists_for_the_ends_of_the_range(zeta):
    basis = si.Basis([si.Shell(8, 0, zeta), si.Shell(1, 0, zeta), si.Shell(1, 4, zeta, kind="b")])
    assert {shell.l for shell in si.auxiliary_shells(basis, 3)} == set(range(7))


def test_thread_count_changes_no_bit():
    basis = si.Basis(SHELLS)
    works = (
        lambda: si.electron_repulsion(basis),
        lambda: si.coulomb_exchange(basis, np.ones((9, 9))),
        lambda: si.three_index(basis, si.auxiliary_shells(basis)),
    )
    threaded, before = [work() for work in works], numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert all(np.array_equal(work(), result) for work, result in zip(works, threaded, strict=True))
    finally:
        numba.set_num_threads(before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: si.electron_repulsion(si.Basis([si.Shell(6, 5, 1.0)])), "l <= 4"),
        (lambda: si.electron_repulsion(si.Basis(SHELLS), "s2"), "aosym must be"),
        (lambda: si.electron_repulsion(si.Basis(SHELLS, "complex"), "s8"), "use 's1'"),
        (lambda: si.electron_repulsion(si.Basis(SHELLS * 200)), "GB of memory"),
        (lambda: si.electron_repulsion(si.Basis(SHELLS), tol=1e-15), "tol must be"),
        (lambda: si.coulomb_exchange(si.Basis(SHELLS), np.eye(3)), r"shape \(9, 9\)"),
        (lambda: si.three_index(si.Basis(SHELLS), SHELLS), "list of GaussianShell"),
        (lambda: si.GaussianShell(0, -1.0), "exponent must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(si.InputError, match=message):
        call()
