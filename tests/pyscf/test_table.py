"""Runs every call in the manual's table of what works and what raises.

A call that works must agree with the same call in PySCF itself, on six Gaussians for each of our functions. With
its row's subject taken out, it must no longer agree.
"""

import importlib
import re
from types import SimpleNamespace

import numpy as np
import pyscf
import pytest
from pyscf import dft, gto, scf
from pyscf.solvent import pcm
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp

ATOMS = "O 0 0 0.1; H 0 0.76 0.68; H 0.1 -0.78 0.66"
MODULES = (
    "adc",
    "fci",
    "gw.rpa",
    "gw.ugw_ac",
    "lo",
    "mcscf.avas",
    "mrpt",
    "qmmm",
    "tools.cubegen",
    "tools.molden",
)
SIX_GAUSSIANS = {
    "rel": 5e-3,
    "abs": 1e-3,
}  # what they, and PySCF's small fitting sets, miss of a valence quantity


def table():
    page = (EXAMPLES.parent / "docs/pyscf.md").read_text(encoding="utf-8")
    lines = page.partition("| Job | Call | Result |\n")[2].partition("\n\n")[0].splitlines()[1:]
    rows = [line.strip("| ").split(" | ") for line in lines]
    return {
        job: (re.findall("`(.*?)`", calls), re.match(r"\[?(Works|Raises)", result)[1])
        for job, calls, result in rows
    }


def sto_6g(symbol):
    """PySCF's, scaled from its own exponents to those of SZ."""
    own = {"H": [1.24], "O": [7.66, 2.25, 2.25]}[symbol]
    shells = zip(gto.basis.load("sto-6g", symbol), si.Molecule(symbol, "SZ").basis.shells, own, strict=True)
    return [
        [l, *([a * (shell.zeta / zeta) ** 2, c] for a, c in terms)] for (l, *terms), shell, zeta in shells
    ]


@pytest.fixture(scope="module")
def coarse_grids():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dft.gen_grid.Grids, "level", 0)
        patch.setattr(
            pcm, "gen_surface", lambda mol, own=pcm.gen_surface, **rest: own(mol, **rest | {"ng": 26})
        )
        patch.setattr(gto.Mole, "verbose", 0)
        patch.setattr(scf.hf.SCF, "cholesky", lambda mf, tol=0: mf, raising=False)  # PySCF's stay exact
        yield


@pytest.fixture(scope="module")
def worlds(coarse_grids):
    """The table's names, for us and for PySCF."""
    theirs = SimpleNamespace(RHF=scf.RHF, UHF=scf.UHF, ROHF=scf.ROHF, RKS=dft.RKS, UKS=dft.UKS, ROKS=dft.ROKS)
    theirs.GHF = scf.GHF
    basis = {symbol: sto_6g(symbol) for symbol in "HO"}
    molecules = (
        (sp, si.Molecule(ATOMS, "SZ"), si.Molecule(ATOMS, "SZ", charge=1)),
        (theirs, gto.M(atom=ATOMS, basis=basis), gto.M(atom=ATOMS, basis=basis, charge=1, spin=1)),
    )
    for name in MODULES:
        importlib.import_module(f"pyscf.{name}")
    return [
        vars(pyscf)
        | {"sp": kinds, "ion": ion, "mf": kinds.RHF(neutral).run(), "ks": kinds.RKS(neutral, "pbe").run()}
        for kinds, neutral, ion in molecules
    ]


def run(call, world):
    mf = world["mf"].copy()
    if "chk" in call:  # the copies of other calls have written to that file
        mf.dump_chk(mf.chkfile)
    result = eval(call, world | {"mf": mf, "ks": world["ks"].copy(), "mol": mf.mol, "c": mf.mo_coeff[:, :5]})
    if hasattr(result, "cost_function"):
        result.start = mf.mo_coeff[:, :5]
    if "lo.i" in call or call in ("c", "mf.mo_coeff"):  # singular values would not see a rotation among them
        on_oxygen = ((mf.get_ovlp() @ result) * result)[:5].sum(axis=0)
        return np.hstack([figures(result), np.sort(on_oxygen)[:2]])  # lone pairs may mix freely
    return result


def figures(result):
    """Valence quantities that do not depend on the signs or the order of orbitals."""
    if isinstance(result, scf.hf.SCF):
        parts = [10 * result.scf_summary.get(name, 0.0) for name in ("dispersion", "e_solvent")]
        return np.hstack([*parts, np.sort(result.mo_energy, None)[2:5]])
    if hasattr(result, "cost_function"):
        has_run = not np.array_equal(result.mo_coeff, result.start)
        for _ in range(4 * has_run):  # PySCF's localisers may stop on any saddle
            orbitals, stable = result.stability(return_status=True)
            if not stable:
                result.run(orbitals)
        return result.cost_function()
    if hasattr(result, "ncas"):
        return result.e_tot - result._scf.e_tot
    for name in ("e_corr", "e"):
        if hasattr(result, name):
            return getattr(result, name)
    if hasattr(result, "sigmaI"):
        return result.mo_energy[..., 4:6]
    if np.shape(result) == (3, 3):  # forces and moments, whose signs count too
        return np.append(result, np.linalg.svd(result)[1])
    return np.linalg.svd(result)[1] if np.ndim(result) == 2 else np.array(result, float)


ROWS = table()


def test_the_table_was_found():
    assert len(ROWS) > 28
    assert all(calls for calls, _ in ROWS.values())


EXCITED = "sp.RHF(mol).run(configuration=(mf.mo_coeff, [2, 2, 2, 2, 0, 2, 0]))"
MOVED = 'mol.set_geom_(mol.atom_coords() * 1.05, "bohr", inplace=False)'
# For each row, how to take its subject out of a call: the first of these replacements that applies.
WITHOUT = {
    "Open shells": {"UHF": "ROHF", "ROHF(ion": "RHF(mol", "UKS": "ROKS", "ROKS(ion": "RKS(mol"},
    "Functionals": {
        "camb3lyp": "b3lyp",
        "b3lyp": "blyp",
        "r2scan": "pbe",
        '"wb97m-v").run(': '"wb97m-v").run(nlc=0',
    },
    "Dispersion": {"-d3bj": "", 'disp="d4"': ""},
    "PCM and SMD": {".PCM()": "", 'solvent.SMD(sp.RHF(mol), "ethanol")': "sp.RHF(mol)"},
    "Point charges": {"[1]": "[0]"},
    "Spin-orbit coupling": {".x2c1e()": ""},
    "Scalar relativity": {".sfx2c1e()": "", ".x2c()": ""},
    "Density fitting": {".density_fit()": ""},
    "A Cholesky factor": {".cholesky()": ".density_fit()", ".cholesky(tol=1e-6)": ""},
    "Convergence aids": {
        ".newton()": "",
        "mf.stab": f"{EXCITED}.stab",
        "scf.addons.smearing(ks, 0.05)": "ks",
    },
    "Restarts": {"mf.from_chk()": "", ".update_from_chk(mf.chkfile)": ".run(max_cycle=0)"},
    "Conversions": {".to_uhf()": "", '.to_ks("pbe")': "", ".to_ghf()": ""},
    "MP2, CC and CI": {
        "MP2": "CISD",
        ".ccsd_t()": ".e_corr * 0",
        "CISD": "MP2",
        "fci.FCI(mf).kernel()[0]": "mf.CISD().run().e_tot",
    },
    "Frozen cores": {".set_frozen()": ""},
    "Active spaces": {"CASSCF": "CASCI", "mrpt.NEVPT(mf.CASCI(2, 2).run()).kernel()": "mf.CASCI(2, 2).run()"},
    "Excited states": {
        "TDHF": "TDA",
        "TDDFT": "TDA",
        "mf.CCSD().run().ipccsd()[0]": "-mf.mo_energy[4]",
        "ADC(mf)": 'ADC(mf).set(method="adc(3)")',
    },
    "G0W0 and RPA": {"(ks": '(mf.to_ks("hf").run()'},
    "Forces": {"mf.nuc": "ks.nuc", "=True": "=False", ".MP2().run()": ""},
    "Forces of CC, CASSCF and excited states": {
        ".CCSD().run()": "",
        ".CASSCF(2, 2).run()": "",
        ".TDA().run()": "",
    },
    "Moving atoms": {"1.01": "1.0", "(mol)": f"({MOVED})"},
    "Moments and populations": {"mf.": "ks."},
    "PySCF's cube files": {"mf.make_rdm1()": "0.8 * mf.make_rdm1()"},
    "Localisation": {".run()": ""},
    "IAOs, IBOs and AVAS": {"lo.iao.iao(mol, c)": "mf.mo_coeff", "lo.ibo.ibo(mol, c)": "c", "O 2p": "H 1s"},
    "Integrals over orbitals": {
        "mol, c)": "mol, ks.mo_coeff[:, 1:6])",
        "[c] * 4": "[ks.mo_coeff[:, 1:6]] * 4",
    },
    "Integrals between two of our Moles": {"ks.mol": MOVED},
}


def without(job, call):
    return next(call.replace(old, new, 1) for old, new in WITHOUT[job].items() if old in call)


def energy(result):
    """Or the array that it is."""
    return np.asarray(getattr(result, "e_tot", result))


def rests_on_its_factor(result, kind):
    """Its energy follows when the three-index tensor is scaled."""
    if type(fit := getattr(result, "with_df", None)).__name__ != kind:
        return False
    again = result.energy_tot if isinstance(result, scf.hf.SCF) else lambda: result.run().e_corr
    before, fit._cderi = again(), 0.99 * fit._cderi
    return abs(again() - before) > 1e-4


def takes_second_order_steps(result):
    seen = set()
    result.set(mo_coeff=None, mo_occ=None).run(callback=seen.update)
    return "imacro" in seen


# Calls whose subject changes less than six Gaussians miss. The change that it makes must then be PySCF's too.
SMALL_EFFECTS = "x2c|set_frozen|wb97m-v|ccsd_t|FCI|CISD|as_scanner\\(\\)\\(mol.set|CASSCF"
# Calls whose subject should change no number.
SIGNS = {
    "density_fit": lambda result: rests_on_its_factor(result, "SlaterDF"),
    "cholesky": lambda result: rests_on_its_factor(result, "CholeskyDF"),
    "newton": takes_second_order_steps,
    r"run\(mf.from_chk": lambda result: result.cycles <= 2,
}


def misses(job, call, worlds):
    """How our result differs from PySCF's: that of the call, and that with its subject taken out."""
    plain = without(job, call)
    theirs, found = run(call, worlds[1]), []
    expected, ours = figures(theirs), [run(own, worlds[0]) for own in (call, plain)]
    if is_small := re.search(SMALL_EFFECTS, call):
        effect, start = energy(theirs) - energy(run(plain, worlds[1])), energy(ours[1])
    share = 0.3 if "x2c" in call else 0.1  # relativity acts at the cusp, which the Gaussians lack
    for result in ours:
        own, faults = figures(result), []
        if np.shape(own) != np.shape(expected) or own != pytest.approx(expected, **SIX_GAUSSIANS):
            faults.append(f"{own} is not {expected}")
        if is_small and np.linalg.norm(energy(result) - start - effect) >= share * np.linalg.norm(effect):
            faults.append(f"the effect {energy(result) - start} is not {effect}")
        found.append(faults + [name for name in SIGNS if re.search(name, call) and not SIGNS[name](result)])
    return found


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("job", [job for job in ROWS if ROWS[job][1] == "Works"])
def test_a_row_that_works_and_could_fail(worlds, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in ROWS[job][0]:
        as_written, taken_out = misses(job, call, worlds)
        assert not as_written, call
        assert taken_out, f"{without(job, call)} passes for {call}"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("job", [job for job in ROWS if ROWS[job][1] == "Raises"])
def test_a_row_that_raises(worlds, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in ROWS[job][0]:
        with pytest.raises(NotImplementedError, match="not available in a Slater basis"):
            run(call, worlds[0])
