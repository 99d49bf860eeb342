"""Correlation energies by the name of the method."""

from pyscf import cc, fci, mp
from pyscf.data import elements

from slaterint.basis.default import CORRELATED
from slaterint.errors import AccuracyError, InputError
from slaterint.pyscf.io.export import orbital_hamiltonian
from slaterint.pyscf.mole import suitability
from slaterint.pyscf.mole.record import MeanField

__all__ = ["CORRELATED", "core_orbitals", "correlation_cost", "correlation_energies", "is_one_determinant"]

_ITERATIONS, _FLOPS = 15, 2e10  # of CCSD, and of PySCF on one core


def core_orbitals(mf: MeanField) -> int:
    """As many as PySCF's `set_frozen()` freezes."""
    if (count := elements.chemcore(mf.mol)) > min(mf.mol.nelec):
        raise InputError(
            f"the core has {count} orbitals, but only {min(mf.mol.nelec)} are doubly occupied; do not freeze it"
        )
    return count


def is_one_determinant(mf: MeanField, frozen: int, orbitals: int) -> bool:
    """Whether there is nothing to correlate."""
    return mf.mol.nelectron - 2 * frozen < 2 or all(count in (frozen, orbitals) for count in mf.mol.nelec)


def correlation_cost(mf: MeanField, method: str, frozen: int) -> tuple[float, float]:
    """Roughly, the seconds on one core and the bytes of the amplitudes that the method adds to its SCF."""
    occupied, virtual = max(mf.mol.nelec) - frozen, mf.mol.nao - min(mf.mol.nelec)
    amplitudes = float(occupied * virtual) ** 2 * (3 if mf.istype("UHF") else 1)
    ccsd = _ITERATIONS * (virtual**2 + 10 * occupied * virtual)
    work, copies = {
        "mp2": (20 * mf.mol.nao, 1),
        "ccsd": (ccsd, 8),
        "ccsd(t)": (ccsd + 3 * occupied * virtual**2, 8),
    }.get(method, (0, 0))
    return amplitudes * work / _FLOPS, 8 * amplitudes * copies


def _full_ci(mf: MeanField, frozen: int) -> float:
    suitability.check_correlation(mf)
    constant, core, repulsion = orbital_hamiltonian(mf, frozen)
    electrons = tuple(count - frozen for count in mf.mol.nelec)
    solver = fci.direct_spin1.FCI(mf.mol).set(conv_tol=1e-11, max_cycle=300)
    square = mf.mol.spin / 2 * (mf.mol.spin / 2 + 1)  # S(S + 1)
    for _ in range(2):  # a state of higher spin may lie lower, and is then pushed up
        energy, vector = solver.kernel(core, repulsion, len(core), electrons, ecore=constant)
        if solver.converged and abs(solver.spin_square(vector, len(core), electrons)[0] - square) < 1e-4:
            return float(energy - mf.e_tot)
        solver = fci.addons.fix_spin(solver, shift=0.5, ss=square)
    raise AccuracyError(f"full CI did not converge to a state of spin {mf.mol.spin}")


def _coupled_cluster(mf: MeanField, triples: bool, frozen: int) -> dict[str, float]:
    solver = cc.CCSD(mf, frozen or None).set(conv_tol=1e-10, conv_tol_normt=1e-7, max_cycle=200)
    integrals = solver.ao2mo()
    solver.kernel(eris=integrals)
    if not solver.converged:
        raise AccuracyError("CCSD did not converge")
    if not triples:
        return {"ccsd": float(solver.e_corr)}
    correction = solver.ccsd_t(eris=integrals) if mf.mol.nelectron - 2 * frozen > 2 else 0.0
    return {"ccsd": float(solver.e_corr), "ccsd(t)": float(solver.e_corr + correction)}


def correlation_energies(mf: MeanField, method: str, frozen: int = 0) -> dict[str, float]:
    """Of the method, and of those on the way to it. A solvent stays as the SCF has polarised it."""
    if method not in CORRELATED:
        return {}
    if is_one_determinant(mf, frozen, mf.mo_occ.shape[-1]):
        return {method: 0.0}
    if method == "fci":
        return {method: _full_ci(mf, frozen)}
    if method == "mp2":
        return {method: float(mp.MP2(mf, frozen or None).run().e_corr)}
    return _coupled_cluster(mf, method == "ccsd(t)", frozen)
