"""The first compilation, on several processes."""

import importlib

import pytest

from slaterint.integrals import first_use
from slaterint.runtime import compiling

SOURCE = """
from slaterint.runtime.jit import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def triple(x):
    return 3 * x

def first():
    double(1)

def second():
    triple(1)

def broken():
    raise RuntimeError
"""


def test_other_processes_fill_the_cache(tmp_path, monkeypatch):
    (tmp_path / "two_kernels.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    own, lines = importlib.import_module("two_kernels"), []
    parts = [compiling.Part("a", own.first, (own.double,)), compiling.Part("b", own.broken, (own.triple,))]
    compiling.ahead(parts, lines.append)
    assert [part.is_missing() for part in parts] == [False, True] and len(lines) == 3
    assert own.double(4) == 8 and own.double.stats.cache_hits and own.triple(4) == 12
    compiling.ahead(parts, lines.append)
    assert len(lines) == 3


@pytest.mark.parametrize(
    "part", [*first_use.INTEGRALS, first_use.BOTH_GRIDS, *first_use.LATER], ids=lambda p: p.label
)
def test_each_part_calls_its_kernels(part):
    part.job()
    assert all(len(kernel.signatures) >= part.forms for kernel in part.kernels)
