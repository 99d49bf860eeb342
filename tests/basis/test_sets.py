"""The built-in sets, the rules that make a basis, and what every atom needs of them. No integral is computed."""

import warnings

import numpy as np
import pytest

import slaterint as si
from slaterint.basis import sets
from slaterint.orbitals.projection import warn_of_missing_cores

COUNTS = {"SZ": 86, "Koga-cation": 53, "Koga-anion": 43, "Koga-minimal-cation": 53, "Koga-minimal-anion": 43}


@pytest.mark.parametrize("name", sets.SETS)
def test_every_set_holds_the_core_of_each_of_its_elements(name):
    symbols = list(sets.built_in(name))
    ours = 86 if "x2c" in name else 18 if "cc-" in name else 36
    assert len(symbols) == (ours if "cSTO" in name else 10 if "VB" in name else COUNTS.get(name, 103))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "SZ gives (La|Ce) a 4f")
        molecule = si.Molecule(
            [(symbol, (0, 0, 100 * k)) for k, symbol in enumerate(symbols)], name.swapcase()
        )
        warn_of_missing_cores(molecule)


def test_doubtful_and_missing_elements_are_named():
    with pytest.warns(UserWarning, match="La a 4f exponent of 0.34"):
        si.Molecule("La", "SZ")
    with pytest.raises(si.InputError, match="Koga-anion covers 43 of H-I and has no Ne; use cSTO-TZ"):
        si.Molecule("Ne", "koga-anion")
    with pytest.raises(si.InputError, match="neither a file.*Koga-minimal"):
        si.Molecule("Ne", "Koga-mini")


@pytest.mark.parametrize(
    ("arguments", "options", "last"),
    [
        (("He",), {}, [(1, 0, 1.7)]),
        (("C",), {}, [(1, 0, 5.7), (2, 0, 1.625), (2, 1, 1.625)]),
        (("F", -1), {}, [(2, 1, 4.85 / 2)]),
        (("Fe",), {}, [(3, 1, 14.75 / 3), (3, 2, 6.25 / 3), (4, 0, 3.75 / 3.7)]),
        ((26,), {"effective_n": True}, [(3.7, 0, 3.75 / 3.7)]),
        (("Fe",), {"configuration": "3d7 4s1"}, [(3, 2, 5.9 / 3), (4, 0, 3.25 / 3.7)]),
        (("Au",), {"effective_n": True}, [(4, 2, 7.85 / 4), (4.2, 0, 3.7 / 4.2)]),
    ],
)
def test_slaters_rules_give_the_textbook_charges(arguments, options, last):
    assert np.array(si.slater_rules(*arguments, **options)[-len(last) :]) == pytest.approx(np.array(last))


def test_slaters_rules_serve_every_element():
    assert all(si.slater_rules(number, effective_n=True) for number in range(1, 104))


def test_even_tempered():
    assert si.even_tempered(1, 3, 0.5, 2) == [(2, 1, 0.5), (2, 1, 1.0), (2, 1, 2.0)]
    assert si.even_tempered(0, 1, 0.5, 2, n=0.9) == [(0.9, 0, 0.5)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: si.even_tempered(0, 0, 1, 2), "count must be"),
        (lambda: si.even_tempered(0, 3, 1, 1), "beta must be.*not 1"),
        (lambda: si.even_tempered(0, 30, 1, 2), "shell 18 of 30.*not 131072"),
        (lambda: si.even_tempered(2, 3, 1, 2, n=2), "l < n"),
        (lambda: si.slater_rules("Qq"), "unknown element"),
        (lambda: si.slater_rules("H", 1), "charge of H"),
        (lambda: si.slater_rules("H", -2), "2s of H with charge -2.*zeta"),
        (lambda: si.slater_rules("Fe", configuration="3d6"), "electrons"),
    ],
)
def test_impossible_rules(make, message):
    with pytest.raises(si.InputError, match=message):
        make()


def test_auxiliary_sets_reach_the_squares_of_occupied_shells():
    def highest(symbol, name):
        return max(shell.l for shell in si.auxiliary_shells(si.Molecule(symbol, name).basis))

    assert [highest("Yb", name) for name in ("SZ", "DZ", "Koga-minimal")] == [6, 6, 6]
    tightest = si.auxiliary_shells(si.Basis([si.Shell(0.75, 0, 1e5), si.Shell(2, 1, 1e5)]), fineness=3)
    assert max(shell.exponent for shell in tightest) > 1e11
