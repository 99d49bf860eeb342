"""Which elements are trained on what, and in which order. Each step's result is kept in the folder of work."""

import functools
import hashlib
from pathlib import Path

from pyscf.data.elements import ELEMENTS

from training import atoms, compounds, linear, molecules, search, shells, table
from training.molecules import Species
from training.pool import FINE, PLAIN, X2C
from training.records import kept

_ATOMS = 0.2  # the free atom's weight, beside that of the element in molecules
_HARTREE_FOCK = 0.25  # beside PBE's 1
_ANIONS = 0.3  # they are mostly for the diffuse functions of aug-
_ORGANIC = 3.0  # of H, C, N and O alone, which most work is about
_GASES = ("He", "Ne", "Ar")
LIGHT = [symbol for symbol in ELEMENTS[1:19] if symbol not in _GASES]
_CORRELATED = """
    H2 H3O+ H4N+ CH3+ H3S+ NO+ CHF CHCl HOP HNSi HFS HClS HFSi H2FP H2BN SSi AlCl BCl MgS HBeF HFMg HLiS H2LiN
    H2AlF HBeLi Li2 Na2 HNaS HNO2 HFO2 CFP CH3Li CHFO
"""
CORRELATED = _CORRELATED.split()
_LONE = [Species(symbol, [(symbol, (0, 0, 0))]) for symbol in (*_GASES, "Be", "Mg")] + [
    Species(f"{symbol}H+", [(symbol, (0, 0, 0)), ("H", (0, 0, length))], 1)
    for symbol, length in zip(_GASES, (0.8, 1.0, 1.3), strict=True)
]


def training_molecules():
    """GFN2-xTB minima, each with one bond stretched or compressed at random, and its atoms shaken a little."""
    return molecules.read_frames(Path(__file__).with_name("molecules.xyz"))


class Plan:
    def __init__(self, folder):
        self.folder = Path(folder)

    def _path(self, subject, name, *inputs):
        """A changed input gives another file."""
        return self.folder / subject / f"{name}-{hashlib.sha1(repr(inputs).encode()).hexdigest()[:10]}.pickle"

    def records(self, species, kind=PLAIN):
        found = kept(
            self._path("molecules", species.name, species, kind),
            lambda: molecules.mean_field_records(species, kind),
        )
        organic = not species.charge and {symbol for symbol, _ in species.atoms} <= set("HCNO")
        weight = _ANIONS if species.charge < 0 else _ORGANIC if organic else 1.0
        return [
            own._replace(
                weight=weight * (_HARTREE_FOCK if own.method == "hf" else 1.0),
                method=None if species.charge else own.method,
            )
            for own in found
        ]

    def with_atoms(self, records, symbols, kind, share=_ATOMS):
        presence = search.presence(records)
        return records + [
            own._replace(weight=own.weight * share * presence[symbol])
            for symbol in symbols
            for own in kept(self._path("atoms", symbol, kind), functools.partial(atoms.records, symbol, kind))
        ]

    @functools.cached_property
    def _light_records(self):
        return self.with_atoms(
            [own for species in training_molecules() for own in self.records(species)], LIGHT, PLAIN
        )

    def _trained(self, name, size, counts, settings, records, start, kind):
        """The contraction for `counts`. `records` and `start` are called only if need be."""

        def train():
            own = records()
            first = search.grown(own, start(), kind, counts)
            found = search.optimised(own, first, kind, {symbol for symbol, _ in counts}, *settings)
            return {key: found[key] for key in counts}

        return kept(self._path("sets", f"{name}-{size}", counts, settings, kind), train)

    def _smaller(self, step, size):
        index = shells.SIZES.index(size)
        return step(shells.SIZES[index - 1]) if index else {}

    @functools.cache  # noqa: B019
    def light(self, size):
        """H to Cl, all at once."""
        counts, start = shells.counts(LIGHT, size), lambda: self._smaller(self.light, size)
        return self._trained(
            "light", size, counts, shells.SETTINGS[size], lambda: self._light_records, start, PLAIN
        )

    def compounds(self, symbol, kind):
        found = [
            kept(self._path("compounds", own[0], own[1:], kind), functools.partial(linear.record, *own, kind))
            for own in compounds.compounds(symbol)
        ]
        return self.with_atoms(found, [symbol], kind)

    def element(self, symbol, kind, size):
        """Of any element. A gas or a heavy one is trained alone, beside its ligands in the same set."""
        if kind == X2C and ELEMENTS.index(symbol) <= 18:
            return table.for_x2c(self.element(symbol, PLAIN, size))
        if symbol in LIGHT:
            return {key: own for key, own in self.light(size).items() if key[0] == symbol}

        def start():
            ligands = table.for_x2c(self.light(size)) if kind == X2C else self.light(size)
            return ligands | self._smaller(functools.partial(self.element, symbol, kind), size)

        # So few compounds cannot tell a balance from chance.
        settings, records = shells.SETTINGS[size]._replace(balance=0.0), lambda: self.compounds(symbol, kind)
        return self._trained(symbol, size, shells.counts([symbol], size), settings, records, start, kind)

    @functools.cached_property
    def _correlated_records(self):
        found = []
        for species in [own for own in training_molecules() if own.name in CORRELATED] + _LONE:
            compute = functools.partial(molecules.correlated_record, species)
            weight = {"H2": 8.0, **dict.fromkeys(_GASES, 4.0)}.get(species.name, 1.0)
            found.append(
                kept(self._path("pairs", species.name, species, FINE), compute)._replace(weight=weight)
            )
        presence = search.presence(found)
        return found + [
            atoms.hartree_fock_record(s)._replace(weight=_ATOMS * presence[s]) for s in ELEMENTS[1:19]
        ]

    @functools.cache  # noqa: B019
    def correlated(self, size):
        """H to Ar, for the sum of the Hartree-Fock and the valence MP2 energy."""
        counts = shells.counts(ELEMENTS[1:19], size, correlated=True)
        start = functools.partial(self._smaller, self.correlated, size)
        settings = shells.SETTINGS[size]._replace(balance=0.0, least_occupation=shells.CORRELATING[size])
        return self._trained(
            "correlated", size, counts, settings, lambda: self._correlated_records, start, FINE
        )
