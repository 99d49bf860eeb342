"""How kernels are compiled and cached."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from slaterint.runtime import kernel_cache
from slaterint.runtime.linking import LinkedOnly

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # Numba's own hints leave out some of its options
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from slaterint\.([\w.]+) import", re.MULTILINE)

# Fused multiply-add is the only liberty taken: sums keep their order, so results are reproducible.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


@functools.cache
def _source_stamp(path: Path) -> str:
    """A digest of a module and of every module of ours that it imports names from."""
    source = path.read_text(encoding="utf-8")
    imported = (_PACKAGE.joinpath(*name.split(".")).with_suffix(".py") for name in _IMPORT.findall(source))
    stamps = [_source_stamp(other) for other in imported if other.exists()]
    return hashlib.sha256("".join([source, *stamps]).encode()).hexdigest()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the interpreter lock."""
    compiled = _njit(**_OPTIONS)(function)
    # Numba watches only the kernel's own file, and would keep running old copies of inlined helpers.
    stamp = _source_stamp(Path(function.__code__.co_filename))
    compiled._cache = kernel_cache.KernelCache(function, stamp)
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True, pipeline_class=LinkedOnly, **_OPTIONS)(function)


def leaf(function: Function) -> Function:
    """A helper for hot loops. It counts no references, so it may not create or return arrays."""
    return _njit(no_cpython_wrapper=True, pipeline_class=LinkedOnly, _nrt=False, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """A leaf that is always inlined."""
    return _njit(
        no_cpython_wrapper=True, pipeline_class=LinkedOnly, _nrt=False, forceinline=True, **_OPTIONS
    )(function)
