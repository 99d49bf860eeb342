"""Three-index integrals between one of our Moles and PySCF's Gaussians, as `pyscf.df.incore.aux_e2` gives them."""

import re
from collections.abc import Sequence

import numpy as np
from pyscf import gto, lib

from slaterint.basis.auxiliary import MAX_EXPONENT
from slaterint.basis.real_form import mix, real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals import operators
from slaterint.integrals.derived import crossed
from slaterint.integrals.one_electron.coulomb import potential
from slaterint.integrals.two_electron import three_index_derivatives
from slaterint.integrals.two_electron.blocks import accuracy_for
from slaterint.integrals.two_electron.gauge import basis_centers
from slaterint.integrals.two_electron.three_index import three_index
from slaterint.pyscf.jk.auxiliary import primitives
from slaterint.pyscf.mole import SlaterMole, hooks
from slaterint.pyscf.mole.guard import unavailable


def _with_points(mol: SlaterMole, auxmol: gto.Mole, pack: bool) -> np.ndarray:
    """PySCF's `fakemol_for_charges` writes a point charge as one s Gaussian of exponent 1e16."""
    rows = auxmol._bas
    if (rows[:, [gto.ANG_OF, gto.NPRIM_OF, gto.NCTR_OF]] != (0, 1, 1)).any():
        raise unavailable("this auxiliary basis", f"keep its exponents below {MAX_EXPONENT:g}")
    exponents, coefficients = auxmol._env[rows[:, gto.PTR_EXP]], auxmol._env[rows[:, gto.PTR_COEFF]]
    charges = coefficients * (np.pi / exponents) ** 1.5 / np.sqrt(4 * np.pi)
    points = auxmol.atom_coords()[rows[:, gto.ATOM_OF]]
    matrices = potential(mol.molecule.basis, points, executor=mol.executor)
    return np.moveaxis(lib.pack_tril(matrices) if pack else matrices, 0, -1) * charges


@hooks.replaces("a three-index integral", "pyscf.df.incore.aux_e2")
def aux_e2(
    mol: SlaterMole,
    auxmol_or_auxbasis: object,
    intor: str = "int3c2e",
    aosym: str = "s1",
    comp: int | None = None,
    out: np.ndarray | None = None,
    cintopt: object = None,
    shls_slice: Sequence[int] | None = None,
) -> np.ndarray:
    """[component, a, b, P]."""
    auxmol = auxmol_or_auxbasis
    name = re.sub("_(sph|cart)$", "", intor)
    mol.check_operator()
    if not isinstance(auxmol, gto.Mole) or (auxmol.cart and auxmol._bas[:, gto.ANG_OF].max() > 1):
        raise unavailable("this auxiliary basis", "pass a Mole of spherical Gaussians")
    if name.replace("ip2", "ip1") not in operators.THREE_INDEX:
        raise unavailable(f"the integral {intor}")
    if aosym != "s1" and (name != "int3c2e" or aosym not in ("s2", "s2ij") or shls_slice is not None):
        raise unavailable(f"aosym={aosym!r} for this call of aux_e2", "use 's1'")
    if (auxmol._env[auxmol._bas[:, gto.PTR_EXP]] > MAX_EXPONENT).all():
        if name != "int3c2e" or mol.omega or shls_slice is not None:
            raise unavailable(f"this call of {intor} with point charges", "use int1e_grids")
        return _with_points(mol, auxmol, aosym != "s1")
    basis, (shells, contraction) = mol.molecule.basis, primitives(auxmol)
    # A fake Mole's functions are unit charges, which are large multiples of normalised ones if they are tight.
    largest = 1.0 if contraction is None else max(float(abs(contraction).sum(axis=1).max()), 1.0)
    tol = max(mol.tol / largest, three_index_derivatives.TIGHTEST_TOL)
    if name == "int3c2e":
        packing = "s1" if aosym == "s1" else "s2"
        result = three_index(basis, shells, packing, omega=mol.omega, tol=tol, executor=mol.executor)
        result = np.moveaxis(result, 0, -1)
    else:
        form = real_form(basis)
        derived = operators.THREE_INDEX[name.replace("ip2", "ip1")].derive(form.shells, np.zeros(3))
        request = Request(accuracy_for(form, tol, 2), mol.omega)
        result = three_index_derivatives.tensor(derived, form, shells, request, mol.executor)
        if name == "int3c2e_ip2":
            result = -result - result.swapaxes(1, 2)
        elif name == "int3c2e_ig1":
            result = -np.moveaxis(crossed(np.moveaxis(result, -1, 1), *[basis_centers(form)] * 2), 1, -1)
    if contraction is not None:
        result = mix(result, -1, contraction.T)
    if shls_slice is not None:
        ends = [own.ao_loc_nr()[list(shls_slice[k : k + 2])] for k, own in ((0, mol), (2, mol), (4, auxmol))]
        a, b, p = (slice(*pair) for pair in ends)
        result = result[..., a, b, p]
    return result
