"""Orbitals in groups, each of which meets only some of the functions through the pairs of a sparse factor."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from slaterint.engine.sparse import Partners
from slaterint.runtime import parallel

_MOST_TOGETHER = 128  # orbitals, which bounds the workspace
_MOST_LOCAL = 48  # more would meet more functions, and fewer multiply more slowly
_SPARSE = 0.5  # with a larger share of all the pairs, orbitals are not worth localising


class Group(NamedTuple):
    orbitals: np.ndarray  # [function, orbital]
    least: np.ndarray  # [function]: the size below which its pairs add nothing
    functions: np.ndarray  # those that have a pair that does
    reach: np.ndarray  # [one of those]: about the most that such a pair adds


def group_of(orbitals: np.ndarray, partners: Partners, least: float) -> Group:
    largest = np.maximum(np.abs(orbitals).max(axis=1), 1e-300)
    reach = np.maximum.reduceat(partners.size * largest[partners.function], partners.first[:-1])
    functions = np.flatnonzero(reach > least)
    return Group(np.ascontiguousarray(orbitals), least / largest, functions, reach[functions])


def even_spans(count: int) -> list[slice]:
    return parallel.spans(count, max(-(-count // max(-(-count // _MOST_TOGETHER), 1)), 1))


def _neighbours(places: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Halve along the widest axis, again and again."""
    if (parts := -(-len(members) // _MOST_LOCAL)) == 1:
        return [members]
    order = members[np.argsort(places[members, np.ptp(places[members], axis=0).argmax()], kind="stable")]
    middle = len(members) * (parts // 2) // parts
    return _neighbours(places, order[:middle]) + _neighbours(places, order[middle:])


def _work(groups: list[Group]) -> int:
    return sum(len(group.functions) ** 2 * group.orbitals.shape[1] for group in groups)


def groups_of(orbitals: np.ndarray, partners: Partners, centers: np.ndarray, least: float) -> list[Group]:
    """They have the same C Cᵀ. Where it pays they are localised, as the pivoted Cholesky factor of that."""
    size, count = orbitals.shape
    plain = [group_of(orbitals[:, span], partners, least) for span in even_spans(count)]
    if count <= _MOST_LOCAL or len(partners.row) > _SPARSE * size**2:
        return plain
    triangle, pivots = scipy.linalg.qr(orbitals.T, mode="r", pivoting=True, check_finite=False)
    local = triangle.T[np.argsort(pivots)]
    members = _neighbours(centers[pivots], np.arange(local.shape[1]))
    return min(plain, [group_of(local[:, own], partners, least) for own in members], key=_work)
