"""Runs the benchmarks, and prints the tables of docs/performance.md."""

import argparse
import importlib
import platform

import numba
import pyscf
from llvmlite import binding

PARTS = (
    "whole_jobs",
    "optimisation",
    "reaction_errors",
    "near_the_limit",
    "large_molecules",
    "large_accuracy",
    "many_cores",
    "at_the_nucleus",
    "heavy_elements",
    "one_electron",
    "scattering",
    "real_n",
    "growth",
    "error_against_time",
    "properties",
    "two_electron",
    "density_fitting",
    "bessel",
    "vector_code",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown parts {sorted(unknown)}; choose from {', '.join(PARTS)}")
    print(
        f"{binding.get_host_cpu_name()}, {numba.config.NUMBA_NUM_THREADS} threads, "
        f"Python {platform.python_version()}, Numba {numba.__version__}, PySCF {pyscf.__version__}"
    )
    for part in parts:
        importlib.import_module(part).main()


if __name__ == "__main__":
    main()
