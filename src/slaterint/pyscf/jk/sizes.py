"""From which size a job leaves the dense ways, which are exact to the last digits and fastest when it is small."""

from slaterint.pyscf.mole.intor import least_overlap
from slaterint.pyscf.mole.slater_mole import SlaterMole
from slaterint.runtime.cluster import keeps_shares

_LOOSER, _LOOSEST, _OF_OVERLAP = 100.0, 1e-8, 1e-4  # see `sparse_tol`
_LARGE = (10, 200), (1, 500)  # atoms and functions
_LEAST_ON_CLUSTER = 100  # functions. With fewer, a cycle is shorter than its messages


def is_large(mol: SlaterMole) -> bool:
    return any(mol.natm >= atoms and mol.nao >= functions for atoms, functions in _LARGE)


def sparse_tol(mol: SlaterMole) -> float:
    """The accuracy of sparse integrals, and the least size of their pairs. Near dependence would magnify errors."""
    return max(mol.tol, min(mol.tol * _LOOSER, _LOOSEST, _OF_OVERLAP * least_overlap(mol)))


def stays_on_cluster(mol: SlaterMole) -> bool:
    """Whether the executor's workers keep their shares between cycles, or only compute integrals."""
    return keeps_shares(mol.executor) and mol.nao >= _LEAST_ON_CLUSTER
