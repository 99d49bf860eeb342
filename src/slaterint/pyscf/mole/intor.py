"""Our integrals under PySCF's names. Those of one electron are in the table of operators."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf import gto

from slaterint.basis.real_form import real_form
from slaterint.basis.shells import Basis
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals import operators
from slaterint.integrals.derived import crossed
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.integrals.two_electron import four_index_derivatives
from slaterint.integrals.two_electron.blocks import accuracy_for
from slaterint.integrals.two_electron.gauge import basis_centers
from slaterint.integrals.two_electron.repulsion import electron_repulsion
from slaterint.pyscf.mole.guard import unavailable

_ROWS = {row.pyscf: row for row in operators.TABLE if row.pyscf}
# With "nuc" in place of "rinv", the point becomes the sum over the nuclei.
_NUCLEAR_ROWS = {name.replace("rinv", "nuc"): row for name, row in _ROWS.items() if "rinv" in name}
_KEPT = ("int1e_ovlp", "int1e_kin", "int1e_nuc", "int1e_ipovlp")


def kept_matrix(mol: gto.Mole, name: str) -> np.ndarray:
    """One of the matrices that an SCF asks for again and again, with no point charges. It is read-only."""
    if name not in mol._matrices:
        mol._matrices[name] = _computed(mol, name, None)
        mol._matrices[name].flags.writeable = False
    return mol._matrices[name]


def least_overlap(mol: gto.Mole) -> float:
    """The least eigenvalue of the overlap."""
    if "eigenvalues" not in mol._matrices:
        mol._matrices["eigenvalues"] = np.linalg.eigvalsh(kept_matrix(mol, "int1e_ovlp"))
    return float(mol._matrices["eigenvalues"][0])


def one_electron(mol: gto.Mole, name: str, ket: gto.Mole | None = None) -> np.ndarray:
    """Shape (components, n, n), or (n, n). Point charges count as nuclei."""
    result = kept_matrix(mol, name).copy() if name in _KEPT and ket is None else _computed(mol, name, ket)
    if name == "int1e_nuc" and len(mol.point_charges[1]):
        result += mol.external_potential
    return result


def _computed(mol: gto.Mole, name: str, ket: gto.Mole | None) -> np.ndarray:
    row = _ROWS.get(name) or _NUCLEAR_ROWS[name]
    options: dict[str, Any] = {"points": mol._env[gto.PTR_RINV_ORIG : gto.PTR_RINV_ORIG + 3][None]}
    if row.kernel != operators.UNIT:
        options["exponents"] = [mol._env[gto.PTR_RINV_ZETA]]
    if name in _NUCLEAR_ROWS:
        exponents = mol.molecule.nuclear_exponents
        options = {"points": mol.atom_coords(), "charges": -mol.atom_charges(), "exponents": exponents}
        if name != "int1e_nuc":  # whose point charges the Mole keeps, as there may be very many
            points, charges = mol.point_charges
            options = {
                "points": np.vstack([options["points"], points]),
                "charges": np.append(options["charges"], -charges),
                "exponents": np.append(exponents, np.zeros(len(charges))),
            }
    if (row.bra.has_origin or row.ket.has_origin) and not row.gauge:
        options["origin"] = mol._env[gto.PTR_COMMON_ORIG : gto.PTR_COMMON_ORIG + 3]
    tol = TIGHTEST_TOL if row is operators.OVERLAP else DEFAULT_TOL
    result = evaluate(row, mol.molecule.basis, ket, tol=tol, executor=mol.executor, **options)[0]
    return result if len(result) > 1 else result[0]


def _shell_ranges(mol: gto.Mole, shls_slice: Sequence[int] | None, count: int) -> list[slice]:
    ends = [*(() if shls_slice is None else shls_slice)]
    if len(ends) % 2 or len(ends) > 2 * count or not all(0 <= end <= mol.nbas for end in ends):
        raise unavailable(
            f"shls_slice={shls_slice}", f"give up to {count} ranges within the {mol.nbas} shells"
        )
    ends += [0, mol.nbas] * (count - len(ends) // 2)
    return [slice(*ends[k : k + 2]) for k in range(0, len(ends), 2)]


def _functions(mol: gto.Mole, shells: slice) -> slice:
    return slice(*mol.ao_loc_nr()[[shells.start, shells.stop]])


def _two_electron(mol: gto.Mole, name: str, packing: str, shls_slice: Sequence[int] | None) -> np.ndarray:
    """[component, a, b, c, d] for ranges of shells, with a and b or c and d packed as `packing` says."""
    basis, ranges = mol.molecule.basis, _shell_ranges(mol, shls_slice, 4)
    first, second = packing in ("s2ij", "s4"), packing in ("s2kl", "s4")
    if packing not in ("s1", "s2ij", "s2kl", "s4") or (first and name != "int2e"):
        raise unavailable(f"aosym={packing!r} for {name} in slices", "use 's1' or 's2kl'")
    if (first and ranges[0] != ranges[1]) or (second and ranges[2] != ranges[3]):
        raise unavailable(f"aosym={packing!r} between two ranges of shells", "use 's1'")
    action, sizes = (
        operators.TWO_ELECTRON[name],
        [len(range(mol.nao)[_functions(mol, own)]) for own in ranges],
    )
    both = slice(min(own.start for own in ranges[2:]), max(own.stop for own in ranges[2:]))
    if 0 in sizes:
        result = np.zeros((action.components, *sizes))
    else:
        a, b, c = (real_form(Basis(basis.shells[own], basis.harmonics)) for own in (*ranges[:2], both))
        request = Request(accuracy_for(real_form(basis), mol.tol), mol.omega)
        result = four_index_derivatives.tensor(
            action.derive(a.shells, np.zeros(3)), (a, b, c), request, mol.executor
        )
        if "_ig" in name:
            result = -np.moveaxis(
                crossed(np.moveaxis(result, -1, 1), basis_centers(a), basis_centers(b)), 1, -1
            )
        if not second:
            within = [
                np.arange(mol.nao)[_functions(mol, own)] - _functions(mol, both).start for own in ranges[2:]
            ]
            high, low = np.maximum.outer(*within), np.minimum.outer(*within)
            result = result[..., high * (high + 1) // 2 + low]
    if second and 0 in sizes:
        result = result[..., *np.tril_indices(sizes[2])]
    if first:
        result = result[:, *np.tril_indices(sizes[0])]
    return np.ascontiguousarray(result if len(result) > 1 else result[0])


def _on_grid(mol: gto.Mole, name: str, points: Any) -> np.ndarray:
    if mol.omega:
        raise unavailable(f"{name} with mol.omega")
    row = operators.POTENTIAL if name == "int1e_grids" else operators.POTENTIAL_DERIVATIVE
    result = evaluate(row, mol.molecule.basis, points=points, executor=mol.executor)
    return result[:, 0] if name == "int1e_grids" else result.swapaxes(0, 1)


def between(intor: str, bra: gto.Mole, ket: gto.Mole) -> np.ndarray:
    """Between the functions of two Moles, with the origins of the first."""
    name, harmonics = re.findall(r"^c?(.*?)(?:_(sph|cart))?$", intor)[0]
    if name not in _ROWS:
        raise unavailable(f"{intor} between two Moles", "slaterint's own one-electron functions take ket=")
    for mol in (bra, ket):
        mol.check_operator(harmonics or None)
    return one_electron(bra, name, ket.molecule.basis)


def integral(
    mol: gto.Mole, intor: str, aosym: str | int, shls_slice: Sequence[int] | None, grids: Any
) -> np.ndarray:
    name, harmonics = re.findall(r"^c?(.*?)(?:_(sph|cart))?$", intor)[0]
    mol.check_operator(harmonics or None)
    packing = f"s{str(aosym).removeprefix('s')}"
    if name == "int2e" and shls_slice is None and packing in ("s1", "s4", "s8"):
        basis = mol.molecule.basis
        return electron_repulsion(basis, packing, omega=mol.omega, tol=mol.tol, executor=mol.executor)
    if name in operators.TWO_ELECTRON:
        return _two_electron(mol, name, packing, shls_slice)
    if name in ("int1e_grids", "int1e_grids_ip"):
        result = _on_grid(mol, name, grids)
    elif name in _ROWS or name in _NUCLEAR_ROWS:
        result = one_electron(mol, name)
    elif name.count("ip") > 1:
        raise unavailable(f"the second derivative {intor}", "slaterint.pyscf.frequencies needs none")
    else:
        raise unavailable(f"the integral {intor}")
    if shls_slice is None:
        return result
    rows, columns = (_functions(mol, own) for own in _shell_ranges(mol, shls_slice, 2))
    return result[..., rows, columns].copy()
