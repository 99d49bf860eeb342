"""Write the table "Features together" of docs/pyscf.md from the declarations of features and consumers."""

import re
from pathlib import Path

import slaterint.pyscf  # noqa: F401 (its modules hold the declarations)
from slaterint.pyscf.mole.features import CONSUMERS, FEATURES

PAGE = Path(__file__).parents[1] / "docs/pyscf.md"
HEAD = "| Feature |"

# Headings, in their order. What is not named here follows under its declared name.
COLUMNS = {
    "a force": "Force",
    "the force of MP2, CC or CI": "MP2, CC, CI",
    "the force of CASCI": "CASCI",
    "the force of CASSCF or TDDFT": "CASSCF, TD",
    "optimising exponents": "ζ",
    "a shielding with GIAOs": "GIAO",
    "a shielding with one origin": "One origin",
    "the density at a nucleus": "ρ(0)",
    "the field gradient at a nucleus": "EFG",
    "a hyperfine coupling": "HFC",
    "a g-tensor": "g",
    "a spin-spin coupling": "J",
    "a polarisability": "α",
    "a population": "Bonding",
    "an interaction energy": "Fragments",
    "a cube": "Cube",
    "a file of orbitals": "Orbitals",
    "a file of integrals": "Integrals",
    "a trial function": "QMC",
}
ROWS = {
    "unrestricted": "UHF, UKS",
    "restricted open": "ROHF, ROKS",
    "generalised": "GHF, GKS",
    "fractional": "Fractional occupations",
    "functional": "A functional",
    "grid": None,  # it comes with a functional
    "meta-GGA": "Meta-GGA",
    "non-local": "VV10",
    "dispersion": "Dispersion",
    "density fit": "Density fitting",
    "Cholesky": "Cholesky factor",
    "point charges": "Point charges",
    "solvent": "PCM, SMD",
    "frozen solvent": "Frozen solvent",
    "Gaussian nuclei": "Gaussian nuclei",
    "X2C": "X2C",
    "X2C by atoms": "X2C by atoms",
    "spin-orbit": "Spin-orbit X2C",
    "cusp": "`cusp=True`",
    "own get_occ": "Your `get_occ`, smearing",
    "own hcore": "Your `get_hcore`",
    "own potential": "Your `get_veff`",
    "own fit": "Your `with_df`",
}


def table():
    columns = COLUMNS | {what: what for what in CONSUMERS if what not in COLUMNS}
    rows = ROWS | {name: name for name in FEATURES if name not in ROWS}
    lines = [f"{HEAD} {' | '.join(columns.values())} |", "|---" * (1 + len(columns)) + "|"]
    for name in filter(rows.get, rows):
        marks = ("✓" if CONSUMERS[what].supports(FEATURES[name]) else "–" for what in columns)
        lines.append(f"| {rows[name]} | {' | '.join(marks)} |")
    return "\n".join(lines) + "\n\n"


if __name__ == "__main__":
    text = re.sub(rf"(?ms)^{re.escape(HEAD)}.*?\n\n", table(), PAGE.read_text(encoding="utf-8"), count=1)
    PAGE.write_text(text, encoding="utf-8")
