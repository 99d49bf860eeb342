"""The one part of a continuum's forces that needs the basis. PySCF has those of the nuclei and of the cavity."""

from typing import Any

import numpy as np
from pyscf import lib

from slaterint.basis.real_form import real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.blocks import accuracy_for
from slaterint.integrals.three_index_forces import three_index_slopes
from slaterint.pyscf.exact_forces import LOOSER
from slaterint.pyscf.fitted_forces import by_atom, function_atoms
from slaterint.pyscf.solvent import reaction_field, surface_of


def electronic_gradient(solvent: Any, dm: np.ndarray, q_sym: np.ndarray | None = None) -> np.ndarray:
    """[atom, axis], of the electrons' energy with fixed surface charges, each of which moves with its atom."""
    reaction_field(solvent, dm)
    mol, surface, form = solvent.mol, surface_of(solvent), real_form(solvent.mol.molecule.basis)
    charges = (solvent._intermediates["q_sym"] if q_sym is None else q_sym) * surface.to_unit_charge
    density = solvent._intermediates["dm"][0]
    packed = lib.pack_tril(density + density.T) / -2
    owners = np.repeat(range(mol.natm), np.diff(solvent.surface["gslice_by_atom"]).ravel())
    request, total = Request(accuracy_for(form, min(mol.tol * LOOSER, 1e-4), 2), 0.0), np.zeros((mol.natm, 3))
    for span in surface.spans:
        weights = np.outer(packed, charges[span])
        of_functions, of_points = three_index_slopes(
            form, function_atoms(mol), surface.shells[span], weights, request, mol.executor
        )
        total += by_atom(mol, function_atoms(mol), of_functions) + by_atom(mol, owners[span], of_points)
    return total
