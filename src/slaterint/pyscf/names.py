"""Our integrals under PySCF's names. Those of one electron are in the table of operators."""

import re
from typing import Any

import numpy as np
from pyscf import gto

from slaterint.integrals import coulomb, operators
from slaterint.integrals.driver import evaluate
from slaterint.integrals.repulsion import electron_repulsion
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.pyscf.guard import unavailable

_ROWS = {row.pyscf: row for row in operators.TABLE if row.pyscf}
# With "nuc" in place of "rinv", the point becomes the sum over the nuclei.
_NUCLEAR_ROWS = {name.replace("rinv", "nuc"): row for name, row in _ROWS.items() if "rinv" in name}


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


def integral(mol: Any, intor: str, aosym: Any, shls_slice: Any, grids: Any) -> np.ndarray:
    name, harmonics = re.findall(r"^c?(.*?)(?:_(sph|cart))?$", intor)[0]
    mol.check_operator(harmonics or None)
    basis, packing = mol.molecule.basis, f"s{str(aosym).removeprefix('s')}"
    if name == "int2e" and shls_slice is None:
        result = electron_repulsion(basis, packing, tol=mol.tol, executor=mol.executor)
    elif name == "int1e_grids":
        result = coulomb.potential(basis, grids, executor=mol.executor)
    elif name in _ROWS or name in _NUCLEAR_ROWS:
        result = one_electron(mol, name)
    elif name == "int2e":
        raise unavailable("a slice of int2e", "take the whole tensor")
    elif "_ip" in name:
        raise unavailable(
            f"the derivative integral {intor}", "so nuclear gradients and Hessians are not either"
        )
    else:
        raise unavailable(f"the integral {intor}")
    if shls_slice is not None:
        if len(shls_slice) != 4:
            raise unavailable(f"shls_slice={shls_slice}", "give the two ranges of shells alone")
        i, j, k, l = mol.ao_loc_nr()[list(shls_slice)]
        result = result[..., i:j, k:l].copy()
    return result
