"""Every tabulated atom and ion whose term is an S state, in its own Koga set, against the published energy.

    python tools/sweep_atoms.py [--closed] [--neutral] [--minimal] [SYMBOL ...]

The exit status is 1 if one does not converge, or ends more than 2e-6 hartree above it.
"""

import argparse
import sys
import time
import warnings

import slaterint as si
from slaterint.basis import koga
from slaterint.pyscf import RHF, ROHF

ALLOWED = 2e-6


def run(record, minimal):
    name = "Koga" + "-minimal" * minimal + {0: "", 1: "-cation", -1: "-anion"}[record.charge]
    spin = int(record.term[:-1]) - 1
    atom = si.Molecule(record.element, name, charge=record.charge, spin=spin)
    return (ROHF if spin else RHF)(atom).run(verbose=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("symbols", nargs="*")
    parser.add_argument("--closed", action="store_true", help="closed shells only")
    parser.add_argument("--neutral", action="store_true", help="no ions")
    parser.add_argument("--minimal", action="store_true", help="in the contracted sets")
    args, differences, failed = parser.parse_args(), [], 0
    warnings.filterwarnings("ignore", ".*the SCF is sound|.*non-relativistic")
    for record in koga.species().values():
        if args.neutral and record.charge:
            continue
        if record.term.endswith("1S" if args.closed else "S") and record.element in (
            args.symbols or record[:1]
        ):
            start, mf = time.perf_counter(), run(record, args.minimal)
            difference = float("nan") if record.energy is None else mf.e_tot - record.energy
            differences += [] if record.energy is None else [difference]
            failed += (bad := not mf.converged or difference > ALLOWED)
            print(
                f"{record.element:<3}{record.charge:+d} {record.term:>3} {mf.e_tot:18.9f} {difference:9.1e} "
                f"{mf.cycles:4} cycles {time.perf_counter() - start:6.1f} s{'  FAILED' * bool(bad)}",
                flush=True,
            )
    print(
        f"{failed} failed; {len(differences)} published, differences {min(differences):.1e} to {max(differences):.1e}"
    )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
