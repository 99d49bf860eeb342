"""Finite nuclei: the Gaussian charges of Visscher and Dyall, At. Data Nucl. Data Tables 67, 207 (1997)."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from slaterint.basis.atoms import Atom, find_element, label_text
from slaterint.errors import InputError
from slaterint.runtime import checks

MODELS = ("point", "gaussian")
_BOHR_IN_FM = 52917.7249  # the value that their table of exponents was made with
_HEAVIEST = 400  # beyond any known isotope

# From H on. To Mt they are PySCF's, mostly of the commonest isotope; the rest are of a long-lived one.
_MASS_NUMBERS = """
      1   4   7   9  11  12  14  16  19  20  23  24  27  28  31  32  35  40  39  40
     45  48  51  52  55  56  59  58  63  64  69  74  75  80  79  84  85  88  89  90
     93  98  98 102 103 106 107 114 115 120 121 130 127 132 133 138 139 140 141 144
    145 152 153 158 159 162 162 168 169 174 175 180 181 184 187 192 193 195 197 202
    205 208 209 209 210 222 223 226 227 232 231 238 237 244 243 247 247 251 252 257
    258 259 262 261 262 263 262 265 266 281 282 285 286 289 289 293 294 294
"""
_HEAVY_HYDROGEN = {"d": 2, "deuterium": 2, "t": 3, "tritium": 3}


def gaussian_exponent(mass_number: int) -> float:
    """α of the charge density exp(-α r²), in bohr⁻². Its root-mean-square radius is 0.836 A^(1/3) + 0.570 fm."""
    return 1.5 * (_BOHR_IN_FM / (0.836 * mass_number ** (1 / 3) + 0.570)) ** 2


def _chosen(nucleus: Mapping[Any, Any], atoms: Sequence[Atom]) -> dict[int, int]:
    """{atom: mass number}. An atom's own label comes before its element."""
    by_element: dict[int, int] = {}
    by_label: dict[int, int] = {}
    for key, mass_number in nucleus.items():
        text = label_text(key)
        element = find_element(text)
        whole = element is not None and (text.isdigit() or text.isalpha())
        whole = whole and text.lower() not in _HEAVY_HYDROGEN
        found = [
            index
            for index, atom in enumerate(atoms)
            if (atom.element == element if whole else atom.label.lower() == text.lower())
        ]
        if not found:
            raise InputError(f"nucleus names {text!r:.60}, which is no element or label of this molecule")
        least = atoms[found[0]].element.number
        checked = checks.integer(f"the mass number of {text}", mass_number, least, _HEAVIEST)
        (by_element if whole else by_label).update(dict.fromkeys(found, checked))
    return by_element | by_label


def mass_numbers(nucleus: Any, atoms: Sequence[Atom]) -> tuple[int, ...]:
    """For "point", "gaussian" or {element or label: mass number}. A point or a ghost has 0."""
    if not isinstance(nucleus, Mapping):
        if checks.choice("nucleus", nucleus, MODELS) == "point":
            return (0,) * len(atoms)
        nucleus = {}
    chosen, usual, numbers = _chosen(nucleus, atoms), _MASS_NUMBERS.split(), []
    for index, atom in enumerate(atoms):
        name = re.split("[^a-z]", atom.label.lower())[0]
        default = _HEAVY_HYDROGEN.get(name) or int(usual[atom.element.number - 1])
        numbers.append(0 if atom.ghost else chosen.get(index, default))
    return tuple(numbers)
