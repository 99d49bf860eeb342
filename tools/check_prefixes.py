"""Measure what aug- and core- achieve. It prints the figures of docs/prefixes.md.

    python tools/check_prefixes.py results.jsonl affinities excitations argon contact spin mercury couplings rings
    python tools/check_prefixes.py results.jsonl polarisabilities --limits limits.json

Results are kept in the first file, under a checksum of their basis, so a run can be stopped and go on. `--limits` is
a JSON file whose "molecules" have a name, atoms, multiplicity and the diagonal of the "pbe_polarizability".
"""

# Each closure is called within its own pass of the loop.
# ruff: noqa: B023
import argparse
import json
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
from pyscf import ao2mo, dft, gto, lib, scf

import slaterint as si
from slaterint import pyscf as sp
from slaterint.basis import configurations, sets
from slaterint.basis.atoms import find_element
from slaterint.pyscf.response import Response

ROOT = Path(__file__).parents[1]
sys.path += [str(ROOT / "benchmarks"), str(ROOT / "tests")]
import dirac_route  # noqa: E402
from energies import Log  # noqa: E402

EV = 27.211386
# The rule was tuned on h2, hf, h2o, nh3, co, hcl, sh2, lih, na2, mg2 and nali, which are left out here.
SAMPLE = (
    "h he be n ne na mg p ar li2 nah licl nacl beh ch3 nh2 cn o2 nh ph2 ho2 sih3 "
    "ch4 n2 f2 hcn c2h2 hcho co2 bf sih4 ph3 cl2 cs so2"
)
# The atoms, and 2S of the neutral one. The anion has one less, at the same geometry.
NEUTRALS = {
    "O": ("O 0 0 0", 2),
    "F": ("F 0 0 0", 1),
    "Cl": ("Cl 0 0 0", 1),
    "OH": ("O 0 0 0; H 0 0 0.97", 1),
    "SH": ("S 0 0 0; H 0 0 1.34", 1),
    "CN": ("C 0 0 0; N 0 0 1.17", 1),
    "NH2": ("N 0 0 0; H 0 0.803 0.635; H 0 -0.803 0.635", 1),
}
WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
RADICALS = {
    "N": ("N 0 0 0", 3),
    "Na": ("Na 0 0 0", 1),
    "P": ("P 0 0 0", 3),
    "Mn": ("Mn 0 0 0", 5),
}


def kept(log, key, atoms, basis, compute):
    shells = si.Molecule(atoms, basis).basis.shells if sets.find_set(basis) else basis
    return log.get((*key, zlib.crc32(repr(shells).encode())), compute)


def kohn_sham(atoms, basis, xc, charge=0, spin=0, x2c=False):
    """In a Gaussian set, if that is what the name means."""
    if isinstance(basis, str) and not sets.find_set(basis):
        mf = dft.KS(gto.M(atom=atoms, basis=basis, charge=charge, spin=spin, verbose=0), xc=xc)
    else:
        molecule = si.Molecule(atoms, basis, charge=charge, spin=spin, nucleus="gaussian" if x2c else "point")
        mf = (sp.UKS if spin else sp.RKS)(molecule, xc).set(verbose=0, follow_instability=False)
    mf.grids.level = 2
    mf = mf.sfx2c1e() if x2c else mf
    return mf.density_fit().set(chkfile=None, conv_tol=1e-7)


def converged(mf, guess=None):
    mf.kernel(guess)
    if not mf.converged:
        mf = mf.newton().run(mf.mo_coeff, mf.mo_occ)
    if not mf.converged:
        raise RuntimeError(f"{mf.mol.atom} did not converge")
    return mf


def _polarisability(record, basis):
    mf = converged(kohn_sham(record["atoms"], basis, "pbe", spin=record["multiplicity"] - 1))
    position, response = mf.mol.intor("int1e_r"), Response(mf, imaginary=False)
    sides = [v.T @ position @ o for v, o in zip(response.virtual, response.occupied, strict=True)]
    return (-np.einsum("xab,sxab->x", position, response.densities(response.solve(sides, 2e-3)))).tolist()


def polarisabilities(log, args):
    """Isotropic, with PBE."""
    records = {record["name"]: record for record in json.loads(Path(args.limits).read_text())["molecules"]}
    for basis in args.sets or ["aug-cSTO-TZ"]:
        errors = {}
        for record in (records[name] for name in args.only or SAMPLE.split()):
            key = "diagonal", record["name"]
            found = kept(log, key, record["atoms"], basis, lambda: _polarisability(record, basis))
            errors[record["name"]] = 100 * (sum(found) / sum(record["pbe_polarizability"]) - 1)
        print(basis, "errors in %:", *(f"{name} {error:.2f}," for name, error in errors.items()))
        print(f"RMS of {len(errors)}: {np.sqrt(np.mean(np.square(list(errors.values())))):.2f}%")


def affinities(log, args):
    """Vertical, with PBE0."""

    def affinity(name, basis):
        atoms, spin = NEUTRALS[name]

        def energy(charge):
            return converged(kohn_sham(atoms, basis, "pbe0", charge, spin + charge)).e_tot

        return kept(log, ("affinity", name), atoms, basis, lambda: EV * (energy(0) - energy(-1)))

    for basis in args.sets or ["aug-cSTO-TZ"]:
        errors = (
            f"{n} {affinity(n, basis) - affinity(n, 'aug-cc-pVQZ'):.3f}," for n in args.only or NEUTRALS
        )
        print(basis, "less aug-cc-pVQZ, eV:", *errors)


def excitations(log, args):
    """Water's five lowest singlets, with TDA-PBE0."""
    for basis in args.sets or ["aug-cc-pVTZ", "aug-cSTO-TZ"]:

        def levels():
            return (
                converged(kohn_sham(WATER, basis, "pbe0")).TDA().run(nstates=6, conv_tol=1e-3).e[:5] * EV
            ).tolist()

        print(basis, "eV:", np.round(kept(log, ("excitations",), WATER, basis, levels), 3))


def argon(log, args):
    """Frozen-core MP2 at 3.76 Å, with the counterpoise correction."""

    def energy(atoms, basis, frozen):
        mf = sp.RHF(si.Molecule(atoms, basis)).set(verbose=0, conv_tol=1e-11).cholesky(1e-8)
        return converged(mf).MP2(frozen=frozen).run(verbose=0).e_tot

    for basis in args.sets or ["aug-cc-cSTO-TZ"]:

        def binding():
            return energy("Ar 0 0 0; Ar 0 0 3.76", basis, 10) - 2 * energy(
                "Ar 0 0 0; ghost-Ar 0 0 3.76", basis, 5
            )

        print(basis, f"{1e6 * kept(log, ('argon',), 'Ar', basis, binding):.0f} µEh")


def converged_basis(symbol, x2c=False):
    """Even steps in the mean radius, with n growing outwards, and no exponent from a built-in set.

    It has the spin densities of numerical UHF atoms to three digits. An even-tempered series of 1s functions does not.
    """
    element, shells = find_element(symbol), []
    z, occupied = element.number, {l for _, l in configurations.ground(element)}
    for l in occupied:
        zeta = (2.2, 1.2, 0.7, 0.3)[l] * z + 2
        last = (9e4, z * (2 + z / 4), 1.5 * z, 0)[l] if x2c else 0
        shells += [(l + 1, l, zeta * 1.9**k) for k in range(1, 20) if zeta * 1.9**k < last]
        shells += [(1, 0, 4 * zeta)] * (l == 0 and not x2c)
        radii = (l + 1.5) / zeta * 1.36 ** np.arange(30)
        for k, radius in enumerate(radii[radii < (9, 7, 6, 2.5)[l]].tolist()):
            n = l + 1 + min(k // 3, 2)
            shells.append((n, l, (n + 0.5) / radius))
    return shells


def _beside_converged(log, what, atoms, names, measure, x2c=False):
    symbols = si.Molecule(atoms, "DZ").symbols
    large = {symbol: converged_basis(symbol, x2c) for symbol in symbols}
    limit, *found = (
        np.array(kept(log, (what, atoms, x2c), atoms, basis, lambda: measure(basis)))
        for basis in (large, *names)
    )
    errors = (
        f"{name} {np.round(100 * (own / limit - 1), 2)}" for name, own in zip(names, found, strict=True)
    )
    print(*symbols, "X2C" * x2c, f"limit {limit}; errors in %:", *errors, flush=True)


def contact(log, args):
    """The density at the nucleus of an LDA atom: a point without relativity, and a Gaussian with X2C."""
    spins = {"H": 1, "Ne": 0, "Fe": 4, "Hg": 0}
    for symbol in args.only or spins:
        for x2c in (False, True):
            ours = "cSTO-TZ" + "-x2c" * x2c
            names = args.sets or [ours, f"core-{ours}", "TZ2P", "core-TZ2P"]

            def density(basis):
                mf = kohn_sham(f"{symbol} 0 0 0", basis, "lda,vwn", spin=spins[symbol], x2c=x2c)
                return sp.density_at_nuclei(converged(mf.set(conv_tol=1e-6))).tolist()

            names = [name for name in names if symbol in sets.symbols_of(name)]
            _beside_converged(log, "contact", f"{symbol} 0 0 0", names, density, x2c)


def spin(log, args):
    """Isotropic hyperfine couplings in MHz, with UHF."""
    for atoms, unpaired in (RADICALS[name] for name in args.only or RADICALS):

        def isotropic(basis):
            mf = sp.UHF(si.Molecule(atoms, basis, spin=unpaired)).set(verbose=0, follow_instability=False)
            return (np.trace(sp.hyperfine(converged(mf.set(conv_tol=1e-11))), axis1=1, axis2=2) / 3).tolist()

        _beside_converged(
            log, "spin", atoms, args.sets or ["cSTO-TZ", "core-cSTO-TZ", "core-TZ2P"], isotropic
        )


def contact_coupling(mf):
    """Of the first two atoms, in atomic units: the triplet response at one to a delta function at the other."""
    filled, orbitals = converged(mf.set(verbose=0, conv_tol=1e-11)).mo_occ > 0, mf.mo_coeff
    at_nuclei = mf.mol.eval_gto("GTOval", mf.mol.atom_coords()) @ orbitals
    sides = [np.outer(own[~filled], own[filled]).ravel() for own in at_nuclei]
    v, o = orbitals[:, ~filled], orbitals[:, filled]

    def integrals(*sets):
        return ao2mo.general(mf._eri, sets, compact=False).reshape([own.shape[1] for own in sets])

    exchange = integrals(v, v, o, o).transpose(0, 2, 1, 3) + integrals(v, o, v, o).transpose(0, 3, 2, 1)
    gaps = np.subtract.outer(mf.mo_energy[~filled], mf.mo_energy[filled]).ravel()
    return float(sides[0] @ np.linalg.solve(np.diag(gaps) - exchange.reshape(gaps.size, -1), sides[1]))


def couplings(log, args):
    """The Fermi contact part of Hartree-Fock spin-spin couplings, against even-tempered Gaussians."""
    series = {
        "H": [(20, 0.04, 2.3), (6, 0.2, 2.4), (2, 0.7, 2.8)],
        "F": [(22, 0.1, 2.3), (10, 0.08, 2.3), (4, 0.4, 2.7), (2, 1.0, 2.8)],
    }
    large = {symbol: gto.etbs([(l, *own) for l, own in enumerate(by_l)]) for symbol, by_l in series.items()}
    for atoms in ("H 0 0 0; H 0 0 0.741", "F 0 0 0; H 0 0 0.917"):
        mole = gto.M(atom=atoms, basis=large)
        limit = log.get(("coupling", atoms), lambda: contact_coupling(scf.RHF(mole)))
        for name in args.sets or ["cSTO-QZ", "core-cSTO-TZ", "core-cSTO-QZ"]:
            mf = sp.RHF(si.Molecule(atoms, name))
            found = kept(log, ("coupling", atoms), atoms, name, lambda: contact_coupling(mf))
            print(*mole.elements, f"limit {limit:.5f}; {name} {100 * (found / limit - 1):.1f}%", flush=True)


def mercury(log, args):
    """Hg(79+) with X2C and a Gaussian nucleus, above Dirac's level from the radial equations."""
    exponent = si.Molecule("Hg", "SZ", nucleus="gaussian").nuclear_exponents[0]
    limit = dirac_route.ground_level(80, exponent)
    print(f"limit {limit:.6f}")
    ours = [f"{prefix}cSTO-{size}-x2c" for prefix in ("", "core-") for size in ("DZ", "TZ", "QZ")]
    for name in args.sets or ["TZ2P", "core-DZ", "core-TZP", "core-TZ2P", "core-QZ4P", *ours]:
        mf = sp.UHF(si.Molecule("Hg", name, charge=79, nucleus="gaussian")).sfx2c1e()
        print(
            name,
            f"{lib.linalg_helper.safe_eigh(mf.get_hcore(), mf.get_ovlp(), 1e-12)[0][0] - limit:.1e} hartree",
        )


def ring(count):
    """Benzene, or with `count` 2 naphthalene, from regular hexagons."""
    corners = np.exp(1j * np.pi / 3 * (np.arange(6) + 0.5))
    places = [(k * 3**0.5 + corner, corner) for k in range(count) for corner in corners]
    atoms = []
    for index, (place, outwards) in enumerate(places):
        twins = [k for k, (other, _) in enumerate(places) if abs(other - place) < 1e-6]
        atoms += [("C", 1.397 * place)] * (twins[0] == index)
        atoms += [("H", 1.397 * place + 1.084 * outwards)] * (len(twins) == 1)
    return [(symbol, (place.real, place.imag, 0.0)) for symbol, place in atoms]


def rings(log, args):
    """The overlap's least eigenvalue in benzene and naphthalene, and any warning of their one-electron part."""
    plain = [name for name in sets.SETS if {"H", "C"} <= set(sets.symbols_of(name))]
    for name in args.sets or [
        prefix + name for name in plain for prefix in ("", "core-", "aug-", "aug-core-")
    ]:

        def found(count):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                mf = sp.RHF(si.Molecule(ring(count), name))
                mf = mf.sfx2c1e() if name.endswith("x2c") else mf
                overlap = mf.get_ovlp()
                mf.check_linear_dependency(overlap)
                if count == 1:
                    mf.get_hcore()
            return f"{np.linalg.eigvalsh(overlap)[0]:.0e}", *sorted({str(own.message) for own in caught})

        print(name, *(kept(log, ("rings", k), ring(k), name, lambda: found(k)) for k in (1, 2)), flush=True)


def main():
    jobs = (polarisabilities, affinities, excitations, argon, contact, spin, couplings, mercury, rings)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log")
    parser.add_argument("jobs", nargs="+", choices=[job.__name__ for job in jobs])
    parser.add_argument("--limits", help="for polarisabilities")
    parser.add_argument("--sets", nargs="+", help="in place of the usual ones")
    parser.add_argument("--only", nargs="+", help="these species")
    args = parser.parse_args()
    if "polarisabilities" in args.jobs and not args.limits:
        parser.error("polarisabilities needs --limits")
    warnings.simplefilter("ignore", si.BasisWarning)
    warnings.filterwarnings("ignore", ".*(aufbau rule|is non-relativistic|1 of its)")
    for job in jobs:
        if job.__name__ in args.jobs:
            print(f"\n{job.__name__}: {job.__doc__}")
            job(Log(args.log), args)


if __name__ == "__main__":
    main()
