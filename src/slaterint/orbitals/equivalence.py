"""The nuclei that an NMR spectrum of a tumbling, flexing molecule cannot tell apart.

It is the chemist's test of substitution: two atoms are equivalent if marking either gives the same molecule or its
mirror image. Single bonds turn freely. Double bonds and amides do not, centres with four bonds keep their hand, and
ligands that are trans stay so.
"""

import itertools
from collections.abc import Sequence

import numpy as np

_SLACK = 1.2  # times the sum of two covalent radii: the longest bond
_RIGID = 0.96  # of that sum: a shorter bond between two flat atoms does not turn
_TRANS = -0.9  # the cosine of an angle


class _Graph:
    def __init__(self, kinds: Sequence[int], places: np.ndarray, radii: np.ndarray) -> None:
        self.places, lengths = (
            places,
            np.linalg.norm(places[:, None] - places, axis=2) / (radii[:, None] + radii),
        )
        bonded = (lengths < _SLACK) & ~np.eye(len(places), dtype=bool)
        self.neighbours = [np.flatnonzero(row).tolist() for row in bonded]
        self.trans: list[list[int]] = [[] for _ in places]
        self.chiral = []
        for atom, own in enumerate(self.neighbours):
            bonds = places[own] - places[atom]
            bonds /= np.linalg.norm(bonds, axis=1)[:, None]
            opposed = np.argwhere(bonds @ bonds.T < _TRANS) if len(own) > 2 else np.zeros((0, 2), int)
            for first, second in opposed:
                self.trans[own[first]].append(own[second])
            self.chiral += [atom] * (len(own) == 4 and not len(opposed))
        self.colours, flat = self.refined(list(kinds)), np.isin(bonded.sum(axis=1), (2, 3))
        alike: dict[frozenset[int], list[list[int]]] = {}  # such bonds are judged together
        for pair in np.argwhere(np.triu(bonded & flat & flat[:, None])).tolist():
            alike.setdefault(frozenset(self.colours[k] for k in pair), []).append(pair)
        self.rigid = [
            pair for own in alike.values() if lengths[*np.transpose(own)].mean() < _RIGID for pair in own
        ]

    def refined(self, colours: list[int]) -> list[int]:
        """Each atom's colour takes up those around it, until no more atoms differ."""
        while True:
            new = [
                hash((own, *sorted(colours[k] for k in near), 0, *sorted(colours[k] for k in far)))
                for own, near, far in zip(colours, self.neighbours, self.trans, strict=True)
            ]
            if len(set(new)) == len(set(colours)):
                return new
            colours = new

    def _leading(self, colours: list[int], atom: int, other: int) -> np.ndarray | None:
        """The bond from the atom to its first substituent, if it has one."""
        own = sorted((colours[k], k) for k in self.neighbours[atom] if k != other)
        return None if len(own) > 1 and own[0][0] == own[1][0] else self.places[own[0][1]] - self.places[atom]

    def with_shape(self, colours: list[int], hand: int) -> list[int]:
        found = list(colours)
        for atom in self.chiral:
            own = sorted(self.neighbours[atom], key=colours.__getitem__)
            if len({colours[k] for k in own}) == 4:
                is_right = hand * np.linalg.det(self.places[own[1:]] - self.places[own[0]]) > 0
                found[atom] = hash((found[atom], 1 + bool(is_right)))
        for pair in self.rigid:
            first, second = self._leading(colours, *pair), self._leading(colours, *pair[::-1])
            if first is not None and second is not None:
                bond = np.subtract(*self.places[pair])
                side = np.cross(first, bond) @ np.cross(second, bond) / (bond @ bond)
                for atom in pair if abs(side) > 1 else ():  # neither is along the bond
                    found[atom] += hash((3 + bool(side > 0), sum(colours[k] for k in pair)))
        return self.refined(found)

    def signature(self, colours: list[int], marked: int) -> tuple[int, ...]:
        colours = self.refined([hash((own, k == marked)) for k, own in enumerate(colours)])
        return min(tuple(sorted(self.with_shape(self.with_shape(colours, hand), hand))) for hand in (1, -1))


def equivalent_atoms(kinds: Sequence[int], places: np.ndarray, radii: np.ndarray) -> list[list[int]]:
    """The sets of them. Only atoms of one kind can be equivalent. Places and covalent radii are in bohr."""
    graph = _Graph(kinds, places, radii)
    colours = graph.colours
    keys = [
        graph.signature(colours, k) if colours.count(own) > 1 else (own,) for k, own in enumerate(colours)
    ]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return sorted(list(members) for _, members in itertools.groupby(order, keys.__getitem__))
