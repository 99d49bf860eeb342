"""From which size a job leaves the dense ways, which are exact to the last digits and fastest when it is small."""

from slaterint.pyscf.mole.slater_mole import SlaterMole
from slaterint.runtime.cluster import keeps_shares

SPARSE_LOOSER = 100.0  # times mol.tol: the accuracy of sparse integrals, and the least size of their pairs
_LARGE = (10, 200), (1, 500)  # atoms and functions
_LEAST_ON_CLUSTER = 100  # functions. With fewer, a cycle is shorter than its messages


def is_large(mol: SlaterMole) -> bool:
    return any(mol.natm >= atoms and mol.nao >= functions for atoms, functions in _LARGE)


def stays_on_cluster(mol: SlaterMole) -> bool:
    """Whether the executor's workers keep their shares between cycles, or only compute integrals."""
    return keeps_shares(mol.executor) and mol.nao >= _LEAST_ON_CLUSTER
