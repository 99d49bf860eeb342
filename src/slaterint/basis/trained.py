"""Our own sets of contracted Slater-type orbitals, which tools/train_basis.py made. docs/bases.md has the method.

A file in csto/ holds, for each element and l, the primitives' n and ζ, and a row of coefficients for each function.
"""

import functools
import json
from importlib import resources
from typing import Any

_SIZES = ("DZ", "TZ", "QZ")
NAMES = tuple(form.format(size) for form in ("cSTO-{}", "cSTO-{}-x2c", "cc-cSTO-{}") for size in _SIZES)


def entries(blocks: list[dict[str, list]]) -> tuple[Any, ...]:
    """The shells of one element, as a user would list them."""
    return tuple(
        (l, tuple(term for term in zip(block["n"], block["zeta"], row, strict=True) if term[2]))
        for l, block in enumerate(blocks)
        for row in block["coefficients"]
    )


@functools.cache
def basis_set(name: str) -> dict[str, tuple[Any, ...]]:
    text = resources.files("slaterint.basis").joinpath("csto", f"{name}.json").read_text(encoding="utf-8")
    return {symbol: entries(blocks) for symbol, blocks in json.loads(text).items()}
