"""A helper gets machine code only as a part of the kernels that call it.

Numba would also optimise and assemble each helper on its own, which is a quarter of a first run. The kernels of
that run would then call those copies, and round differently from the same kernels out of the cache.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NoEngine:
    """In place of the code generator, which would look the helper up among what it has assembled."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        """Only Python objects need one."""


class _Unassembled(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel does that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class LinkedOnly(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *more: Any) -> None:
        super().__init__(
            typing, target, library or _Unassembled(_NoEngine(target.codegen()), "helper"), *more
        )
