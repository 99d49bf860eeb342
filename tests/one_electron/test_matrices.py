import numba
import numpy as np
import pytest
import references
import slow_route
from random_cases import companions, direction, random_pair
from references import EXAMPLES, block_errors, one_electron_blocks
from scipy.spatial.transform import Rotation

import slaterint as si
from slaterint.basis.shells import norm
from slaterint.special.harmonics import real_solid_harmonics

RECORDS = references.load("one_electron") + references.load("wide_range")
# Tight with diffuse, distant with equal exponents, nearly coincident, and a kinetic energy that vanishes
HARD_SEEDS = [114, 605, 754, 851, 1019, 1328, 1388, 1468, 1623, 2334, 2666, 2682, 2727, 2931, 3007]


@pytest.fixture(scope="module")
def water():
    return si.Molecule.from_file(EXAMPLES / "water.xyz", "TZ2P")


@pytest.mark.parametrize("tol", [1e-12, 1e-9, 1e-6, 1e-3])
def test_reference_blocks(tol):
    for record in RECORDS:
        a, b = references.shell(record["a"]), references.shell(record["b"])
        found = one_electron_blocks(a, b, record["points"], record["harmonics"], tol=tol)
        expected = np.array(record["real"]) + 1j * np.array(record.get("imag", 0))
        assert block_errors(found, expected, record["norm"]).max() < tol, record["label"]


@pytest.mark.parametrize("record", [r for r in RECORDS if r["harmonics"] == "real"][::6])
def test_slow_route_agrees_with_the_reference_file(record):
    found = slow_route.blocks(references.shell(record["a"]), references.shell(record["b"]), record["points"])
    allowed = 3e-14 if record in RECORDS[-21:] else 5e-15  # wide_range.json is itself good to 2e-14
    assert block_errors(found, np.array(record["real"]), record["norm"]).max() < allowed


@pytest.mark.parametrize("seed", [*range(20_000, 20_030), *HARD_SEEDS])
def test_random_pairs_against_the_slow_route(seed):
    a, b, points = random_pair(seed)
    expected, scale = slow_route.blocks(a, b, points), norm(a) * norm(b)
    charges = np.random.default_rng(seed).uniform(1, 30, len(points))
    for tol in (1e-12, 1e-8, 1e-4):
        found = one_electron_blocks(a, b, points, others=companions(seed, a, b), tol=tol)
        assert block_errors(found, expected, scale).max() < tol
        total = si.nuclear_attraction(si.Basis([a, b]), points, charges, tol=tol)[
            : 2 * a.l + 1, 2 * a.l + 1 :
        ]
        assert block_errors(total, -np.tensordot(charges, expected[2:], 1), scale) < tol


def test_kinetic_energy_of_high_n_at_the_tightest_tol():
    shell = si.Shell(7, 0, 6.650813421085148)
    assert si.kinetic(si.Basis([shell, shell]), tol=1e-13) == pytest.approx(
        shell.zeta**2 / 26, rel=1e-14, abs=0
    )


def test_hydrogen_like_values():
    basis = si.Basis([si.Shell(1, 0, 1.7), si.Shell(3, 2, 0.6)])
    assert np.allclose(si.overlap(basis), np.eye(6), rtol=0, atol=1e-12)
    assert np.allclose(si.kinetic(basis), np.diag([1.7**2 / 2] + [0.6**2 / 2] * 5), rtol=0, atol=1e-12)
    on_nucleus, away = si.potential(basis, [[0, 0, 0], [0, 2, 0]])
    assert np.allclose(on_nucleus, np.diag([1.7] + [0.2] * 5), rtol=0, atol=1e-12)
    assert away[0, 0] == pytest.approx(0.5 - (1.7 + 0.5) * np.exp(-6.8), abs=1e-12)


def test_vanishing_kinetic_energy_of_tight_functions():
    assert abs(si.kinetic(si.Basis([si.Shell(1, 0, 987.6), si.Shell(3, 0, 987.6)]))[0, 1]) < 1e-12


def test_a_kinetic_energy_that_rounding_may_spoil_gets_a_warning():
    with pytest.warns(UserWarning, match="rounding error"):
        si.kinetic(si.Basis([si.Shell(1, 0, 987.6), si.Shell(3, 0, 987.6, (0, 0, 1e-9))]))


def moved(shell, move, scale=1.0):
    return si.Shell(shell.n, shell.l, shell.zeta / scale, move(np.array(shell.center)), shell.kind)


def chemical_pair(seed):
    rng = np.random.default_rng(seed)
    ls = rng.integers(0, 6, size=2)
    shells = [si.Shell(l + int(rng.integers(1, 4)), l, rng.uniform(0.7, 4), rng.normal(size=3)) for l in ls]
    return *shells, rng.normal(size=(3, 3)), rng


@pytest.mark.parametrize("seed", range(6))
def test_rotation_and_translation(seed):
    a, b, points, rng = chemical_pair(seed)
    rotation, shift, probes = (
        Rotation.random(random_state=seed).as_matrix(),
        rng.normal(size=3),
        rng.normal(size=(40, 3)),
    )

    def move(x):
        return x @ rotation.T + shift

    left, right = (
        np.linalg.lstsq(real_solid_harmonics(l, probes), real_solid_harmonics(l, probes @ rotation.T))[0]
        for l in (a.l, b.l)
    )
    expected = left.T @ one_electron_blocks(a, b, points) @ right
    assert (
        block_errors(one_electron_blocks(moved(a, move), moved(b, move), move(points)), expected).max()
        < 2e-12
    )


@pytest.mark.parametrize("seed", range(6))
def test_scaling(seed):
    a, b, points, _ = chemical_pair(seed)
    found = one_electron_blocks(*(moved(shell, lambda x: x / 8, 1 / 8) for shell in (a, b)), points / 8)
    expected = one_electron_blocks(a, b, points)
    assert block_errors(found / np.array([1, 64, 8, 8, 8])[:, None, None], expected).max() < 2e-12


@pytest.mark.parametrize("seed", range(3))
def test_hermitian_whatever_the_order_of_shells(seed):
    a, b, points, _ = chemical_pair(seed)
    forward, backward = (
        one_electron_blocks(a, b, points, "complex"),
        one_electron_blocks(b, a, points, "complex"),
    )
    assert np.abs(forward.imag).max() > 1e-6
    assert block_errors(forward, backward.conj().transpose(0, 2, 1)).max() < 2e-12


def test_distant_point_sees_the_overlap_as_a_charge(water):
    axis = direction(np.random.default_rng(1))
    both_ways = si.potential(water.basis, [1e7 * axis, -1e7 * axis], tol=1e-13).mean(axis=0)
    assert np.abs(both_ways * 1e7 - si.overlap(water.basis)).max() < 1e-10


def test_many_charges_sum_as_their_potentials_do(water):
    rng = np.random.default_rng(2)
    points, charges = rng.normal(size=(1100, 3)) * 3, rng.normal(size=1100) / 50
    expected = -np.tensordot(charges, si.potential(water.basis, points, tol=1e-13), 1)
    assert np.abs(si.nuclear_attraction(water.basis, points, charges) - expected).max() < 1e-12


def test_a_point_does_not_depend_on_its_company(water):
    points = np.random.default_rng(3).normal(size=(40, 3))
    assert np.array_equal(
        si.potential(water.basis, points)[[3, 38]], si.potential(water.basis, points[[3, 38]])
    )


def test_thread_count_changes_no_bit(water):
    points, results, most = np.random.default_rng(4).normal(size=(700, 3)) * 2, [], numba.get_num_threads()
    for threads in (1, most):
        numba.set_num_threads(threads)
        results.append(
            (si.potential(water.basis, points), si.nuclear_attraction(water.basis, points, points[:, 0]))
        )
    assert all(np.array_equal(one, many) for one, many in zip(*results, strict=True))


def test_no_points_and_unrelated_shells():
    basis = si.Basis([si.Shell(1, 0, 1.0), si.Shell(2, 1, 1.0, (0, 0, 1e9))])
    assert si.potential(basis, []).shape == (0, 4, 4)
    assert not si.nuclear_attraction(basis, [], []).any()
    assert np.allclose(si.overlap(basis), np.eye(4), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: si.potential(b, [0, 0, 0]), r"shape \(count, 3\)"),
        (lambda b: si.potential(b, [[0, 0, np.nan]]), "finite"),
        (lambda b: si.potential(b, [[0, 0, 1j]]), "real numbers"),
        (lambda b: si.potential(b, [[0, 0, 1], [0]]), "rectangular"),
        (lambda b: si.nuclear_attraction(b, [[0, 0, 0]], [1, 2]), "one for each point"),
        (lambda b: si.nuclear_attraction(b, [[0, 0, 0]], [np.inf]), "finite"),
        (lambda b: si.overlap(b, tol=1e-16), "tol must be"),
        (lambda b: si.kinetic(b, tol=np.nan), "tol must be"),
        (lambda b: si.overlap(b.shells), "must be a Basis"),
        (lambda b: si.potential(si.Basis(b.shells * 3000), np.zeros((10**5, 3))), "GB of memory"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(si.InputError, match=message):
        call(si.Basis([si.Shell(2, 1, 1.0)]))
