"""Reaction errors against the uncontracted pool, and the time of the whole job: our sets beside Gaussian ones.

None of these molecules was trained on. It takes about an hour, so results are kept in reaction_errors.jsonl, in the
current folder; remove that file to measure anew.
"""

import math
import sys

import numpy as np
from ase.collections import g2
from common import ROOT, table, threads
from energies import Log, Species, dipole_error, mean_field, reaction_error, result
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

import slaterint as si

sys.path.insert(0, str(ROOT / "tools"))
from training.pool import PLAIN, X2C, pool  # noqa: E402

# The G2 set's geometries (Curtiss, Raghavachari, Redfern and Pople, J. Chem. Phys. 106, 1063 (1997)), as ASE has them.
ORGANIC = "CH3CN CH3CHO OCHCHO CH3NO2 H2CCHCN CH3CH2OH CH3OCH3 CH3CH2NH2 CH3CONH2 butadiene C4H4O C4H4NH"
FAMILIES = {
    "cSTO": ("cSTO-DZ", "cSTO-TZ", "cSTO-QZ"),
    "def2": ("def2-SVP", "def2-TZVP", "def2-QZVP"),
    "cc": ("cc-pVDZ", "cc-pVTZ"),
    "pcseg": ("pcseg-1", "pcseg-2"),
}
_FITS = {"pcseg": "def2-universal-jkfit", "x2c": "x2c-JFIT"}  # PySCF would make much larger ones


def _direction(polar, azimuth):
    polar, azimuth = math.radians(polar), math.radians(azimuth)
    return np.array(
        [math.sin(polar) * math.cos(azimuth), math.sin(polar) * math.sin(azimuth), math.cos(polar)]
    )


_SHAPES = {
    "one": [(0, 0)],
    "bent": [(0, 0), (108, 0)],
    "line": [(0, 0), (180, 0)],
    "T": [(0, 0), (86, 0), (86, 180)],
    "pyramid": [(108, 0), (108, 120), (108, 240)],
    "tetrahedron": [(0, 0), (109.5, 0), (109.5, 120), (109.5, 240)],
}
# What a ligand has beyond its first atom, if that is bound along z: the element, length, polar angle and azimuth.
_LIGANDS = {
    "OH": [("H", 0.97, 70, 90)],
    "NH2": [("H", 1.02, 70, 30), ("H", 1.02, 70, 150)],
    "CH3": [("H", 1.09, 71, azimuth) for azimuth in (60, 180, 300)],
    "CO": [("O", 1.15, 0, 0)],
}


def compound(text):
    """From the central atom, the shape, and each ligand with its bond in ångström."""
    center, shape, *ligands = text.split()
    atoms, name = [(center, np.zeros(3))], center
    for ligand, (polar, azimuth) in zip(ligands, _SHAPES[shape], strict=True):
        kind, length = ligand.split(":")
        frame = np.array(
            [_direction(polar + 90, azimuth), _direction(90, azimuth + 90), _direction(polar, azimuth)]
        )
        atoms.append((kind[0] if kind in _LIGANDS else kind, first := float(length) * frame[2]))
        atoms += [
            (s, first + bond * _direction(*angles) @ frame) for s, bond, *angles in _LIGANDS.get(kind, ())
        ]
        name += kind
    return Species(name, [(symbol, place.tolist()) for symbol, place in atoms])


THREE_D = """
    Ti tetrahedron H:1.70 H:1.70 H:1.70 H:1.70; Ti tetrahedron F:1.75 H:1.70 H:1.70 H:1.70;
    Ti pyramid O:1.61 F:1.80 F:1.80; Ti pyramid O:1.61 H:1.75 H:1.75; Cr pyramid O:1.58 O:1.58 O:1.58;
    Cr tetrahedron O:1.57 O:1.57 H:1.57 H:1.57; Cr tetrahedron N:1.52 F:1.72 H:1.58 H:1.58; Cu one CH3:1.89;
    Cu one OH:1.77; Cu line H:1.48 CO:1.82; Cu one NH2:1.81; Zn line H:1.53 CH3:1.94; Zn line H:1.52 OH:1.77;
    Zn line F:1.74 NH2:1.82
"""
HEAVY = """
    I one CH3:2.14; I one OH:1.99; I T F:1.87 F:1.98 F:1.98; Au one CH3:2.02; Au one OH:1.96;
    Au T H:1.53 H:1.64 H:1.64; W pyramid O:1.73 O:1.73 O:1.73; W tetrahedron O:1.70 O:1.70 H:1.71 H:1.71;
    W tetrahedron N:1.67 F:1.85 H:1.72 H:1.72; Pb tetrahedron H:1.74 H:1.74 H:1.74 H:1.74;
    Pb bent F:2.04 OH:2.07; Lu pyramid H:1.92 H:1.92 H:1.92; Lu pyramid F:1.97 H:1.92 H:1.92;
    Lu bent O:1.83 H:1.97
"""


def from_g2(name):
    return Species(name, list(zip(g2[name].get_chemical_symbols(), g2[name].positions.tolist(), strict=True)))


def limit(species, method, x2c=False):
    """In all the primitives of our sets. It starts from cSTO-QZ's density, and has its fit."""
    largest = mean_field(species, "cSTO-QZ" + "-x2c" * x2c, method, x2c).set(conv_tol=1e-5)
    basis = {
        s: [(n, l, z) for l, own in enumerate(pool(s, X2C if x2c else PLAIN)) for n, z in own]
        for s, _ in species.atoms
    }
    mf = mean_field(species, basis, method, x2c, si.auxiliary_shells(largest.mol.molecule))
    mf.mol.tol, mf.conv_tol, mf.conv_check = 1e-7, 3e-7, False
    result(lambda: largest)
    if method != "hf":
        mf.grids = largest.grids.build()
    overlap = mf.get_ovlp()
    carried = np.linalg.lstsq(
        overlap, si.overlap(mf.mol.molecule.basis, ket=largest.mol.molecule.basis), 1e-10
    )[0]
    return result(lambda: mf, carried @ largest.make_rdm1() @ carried.T)[0]


def measured(log, species, basis, method, x2c=False):
    def compute():
        if basis == "pool":
            return limit(species, method, x2c)
        return result(lambda: mean_field(species, basis, method, x2c, _FITS.get(basis.split("-")[0])))[0]

    return log.get((basis, method, species.name), compute)


def rows(log, molecules, sets, method, x2c=False):
    def columns(basis):
        found = [measured(log, own, basis, method, x2c) for own in molecules]
        return {key: np.array([own[key] for own in found], float) for key in found[0]}

    exact = columns("pool")
    for basis in sets:
        own = columns(basis)
        errors = (
            reaction_error(molecules, own["energy"] - exact["energy"]),
            dipole_error(own["dipole"], exact["dipole"]),
        )
        yield basis, own["functions"].mean(), *errors, own["seconds"].mean()


def plot(found):
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for family, sets in FAMILIES.items():
        points = [(seconds, error) for basis, _, error, _, seconds in found if basis in sets]
        ours = family == "cSTO"
        label = f"{family} (slaterint)" if ours else f"{family} (PySCF)"
        axes.loglog(
            *zip(*points, strict=True), "o-" if ours else "s--", label=label, linewidth=2.5 if ours else 1
        )
        for basis, place in zip(sets, points, strict=True):
            axes.annotate(basis, place, (5, 4), textcoords="offset points", fontsize=8)
    axes.set(xlabel="mean time of a fitted PBE0 job on one thread (s)", ylabel="reaction error (kcal/mol)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter()
        )
    axes.legend(loc="upper right")
    axes.grid(alpha=0.3)
    axes.margins(x=0.15, y=0.1)
    figure.savefig(ROOT / "docs" / "reaction_errors.png", dpi=110)


def main():
    log, header = (
        Log("reaction_errors.jsonl"),
        ["Basis", "Functions", "Reaction error, kcal/mol", "Dipole, D", "s"],
    )
    with threads(1):
        for basis in ("cSTO-QZ", "def2-SVP"):  # loads the kernels
            result(lambda basis=basis: mean_field(from_g2("H2O"), basis, "pbe0"))
        found = list(rows(log, list(map(from_g2, ORGANIC.split())), sum(FAMILIES.values(), ()), "pbe0"))
        table("Organic molecules, PBE0", header, found)
        plot(found)
        sets = ("cSTO-DZ", "def2-SVP", "cSTO-TZ", "def2-TZVP")
        table("3d compounds, PBE", header, rows(log, list(map(compound, THREE_D.split(";"))), sets, "pbe"))
        sets = ("cSTO-DZ-x2c", "x2c-SVPall", "cSTO-TZ-x2c", "x2c-TZVPall")
        table(
            "Heavy compounds, PBE with X2C",
            header,
            rows(log, list(map(compound, HEAVY.split(";"))), sets, "pbe", True),
        )


if __name__ == "__main__":
    main()
