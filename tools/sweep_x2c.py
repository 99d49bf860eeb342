"""Measure the X2C energies of one-electron ions against Dirac's level in the same basis, in extended precision.

Each basis is even-tempered up to an exponent of 1e5. Exits with status 1 if a basis that the SCF keeps whole errs by
more than 1e-7 hartree.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import dirac_route

import slaterint as si
from slaterint.pyscf import UHF

# Z, nucleus, the least exponent and the number of 1s functions
CASES = [
    (1, "point", 0.1, 34),
    (30, "point", 1.0, 24),
    (92, "point", 1.0, 30),
    (92, "gaussian", 1.0, 30),
    (118, "point", 1.0, 24),
    (92, "point", 1.0, 42),
    (92, "gaussian", 1.0, 48),
]


def main():
    warnings.filterwarnings("ignore", "the basis is nearly linearly dependent")
    print("  Z nucleus  functions kept least eigenvalue              energy    error")
    failed = False
    for number, nucleus, softest, count in CASES:
        zetas = np.geomspace(softest, 1e5, count)
        basis = {"default": [(1, 0, zeta) for zeta in zetas]}
        ion = si.Molecule([(number, (0, 0, 0))], basis, charge=number - 1, nucleus=nucleus)
        mf = UHF(ion).sfx2c1e().run(verbose=0, chkfile=None)
        exact = dirac_route.lowest_state([(1, zeta) for zeta in zetas], 0, number, ion.nuclear_exponents[0])[
            0
        ]
        overlap, error = mf.get_ovlp(), mf.e_tot - exact
        kept, least = mf.check_linear_dependency(overlap).shape[1], np.linalg.eigvalsh(overlap)[0]
        print(
            f"{number:3} {nucleus:8} {count:9} {kept:4} {least:16.0e} {mf.e_tot:19.9f} {error:8.0e}",
            flush=True,
        )
        failed |= not mf.converged or (kept == count and abs(error) > 1e-7)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
