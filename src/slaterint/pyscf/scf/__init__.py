"""The eight mean-field classes."""

from slaterint.pyscf.scf.mean_fields import RHF, RKS, ROHF, ROKS, UHF, UKS
from slaterint.pyscf.scf.two_component import GHF, GKS

__all__ = ["GHF", "GKS", "RHF", "RKS", "ROHF", "ROKS", "UHF", "UKS"]
