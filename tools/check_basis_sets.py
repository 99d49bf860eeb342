"""Measures our sets against other people's limits, beside Gaussian sets. The results are kept in LOG, so it can go on.

    python tools/check_basis_sets.py LOG --limits limits.json --correlation correlation.json --atoms dirac_atoms.json

limits.json has multiwavelet energies and dipoles (A. Brakestad and co-workers), correlation.json extrapolated valence
correlation energies (A. Gallo and co-workers), and dirac_atoms.json the LDA atoms of dftatom (Čertík, Pask and Vackář).
A molecule whose formula was trained on is left out. --others needs no file: its limit is our pool.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from ase.collections import s22
from pyscf import cc, mp
from training.plan import CORRELATED, training_molecules

import slaterint as si

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from common import table  # noqa: E402
from energies import KCAL, Log, Species, dipole_error, mean_field, reaction_error, result  # noqa: E402
from reaction_errors import from_g2, measured  # noqa: E402

PAIRS = (("cSTO-DZ", "def2-SVP"), ("cSTO-TZ", "def2-TZVP"), ("cSTO-QZ", "def2-QZVP"))
# With any basis, these SCFs end in another state than the file's, or tens of mEh from its energy.
_WRONG = ("NO3", "N2O3", "Al2", "Si2")
_BY_CCSD = ("HF", "HCl", "N2")
_CLOSED_SHELLS = "He Be Ne Mg Ar Ca Zn Kr"
_BONDS = {"H F": 0.93, "Cl F": 1.65, "C S": 1.545, "Si O": 1.525, "P N": 1.495, "Li H": 1.605}  # ångström


def _formula(species):
    return sorted(symbol for symbol, _ in species.atoms), species.charge


def _untrained(entries, trained):
    formulae = list(map(_formula, trained))
    for own in entries:
        atoms = [(symbol, place) for symbol, *place in own["atoms"]]
        species = Species(own["name"], atoms, own.get("charge", 0), own.get("multiplicity", 1) - 1)
        if _formula(species) not in formulae and species.name not in _WRONG:
            yield species, own


def _both_functionals(log, species, basis):
    """The second starts from the first, with its integrals."""
    last = None

    def run(xc):
        nonlocal last
        mf = mean_field(species, basis, xc, auxbasis="def2-universal-jkfit" if "def2" in basis else None)
        if last is not None:
            mf.mol, mf.with_df, mf.grids = last.mol, last.with_df, last.grids
        found, last = result(lambda: mf, last and last.make_rdm1())
        return found

    return {xc: log.get((basis, xc, species.name), lambda xc=xc: run(xc)) for xc in ("pbe", "pbe0")}


def against_limits(log, path):
    """Every second molecule of the part that has both functionals; for TZ and QZ, the smaller ones."""
    entries = [own for own in json.loads(path.read_text())["molecules"] if "pbe0" in own][::2]
    for pair, most in zip(PAIRS, (8, 5, 3), strict=True):
        chosen = [own for own in _untrained(entries, training_molecules()) if len(own[0].atoms) <= most]
        molecules = [species for species, _ in chosen]
        for basis in pair:
            found = [_both_functionals(log, species, basis) for species in molecules]
            row = [basis, len(found), np.mean([own["pbe"]["functions"] for own in found])]
            for xc in ("pbe", "pbe0"):
                errors = [
                    own[xc]["energy"] - exact[xc] for own, (_, exact) in zip(found, chosen, strict=True)
                ]
                dipoles = [own[xc]["dipole"] for own in found], [exact[f"{xc}_dipole"] for _, exact in chosen]
                row += [reaction_error(molecules, errors), dipole_error(*dipoles)]
            yield row


def _correlation(species, basis, coupled):
    """Fitted, with a frozen core. PySCF fits a Gaussian set's MP2 with the auxiliary set for that."""
    mf = result(lambda: mean_field(species, basis, "hf"))[1]
    frozen = sum((z > 2) + 4 * (z > 10) for z in mf.mol.atom_charges().tolist())
    if "cSTO" not in basis:
        mf.with_df = type(mf.with_df)(mf.mol, f"{basis}-ri")
    method = (cc.CCSD if coupled else mp.MP2)(mf, frozen=frozen).run(verbose=0)
    return {"energy": float(method.e_corr), "hf": mf.e_tot, "functions": int(mf.mol.nao)}


def correlation_shares(log, path):
    """MP2 for those of up to three atoms, and CCSD for a few. An anion gets aug-."""
    trained = [own for own in training_molecules() if own.name in CORRELATED]
    chosen = list(_untrained(json.loads(path.read_text())["molecules"], trained))
    for method in ("mp2", "ccsd"):
        own = [
            pair
            for pair in chosen
            if (len(pair[0].atoms) < 4 if method == "mp2" else pair[0].name in _BY_CCSD)
        ]
        exact, energies = np.array([entry[method] for _, entry in own]), {}
        for name in [form.format(x) for form in ("cc-cSTO-{}Z", "cc-pV{}Z") for x in "DTQ"]:
            bases = [("aug-" * (species.charge < 0) + name, species) for species, _ in own]
            energies[name] = np.array(
                [
                    log.get((b, method, s.name), lambda b=b, s=s, m=method: _correlation(s, b, m == "ccsd"))[
                        "energy"
                    ]
                    for b, s in bases
                ]
            )
        pairs = zip(energies["cc-cSTO-TZ"], energies["cc-cSTO-QZ"], strict=True)
        energies["cc-cSTO-TZ and QZ"] = np.array(
            [si.extrapolate({"cc-cSTO-TZ": t, "cc-cSTO-QZ": q}, method) for t, q in pairs]
        )
        for name, found in energies.items():
            rival, shares = energies.get(name.replace("cSTO-", "pV")), 100 * found / exact
            wins = "" if rival is None or "cSTO" not in name else f"{(found < rival).sum()} of {len(own)}"
            yield (
                method.upper(),
                name,
                *(f"{x:.1f}" for x in (shares.min(), shares.mean(), shares.max())),
                wins,
            )


def atoms(log, path):
    exact = json.loads(path.read_text())["atoms"]
    for basis, _ in PAIRS:
        lone = [Species(symbol, [(symbol, (0, 0, 0))]) for symbol in _CLOSED_SHELLS.split()]
        yield (
            basis,
            *(
                1e3 * (measured(log, own, basis, "lda,vwn5")["energy"] - exact[own.name]["lda_energy"])
                for own in lone
            ),
        )


def _curves(log, basis):
    """For each diatomic by PBE: its bond, by a parabola; and the energy of stretching that by half."""
    for name, bond in _BONDS.items():
        first, second = name.split()
        lengths = bond * np.array([0.985, 1.0, 1.015, 1.5])
        species = [Species(f"{name} {r:.4f}", [(first, (0, 0, 0)), (second, (0, 0, r))]) for r in lengths]
        energies = [measured(log, own, basis, "pbe")["energy"] for own in species]
        curve = np.polyfit(lengths[:3], energies[:3], 2)
        yield -curve[1] / (2 * curve[0]), (energies[3] - energies[1]) * KCAL


def _superposition(log, basis):
    """Boys and Bernardi's correction for the water dimer of the S22 set, by PBE0."""
    dimer, total = s22["Water_dimer"], 0.0
    atoms = list(zip(dimer.get_chemical_symbols(), dimer.positions.tolist(), strict=True))
    for k, (own, other) in enumerate([(atoms[:3], atoms[3:]), (atoms[3:], atoms[:3])]):
        ghosts = [(f"ghost-{symbol}", place) for symbol, place in other]
        total += measured(log, Species(f"water {k}", own), basis, "pbe0")["energy"]
        total -= measured(log, Species(f"water {k} and ghosts", own + ghosts), basis, "pbe0")["energy"]
    return total * KCAL


def others(log):
    names = "CH4 NH3 HF HCN H2CO C2H2 C2H4 CO2 N2O H2O2 F2O HCOOH"
    molecules, exact = list(map(from_g2, names.split())), np.array(list(_curves(log, "pool")))
    for basis in sum(PAIRS, ()):
        errors = [
            measured(log, own, basis, "hf")["energy"] - measured(log, own, "pool", "hf")["energy"]
            for own in molecules
        ]
        bonds, stretched = np.sqrt(np.mean((np.array(list(_curves(log, basis))) - exact) ** 2, axis=0))
        yield basis, 100 * bonds, stretched, reaction_error(molecules, errors), _superposition(log, basis)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("log", type=Log)
    for name in ("limits", "correlation", "atoms"):
        parser.add_argument(f"--{name}", type=Path)
    parser.add_argument(
        "--others", action="store_true", help="bonds, Hartree-Fock and the superposition error"
    )
    given = parser.parse_args()
    if given.limits:
        header = [
            "Basis",
            "Molecules",
            "Functions",
            "PBE, kcal/mol",
            "Dipole, D",
            "PBE0, kcal/mol",
            "Dipole, D",
        ]
        table("Reaction errors", header, against_limits(given.log, given.limits))
    if given.correlation:
        header = ["Method", "Basis", "Least %", "Mean %", "Most %", "More than cc-pVnZ"]
        table("Correlation energies", header, correlation_shares(given.log, given.correlation))
    if given.atoms:
        table(
            "LDA atoms, mEh above the limit",
            ["Basis", *_CLOSED_SHELLS.split()],
            atoms(given.log, given.atoms),
        )
    if given.others:
        header = [
            "Basis",
            "Bonds, pm",
            "Stretching, kcal/mol",
            "Hartree-Fock, kcal/mol",
            "Superposition, kcal/mol",
        ]
        table("RMS errors against the pool", header, others(given.log))


if __name__ == "__main__":
    main()
