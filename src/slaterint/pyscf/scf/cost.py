"""What an SCF will need, from its sizes alone: so that a long one says so first, and a hopeless one is refused.

The times are those of one core of a recent processor, by `benchmarks/large_molecules.py`. Expect a factor of two.
"""

import shutil
from typing import NamedTuple

import numpy as np
from pyscf import lib
from scipy.spatial import KDTree

from slaterint.errors import InputError
from slaterint.pyscf.dft.coulomb import is_on_grid
from slaterint.pyscf.jk.fitting import SMALLER, SlaterDF
from slaterint.pyscf.jk.interface import factor_of, is_fitted
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime import parallel
from slaterint.runtime.cluster import cluster_of, keeps_shares
from slaterint.runtime.memory import free_memory

_LEAST_FUNCTIONS = 100  # a smaller SCF is neither long nor large
_LONG = 60.0  # seconds
_REACH = 14.0  # bohr, between atoms whose functions form pairs
_CYCLES, _MATRICES = 15, 45  # of an SCF, and those that it holds for each spin
_POINTS = 12_000  # of an atom's grid
_AUXILIARIES = 4  # for each function, in a fit that has not been made
_MOST_NEAR = 250  # occupied orbitals that one pair meets
# Seconds for a two-electron integral, a three-index one, a function at a point in all cycles, and a multiplication.
_FOUR_INDEX, _THREE_INDEX, _ON_GRID, _PRODUCT = 1e-7, 5e-8, 7e-8, 2e-11
_ALGEBRA = 2e-9  # seconds over the cube of the number of functions
_UNITS = (86400, "day"), (3600, "hour"), (60, "minute")
_SURE = 0.75  # of an estimate of memory
_START = 3e8  # bytes of the program itself


class Cost(NamedTuple):
    seconds: float  # on one core
    memory: float  # bytes
    file: float = 0.0  # bytes of a temporary file
    faster: str = ""  # "fit", "pure" for a functional without exact exchange, or nothing


def _pairs(mol: SlaterMole) -> float:
    tree, functions = KDTree(mol.atom_coords()), np.diff(mol.aoslice_by_atom()[:, 2:]).ravel().astype(float)
    return float(tree.count_neighbors(tree, _REACH, weights=functions)) / 2


def _matrices(mf: MeanField) -> float:
    return 8.0 * _MATRICES * mf.mol.nao**2 * (1 if mf.istype("RHF") else 2)


def _without_repulsion(mf: MeanField, pairs: float) -> Cost:
    mol = mf.mol
    on_grid = _ON_GRID * _POINTS * mol.natm * 2 * pairs / mol.nao * mf.istype("KohnShamDFT")
    return Cost(_ALGEBRA * mol.nao**3 + on_grid + 8 * _THREE_INDEX * pairs * mol.natm, _matrices(mf))


def _factor_seconds(mol: SlaterMole, pairs: float, rows: int) -> float:
    exchange = min(mol.nelectron / 2, _MOST_NEAR) * (2 * pairs + min(mol.nao**2 / 2, 4 * pairs))
    return rows * (_THREE_INDEX * pairs + _PRODUCT * (pairs * rows / 2 + _CYCLES * exchange))


def _of_repulsion(mf: MeanField, pairs: float) -> Cost:
    mol, fit = mf.mol, factor_of(mf)
    packed = mol.nao * (mol.nao + 1) / 2
    if fit is None:
        is_stored = mol.incore_anyway or mf._is_mem_enough()
        seconds = _FOUR_INDEX * pairs**2 / 2 * (1 if is_stored else _CYCLES)
        return Cost(seconds, 4 * packed**2 * is_stored, faster="fit")
    if not isinstance(fit, SlaterDF) or fit.is_given():
        return Cost(0.0, 0.0)
    if not is_fitted(mf):
        return Cost(_FOUR_INDEX * pairs**2 / 2, 8 * packed * 2 * _AUXILIARIES * mol.nao, faster="fit")
    rows = fit.auxiliary().nao
    if is_on_grid(mf):
        return Cost(_PRODUCT * rows**3 + _ON_GRID * _POINTS * mol.natm * rows / 30, 10.0 * rows**2)
    seconds, dense = _factor_seconds(mol, pairs, rows), 8 * packed * rows
    if fit.is_sparse():
        return Cost(
            seconds, 32.0 * rows**2 if keeps_shares(mol.executor) else fit.sparse_bytes(), faster="pure"
        )
    is_in_file = dense > 0.8e6 * fit.max_memory
    return Cost(2 * seconds, 32.0 * rows**2 + dense * (not is_in_file), dense * is_in_file, "pure")


def _refuse(what: str, wanted: float, free: float, advice: str) -> None:
    if wanted > free:
        raise InputError(
            f"this job would need about {wanted / 1e9:.3g} GB {what}, and {free / 1e9:.3g} GB is free; {advice}"
        )


def _check_memory(wanted: float, advice: str) -> None:
    if wanted > _START and _SURE * wanted > (free := free_memory()):
        _refuse("of memory", wanted, free, advice)


def estimate(mf: MeanField) -> Cost:
    """The matrices are checked first, since the rest of the estimate takes some of their size."""
    if mf.mol.nao < _LEAST_FUNCTIONS:
        return Cost(0.0, 0.0)
    _check_memory(_matrices(mf), "use a smaller molecule or basis")
    mf._compile()  # what follows needs the overlap
    pairs = _pairs(mf.mol)
    rest, repulsion = _without_repulsion(mf, pairs), _of_repulsion(mf, pairs)
    return repulsion._replace(seconds=rest.seconds + repulsion.seconds, memory=rest.memory + repulsion.memory)


def check(mf: MeanField, cost: Cost) -> None:
    """Refuse what cannot fit."""
    advice = "use density fitting" if cost.faster == "fit" else SMALLER
    if factor_of(mf) is None or is_fitted(mf):  # a Cholesky factor keeps to max_memory
        _check_memory(cost.memory, advice if cost.faster else "use a smaller molecule or basis")
    if cost.file > _START:
        free = shutil.disk_usage(lib.param.TMPDIR).free
        _refuse(f"in {lib.param.TMPDIR}", cost.file, free, f"set PYSCF_TMPDIR to a larger disk, or {advice}")


def _duration(seconds: float) -> str:
    size, unit = next((own for own in _UNITS if seconds >= 2 * own[0]), (1, "second"))
    return f"{float(f'{seconds / size:.1g}'):,.0f} {unit}s"


def notice(mf: MeanField, cost: Cost, fitting: str = "density_fit()", times: float = 1.0) -> str:
    """Nothing for a short job. `fitting` is how the user asks for that, and `times` how many such SCFs there are."""
    if cost.seconds * times < _LONG:
        return ""
    cluster = cluster_of(mf.mol.executor)
    cores = cluster.workers if cluster else parallel.thread_count()
    if cost.seconds * times < _LONG * cores:
        return ""
    text = (
        f"this job will take roughly {_duration(cost.seconds * times / cores)} on {cores} core{'s' * (cores > 1)}, "
        f"and {(cost.memory + _START) / 1e9:.2g} GB of memory"
    )
    pairs = _pairs(mf.mol)
    quicker = _without_repulsion(mf, pairs).seconds
    if cost.file:
        text += f", with a temporary file of {cost.file / 1e9:.2g} GB that a larger max_memory may spare"
    if cost.faster == "fit":
        quicker += _factor_seconds(mf.mol, pairs, _AUXILIARIES * mf.mol.nao)
        return f"{text}. With {fitting} its SCF would take {_duration(max(quicker * times / cores, 2))}"
    is_hybrid = mf.istype("KohnShamDFT") and mf._numint.libxc.is_hybrid_xc(mf.xc)
    if cost.faster == "pure" and is_hybrid and 2 * quicker < cost.seconds:
        return (
            f"{text}. A functional without exact exchange would take {_duration(2 * quicker * times / cores)}"
        )
    is_small = mf.mol.nao < 12 * mf.mol.natm
    return f"{text}. {'More cores or a cluster' if is_small else 'A smaller basis'} would be faster"


def announce(mf: MeanField) -> None:
    """Once for an object and its copies, as its integrals may then be in memory already."""
    fit = factor_of(mf)
    name = f"cost {mf.mol.nao} {type(fit).__name__} {getattr(fit, 'algorithm', '')} {getattr(mf, 'xc', '')}"
    told = mf.__dict__.setdefault("_warned", set())
    if name not in told and mf._eri is None and not (isinstance(fit, SlaterDF) and fit.has_factor()):
        check(mf, cost := estimate(mf))
        told.add(name)
        if mf.verbose >= lib.logger.NOTE and (text := notice(mf, cost)):
            lib.logger.note(mf, "%s.", text[0].upper() + text[1:])
