"""The few plain functions of PySCF that go past the Mole to its Gaussians, and that no subclass can replace.

The first of our Moles wraps them. The signatures stay, and every other Mole reaches the original.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any

from slaterint.molecule import Molecule

# PySCF's function, and ours with the same arguments. Ours are imported when they are first called.
_WRAPPED = {
    "pyscf.df.incore.aux_e2": "three_index.aux_e2",
    "pyscf.dft.gen_grid.make_mask": "grids.make_mask",
    "pyscf.grad.rhf.get_j": "exact_forces.get_j",
    "pyscf.grad.rhf.get_jk": "exact_forces.get_jk",
    "pyscf.grad.rhf.get_k": "exact_forces.get_k",
    "pyscf.grad.rhf.grad_nuc": "exact_forces.grad_nuc",
    "pyscf.lo.orth.project_to_atomic_orbitals": "populations.atomic_orbitals",
}


def _wrapper(original: Callable[..., Any], ours: str) -> Callable[..., Any]:
    module, name = f"slaterint.pyscf.{ours}".rsplit(".", 1)

    @functools.wraps(original)
    def either(*arguments: Any, **options: Any) -> Any:
        mol = arguments[0] if arguments else options.get(original.__code__.co_varnames[0])
        is_ours = isinstance(getattr(mol, "__dict__", {}).get("molecule"), Molecule)
        return (getattr(importlib.import_module(module), name) if is_ours else original)(
            *arguments, **options
        )

    return either


@functools.cache
def install() -> None:
    for theirs, ours in _WRAPPED.items():
        module_name, name = theirs.rsplit(".", 1)
        module = importlib.import_module(module_name)
        setattr(module, name, _wrapper(getattr(module, name), ours))
