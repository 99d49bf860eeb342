"""A basis as the kernels see it: shells in groups that share a centre, and so share all their geometry."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial
from slaterint.runtime.jit import helper, kernel

POWERS = 20  # the longest polynomial: the product of two B functions of n = 8, each differentiated twice
LOOSEST = 1e-3  # a pair that adds little to a sum gets no cruder a rule: the error estimates would fail
_GROUP_FUNCTIONS = 30  # more would share more work, but a pair's workspace would outgrow the cache
_DECAY_SHARE = 0.85  # of the slower decay, in the bound on a pair. Nearer 1, the bound's constant grows


class Groups(NamedTuple):
    """Group g holds the shells first[g]:first[g + 1], and shell s the terms first_term[s]:first_term[s + 1]."""

    center: np.ndarray
    first: np.ndarray
    l: np.ndarray
    function: np.ndarray  # each shell's first row in a matrix
    first_term: np.ndarray
    zeta: np.ndarray
    lowest: np.ndarray
    polynomial: np.ndarray


class Demand(NamedTuple):
    """The accuracy asked of a pair's integrals, and what is known of the operator in them."""

    accuracy: float
    singularity: int  # the operator grows as 1/r to this power at its point
    clearance: float = 0.0  # each point is on a centre or at least this far from both
    sharpest: float = math.inf  # the point is smeared out as exp(-sharpest r)


def function_count(shells: Sequence[Radial]) -> int:
    return sum(2 * shell.l + 1 for shell in shells)


def _partition(shells: Sequence[Radial]) -> list[list[int]]:
    by_center: dict[tuple[float, float, float], list[list[int]]] = {shell.center: [[]] for shell in shells}
    room = dict.fromkeys(by_center, _GROUP_FUNCTIONS)
    for index in sorted(range(len(shells)), key=lambda index: shells[index].l):
        center, size = shells[index].center, 2 * shells[index].l + 1
        if size > room[center]:
            by_center[center].append([])
            room[center] = _GROUP_FUNCTIONS
        by_center[center][-1].append(index)
        room[center] -= size
    return [group for groups in by_center.values() for group in groups]


@functools.lru_cache(maxsize=4)
def make_groups(bra: tuple[Radial, ...], ket: tuple[Radial, ...]) -> tuple[Groups, int]:
    """The groups of `bra`, then those of `ket`, and how many belong to `bra`."""
    bra_groups = _partition(bra)
    members = bra_groups + [[len(bra) + index for index in group] for group in _partition(ket)]
    order = [index for group in members for index in group]
    shells = [*bra, *ket]
    function = np.cumsum([0] + [2 * shell.l + 1 for shell in shells])
    function[len(bra) :] -= function[len(bra)]
    terms = [term for index in order for term in shells[index].terms]
    polynomial = np.zeros((len(terms), POWERS))
    for row, term in zip(polynomial, terms, strict=True):
        row[: len(term.polynomial)] = term.polynomial
    groups = Groups(
        center=np.array([shells[group[0]].center for group in members]),
        first=np.cumsum([0] + [len(group) for group in members]),
        l=np.array([shell.l for shell in shells])[order],
        function=function[order],
        first_term=np.cumsum([0] + [len(shells[index].terms) for index in order]),
        zeta=np.array([term.zeta for term in terms]),
        lowest=np.array([term.lowest for term in terms], float),
        polynomial=polynomial,
    )
    return groups, len(bra_groups)


def subgroups(groups: Groups, chosen: Sequence[tuple[int, np.ndarray]]) -> Groups:
    """New groups, each from an old one and a mask of its shells. The functions keep their numbers."""
    members = [groups.first[group] + np.flatnonzero(mask) for group, mask in chosen]
    shells = np.concatenate(members)
    terms = [np.arange(*groups.first_term[shell : shell + 2]) for shell in shells]
    first, first_term = (np.cumsum([0, *map(len, own)]) for own in (members, terms))
    by_term = (own[np.concatenate(terms)] for own in (groups.zeta, groups.lowest, groups.polynomial))
    centers = groups.center[[group for group, _ in chosen]]
    return Groups(centers, first, groups.l[shells], groups.function[shells], first_term, *by_term)


@helper
def separation(centers: np.ndarray, a: int, b: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (centers[b, axis] - centers[a, axis]) ** 2
    return math.sqrt(total)


@kernel
def significant_pairs(groups: Groups, bra_groups: int, accuracy: float, singularity: int) -> np.ndarray:
    """Rows (a, b, number of function pairs) for the group pairs that can exceed `accuracy`.

    With β below both exponents, ∫|ab| <= exp(-βR) ‖a exp(βr)‖ ‖b exp(βr)‖, and by Hardy's inequality each
    power of 1/r in the operator (`singularity` of them) costs at most a factor 2ζ. If there are no ket
    groups the matrix is symmetric, and only b <= a is listed.
    """
    count = len(groups.center)
    log_norm, slowest, functions = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    for group in range(count):
        largest, slowest[group] = 0.0, math.inf
        for shell in range(groups.first[group], groups.first[group + 1]):
            l, norm = groups.l[shell], 0.0
            for term in range(groups.first_term[shell], groups.first_term[shell + 1]):
                zeta, slowest[group] = groups.zeta[term], min(slowest[group], groups.zeta[term])
                for j in range(POWERS):
                    if groups.polynomial[term, j]:
                        # A pole too strong for a norm meets only the smooth tail of a distant partner.
                        power = max(2 * (groups.lowest[term] + j + l) + 3, 0.5)
                        moment = math.gamma(power) / (2 * (1 - _DECAY_SHARE)) ** power
                        size = abs(groups.polynomial[term, j]) * math.sqrt(moment) / zeta ** (l + 1.5)
                        norm += size * (1 + 2 * zeta) ** float(singularity)
            largest = max(largest, norm)
            functions[group] += 2 * l + 1
        log_norm[group] = math.log(largest + 1e-300)

    pairs, log_accuracy = np.zeros((0, 3), np.int64), math.log(accuracy)
    for filling in (False, True):
        found = 0
        for a in range(bra_groups):
            for b in range(0 if bra_groups == count else bra_groups, a + 1 if bra_groups == count else count):
                decay = _DECAY_SHARE * min(slowest[a], slowest[b]) * separation(groups.center, a, b)
                if log_norm[a] + log_norm[b] - decay > log_accuracy:
                    if filling:
                        pairs[found, 0], pairs[found, 1], pairs[found, 2] = a, b, functions[a] * functions[b]
                    found += 1
        if not filling:
            pairs = np.zeros((found, 3), np.int64)
    return pairs


@helper
def function_pairs(groups: Groups, pairs: np.ndarray) -> np.ndarray:
    """The matrix indices (i, j) of the rows of each group pair in turn: by shell pair, then m_a, then m_b.

    A group paired with itself has only the shell pairs b <= a, and marks as (-1, -1) the rows of a
    shell with itself that repeat others. Every unordered pair of functions thus appears once.
    """
    capacity = 0
    for pair in range(len(pairs)):
        capacity += pairs[pair, 2]
    indices, row = np.zeros((capacity, 2), np.int64), 0
    for pair in range(len(pairs)):
        group_a, group_b = pairs[pair, 0], pairs[pair, 1]
        for a in range(groups.first[group_a], groups.first[group_a + 1]):
            for b in range(groups.first[group_b], a + 1 if group_a == group_b else groups.first[group_b + 1]):
                for m_a in range(2 * groups.l[a] + 1):
                    for m_b in range(2 * groups.l[b] + 1):
                        repeated = a == b and m_b > m_a
                        indices[row, 0] = -1 if repeated else groups.function[a] + m_a
                        indices[row, 1] = -1 if repeated else groups.function[b] + m_b
                        row += 1
    return indices[:row]


@kernel
def function_pairs_of(groups: Groups, pairs: np.ndarray) -> np.ndarray:
    """`function_pairs`, for Python."""
    return function_pairs(groups, pairs)
