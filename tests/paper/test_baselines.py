import subprocess
import sys

import exact_bessel
import numpy as np
import pytest

import slaterint as si
from slaterint.paper import comparison
from slaterint.paper.integral import METHODS

ROWS = exact_bessel.reference_rows()
every_baseline = pytest.mark.parametrize("method", METHODS[1:])


@every_baseline
def test_the_first_table(method):
    _, arguments, values, _ = zip(*ROWS[:22], strict=True)
    np.testing.assert_allclose(
        si.bessel_integral(*np.transpose(arguments), method=method), values, rtol=1e-10
    )


@every_baseline
def test_a_value_is_right_or_refused(method):
    rng = np.random.default_rng(3)
    cases = [row[1] for row in ROWS[22:]] + [exact_bessel.random_arguments(rng) for _ in range(400)]
    converged = 0
    for arguments in cases:
        try:
            found = si.bessel_integral(*arguments, method=method)
        except si.AccuracyError:
            continue
        assert found == pytest.approx(si.bessel_integral(*arguments), rel=1e-6, abs=0)
        converged += 1
    assert converged > len(cases) / 3


@every_baseline
def test_hopeless_cancellation_is_reported(method):
    with pytest.raises(si.AccuracyError, match=f'"{method}" did not converge'):
        si.bessel_integral(0.99, 8.5, 9, 5, 3, 1.5, 2.0, 5.5, 10.0, method=method)


def test_they_load_only_when_asked_for():
    code = "import sys, slaterint.cli.dispatch\n"
    code += "sys.exit(any('baselines' in m or '.integrate' in m for m in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_packaged_tables_are_the_reference_rows():
    packaged = comparison.table(1) + comparison.table(2)
    assert [(list(row.arguments), row.printed) for row in packaged] == [
        (r[1], float(r[3])) for r in ROWS[:44]
    ]


def test_the_integrand_has_the_shape_of_the_papers_figure():
    x, y = comparison.integrand_curve(comparison.table(2)[1], 11.154, 79)  # the paper's own grid
    assert (x[-1], y[-1], y[67]) == pytest.approx((11.154, -150_600, 135_593.5), rel=1e-3)
