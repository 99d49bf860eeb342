import exact_bessel
import numpy as np
import pytest
from scipy.optimize import brentq

import slaterint as si

ROWS = exact_bessel.reference_rows()
GOOD = dict(zip(exact_bessel.ARGUMENTS, ROWS[0][1], strict=True))


def test_the_reference_rows():
    assert sum(bool(printed) for *_, printed in ROWS) == 44
    for _, arguments, value, printed in ROWS:
        found = si.bessel_integral(*arguments)
        assert found == pytest.approx(value, rel=1e-13 if printed else 1e-12, abs=0)
        assert not printed or found == pytest.approx(float(printed), rel=1e-13, abs=0)


@pytest.mark.parametrize("orders", [(2.5, 3, 4, 0), (3.5, 5, 2, 2), (1.5, 3, 0, 0)])
def test_against_the_defining_integral(orders):
    arguments = (0.4, *orders, 1.2, 0.9, 4.0, 0.6)
    assert si.bessel_integral(*arguments) == pytest.approx(exact_bessel.by_definition(*arguments), rel=1e-13)


def test_random_parameters_over_the_whole_domain():
    rng = np.random.default_rng(7)
    cases = [exact_bessel.random_arguments(rng) for _ in range(80)]
    cases.append([0.7, 23.5, 1, 4, 4, 431.0, 99.0, 0.0094, 0.2])  # r = -1 with a pole of high order
    cases.append([1e-16, 10.5, 21, 10, 0, 0.05, 1000, 1e-6, 1.6e-4])  # exp(-800) times a huge prefactor
    expected = [exact_bessel.by_mixture(*case) for case in cases]
    np.testing.assert_allclose(si.bessel_integral(*np.transpose(cases)), expected, rtol=1e-12, atol=1e-302)


def test_relative_accuracy_holds_at_a_change_of_sign():
    arguments = (0.3, 6.5, 9, 6, 2, 1.2, 0.9, 2.0)
    root = brentq(lambda v: si.bessel_integral(*arguments, v), 1, 10, xtol=1e-15)
    v = root * (1 + np.array([0, 1e-12, -1e-8, 1e-5, -1e-4, 1e-2]))
    expected = [exact_bessel.by_mixture(*arguments, x) for x in v]
    np.testing.assert_allclose(si.bessel_integral(*arguments, v), expected, rtol=1e-12)


def test_the_corners_of_the_domain_are_finite():
    s, zeta1, zeta2, r2, v = np.ix_(
        [1e-16, 0.5, 1 - 1e-16], [0.05, 1000], [0.05, 1000], [1e-6, 1e6], [0, 1e-300, 1e6]
    )
    for nu, n_gamma in ((0.5, 1), (26.5, 1), (26.5, 53)):
        for n_x, lam in ((0, 0), (10, 0), (10, 8), (10, 10)):
            assert np.isfinite(si.bessel_integral(s, nu, n_gamma, n_x, lam, zeta1, zeta2, r2, v)).all()


def test_broadcasting():
    s, lam = np.linspace(0.1, 0.9, 37)[:, None], np.array([0, 2, 4])
    found = si.bessel_integral(s, 7.5, 11, 4, lam, 1.5, 2.0, 5.5, [[1.0, 2.0, 3.0]])
    expected = [[si.bessel_integral(x, 7.5, 11, 4, k, 1.5, 2, 5.5, 1 + k / 2) for k in lam] for x in s[:, 0]]
    np.testing.assert_allclose(found, expected, rtol=1e-13)
    assert type(expected[0][0]) is float
    assert si.bessel_integral(**GOOD | {"s": []}).shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"s": 0}, "s must be"),
        ({"s": [0.5, 1.0]}, "s must be .* not 1.0"),
        ({"s": np.nan}, "finite"),
        ({"nu": 7}, "half-integer"),
        ({"nu": [7.5, 27.5]}, "not 27.5"),
        ({"n_gamma": 10}, "odd integer"),
        ({"n_gamma": 17}, "2 nu = 15"),
        ({"n_x": 11}, "n_x must be"),
        ({"lam": 2}, "one of 1, 3"),
        ({"lam": 5}, "one of 1, 3"),
        ({"zeta2": -1}, "zeta2 must be"),
        ({"r2": 0}, "r2 must be"),
        ({"v": -1}, "v must be"),
        ({"v": 1j}, "real numbers"),
        ({"s": [0.1, 0.2], "v": [1, 2, 3]}, r"s \(2,\), v \(3,\)"),
        ({"s": np.full((10**6, 1), 0.5), "v": np.ones(10**6)}, "GB"),
        ({"method": "magic"}, "closed-form"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(si.InputError, match=message):
        si.bessel_integral(**GOOD | change)
