"""The default fit's error for single atoms: its estimate for every built-in set, and its true size for a sample.

python tools/sweep_fits.py estimate [SET ...]       # each with and without aug- and core-
python tools/sweep_fits.py exact SET:ELEMENT ...    # Hartree-Fock, with X2C in an -x2c set
"""

import sys
import warnings

import numpy as np

import slaterint as si
from slaterint import pyscf as sp
from slaterint.basis import configurations, sets
from slaterint.basis.atoms import find_element
from slaterint.orbitals.auxiliary_sets import MOST_ERROR, atom_sets


def estimate(names):
    print("set, elements, those that warn, the largest error, the most auxiliary functions for each function")
    for name in [
        prefix + name for name in names or sets.SETS for prefix in ("", "aug-", "core-", "aug-core-")
    ]:
        errors, ratios = {}, {}
        for symbol in sets.built_in(sets.parse_name(name).base):
            atom = si.Molecule(symbol, name)
            [(_, exponents, errors[symbol])] = atom_sets(atom)
            ratios[symbol] = sum((2 * l + 1) * len(own) for l, own in enumerate(exponents)) / len(atom.basis)
        worst, largest = max(errors, key=errors.get), max(ratios, key=ratios.get)
        warned = [symbol for symbol, error in errors.items() if error > MOST_ERROR]
        print(name, len(errors), warned, f"{errors[worst]:.1e} {worst}", f"{ratios[largest]:.1f} {largest}")


def exact(cases):
    print(
        "set, element, estimate, and the errors of the Coulomb, the exchange and the self-consistent energy"
    )
    for name, symbol in (case.split(":") for case in cases):
        ground, x2c = configurations.ground(find_element(symbol)), "x2c" in name
        spin = int(sum(configurations.most_unpaired(*entry) for entry in ground.items()))
        atom = si.Molecule(symbol, name, spin=spin, nucleus="gaussian" if x2c else "point")
        mf = sp.UHF(atom).set(verbose=0, follow_instability=False)
        mf = (mf.x2c() if x2c else mf).run()
        density, fitted = mf.make_rdm1(), mf.density_fit()
        coulomb, exchange = np.subtract(mf.get_jk(dm=density), fitted.get_jk(dm=density))
        errors = (
            next(atom_sets(atom))[2],
            np.vdot(coulomb.sum(axis=0), density.sum(axis=0)) / 2,
            np.vdot(exchange, density) / 2,
            fitted.kernel(density) - mf.e_tot,
        )
        print(name, symbol, *(f"{error:.1e}" for error in errors), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"estimate": estimate, "exact": exact}[sys.argv[1]](sys.argv[2:])
