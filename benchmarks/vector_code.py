"""Counts the vector and scalar arithmetic in the machine code of the main kernels, on x86-64."""

import collections
import os
import re
import subprocess
import sys
import tempfile

from common import molecule, table

import slaterint as si
from slaterint.engine.one_electron import kernels
from slaterint.engine.two_electron import line_line, sphere_line
from slaterint.paper import closed_form

_ARITHMETIC = re.compile(
    r"^\s*v?(?:fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt)([ps])d\s.*?%([xyz])mm", re.MULTILINE
)


def counts(function):
    code = "".join(function.inspect_asm().values())
    found = collections.Counter(
        "scalar" if kind == "s" else width for kind, width in _ARITHMETIC.findall(code)
    )
    return f"`{function.__module__}.{function.__name__}`", *(found[key] for key in ("z", "y", "x", "scalar"))


def report():
    water = molecule("water", "TZP")
    si.potential(water.basis, [[0, 0, 1]])
    si.electron_repulsion(water.basis, "s8")
    si.bessel_integral(0.05, 7.5, 11, 3, 1, 1.5, 2.0, 5.5, 3.225)
    ladders = [f for f in vars(closed_form).values() if getattr(f, "_cache", None) and f._cache.cache_path]
    hot = [
        kernels.blocks,
        line_line.line_with_line,
        sphere_line.batches_with_line,
        *(f for f in ladders if f.signatures),
    ]
    table(
        "Arithmetic instructions", ["Function", "512-bit", "256-bit", "128-bit", "Scalar"], map(counts, hot)
    )


def main():
    with tempfile.TemporaryDirectory() as empty:  # Numba cannot show code that it loaded from its cache
        subprocess.run(
            [sys.executable, __file__, "here"], env={**os.environ, "NUMBA_CACHE_DIR": empty}, check=True
        )


if __name__ == "__main__":
    report() if sys.argv[1:] else main()
