"""The one-electron integrals under PySCF's names, which are in the table of operators."""

from typing import Any

import numpy as np
from pyscf import gto

from slaterint.integrals import operators
from slaterint.integrals.driver import evaluate
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL

_ROWS = {row.pyscf: row for row in operators.TABLE if row.pyscf}
# With "nuc" in place of "rinv", the point becomes the sum over the nuclei.
_NUCLEAR_ROWS = {name.replace("rinv", "nuc"): row for name, row in _ROWS.items() if "rinv" in name}


def has_one_electron(name: str) -> bool:
    return name in _ROWS or name in _NUCLEAR_ROWS


def one_electron(mol: Any, name: str) -> np.ndarray:
    """Shape (components, n, n), or (n, n). Point charges count as nuclei."""
    row = _ROWS.get(name) or _NUCLEAR_ROWS[name]
    options: dict[str, Any] = {"points": mol._env[gto.PTR_RINV_ORIG : gto.PTR_RINV_ORIG + 3][None]}
    if name in _NUCLEAR_ROWS:
        options = {"points": mol.atom_coords(), "charges": -mol.atom_charges()}
        if name != "int1e_nuc":  # whose point charges the Mole keeps, as there may be very many
            points, charges = mol.point_charges
            options = {
                "points": np.vstack([options["points"], points]),
                "charges": np.append(options["charges"], -charges),
            }
    if row.bra.has_origin or row.ket.has_origin:
        options["origin"] = mol._env[gto.PTR_COMMON_ORIG : gto.PTR_COMMON_ORIG + 3]
    tol = TIGHTEST_TOL if row is operators.OVERLAP else DEFAULT_TOL
    result = evaluate(row, mol.molecule.basis, tol=tol, executor=mol.executor, **options)[0]
    if name == "int1e_nuc" and len(mol.point_charges[1]):
        result += mol.external_potential
    return result if len(result) > 1 else result[0]
