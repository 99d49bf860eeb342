import math

import pytest

import slaterint as si
from slaterint.cli import main


def printed_value(capsys, command):
    assert main(["three-center", *command.split()]) == 0
    return complex(capsys.readouterr().out.replace(" ", "").replace("i", "j"))


def test_a_known_integral(capsys):
    found = printed_value(capsys, "-a 1 0 0 1 -b 1 0 0 1 --center-b 0 0 1.4 --point 0 0 0")
    assert found == pytest.approx(2.4 * math.exp(-1.4), rel=1e-12)


def test_real_n_and_a_large_exponent(capsys):
    found = printed_value(capsys, "-a 1.87 1 0 1e5 -b 1.87 1 0 1e5 --point 0 0 0")
    assert found == pytest.approx(1e5 / 1.87, rel=1e-12)


@pytest.mark.parametrize("method", ["closed-form", "gaunt"])
def test_negative_numbers_and_mixed_kinds(capsys, method):
    command = "-a 2 1 -1 1.5 --center-a -1e-1 0 -.5 -b 1 2 -2 2 --kind-b B --point 1 -2 0 --method " + method
    basis = si.Basis([si.Shell(2, 1, 1.5, (-0.1, 0, -0.5)), si.Shell(1, 2, 2.0, kind="b")], "complex")
    assert printed_value(capsys, command) == pytest.approx(
        si.potential(basis, [(1, -2, 0)])[0, 0, 3], abs=1e-13
    )


def test_an_error_is_one_line_that_names_the_function(capsys):
    command = "three-center -a 1 0 0 1 -b 2 1 2 1 --point 0 0 0"
    assert main(command.split()) == 1
    error = capsys.readouterr().err
    assert error == "slaterint: error: function b: with l = 1, m must be an integer from -1 to 1, not 2\n"
