"""A tiny molecule with any set of features, and for each consumer its public call beside an independent route.

Every feature is made large enough that a consumer which ignored it would disagree: light is slow, and nuclei are wide.
"""

import contextlib
import functools
import io
import itertools
import re
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import gaussian_route
import numpy as np
import scipy.linalg
import trexio
from pyscf import ao2mo, cc, ci, df, dft, gto, lib, mcscf, mp, qmmm, scf, solvent, tdscf
from pyscf.tools import fcidump
from scipy.constants import fine_structure, physical_constants

import slaterint as si
from slaterint import pyscf as sp
from slaterint.orbitals.exponents.variables import Variables
from slaterint.pyscf.exponents import gradient
from slaterint.pyscf.mole.features import FEATURES
from slaterint.readers.orbitals.choice import read_orbital_file

SYMBOLS, PLACES = ("He", "H", "H"), np.array([(0.1, -0.2, 0.3), (1.9, 1.1, 0.8), (2.3, 2.0, 2.1)])
BASIS = {"He": [(1, 0, 1.4), (1, 0, 2.9), (2, 1, 1.5)], "H": [(1, 0, 0.9), (1, 0, 1.7)]}
AUXILIARY = {"default": [[0, [a, 1.0]] for a in (0.3, 1.1, 4.0)] + [[1, [0.9, 1.0]]]}  # a poor one
CHARGE, FIELD = ([[-1.5, 2.0, -1.0]], [0.6]), np.array([0.02, -0.03, 0.01])
LIGHT_SPEED, NUCLEAR_EXPONENT = 15.0, 40.0
STEP, TIGHT = 5e-4, {"conv_tol": 1e-12, "conv_tol_grad": 1e-8, "max_cycle": 100}
DIRECTION = np.random.default_rng(0).normal(size=(3, 3)) / 3

# Each way of setting up a mean field, with the declared features that it must give.
SETUPS = {name: {name} for name in FEATURES} | {
    "fractional": {"fractional", "own get_occ"},
    "functional": {"functional", "grid"},
    "grid": {"functional", "grid"},
    "meta-GGA": {"functional", "grid", "meta-GGA"},
    "non-local": {"functional", "grid", "non-local"},
    "own fit": {"own fit", "density fit"},
    "frozen solvent": {"frozen solvent", "solvent"},
    "generalised": {"generalised", "own get_occ"},
    "spin-orbit": {"spin-orbit", "X2C", "generalised", "own get_occ"},
    "X2C by atoms": {"X2C by atoms", "X2C"},
    "range separation": {"functional", "grid"},
    "fit of J alone": {"density fit"},
    "qmmm": {"point charges"},
    "SMD": {"solvent"},
    "newton": set(),
    "watched": set(),
}
RELATIVISTIC = {"X2C", "X2C by atoms", "spin-orbit"}
_ONE_OF = (
    {"unrestricted", "restricted open", "generalised", "spin-orbit"},
    {"density fit", "Cholesky", "own fit", "fit of J alone"},
    {"solvent", "frozen solvent", "SMD"},
    {"fractional", "own get_occ"},
    {"fractional", "newton"},  # PySCF's second-order solver keeps its occupations
)
PAIRS = list(itertools.combinations(SETUPS, 2))


@contextlib.contextmanager
def magnified():
    with (
        lib.light_speed(LIGHT_SPEED),
        mock.patch("slaterint.molecule.gaussian_exponent", lambda _: NUCLEAR_EXPONENT),
        mock.patch.object(gto.Mole, "verbose", 0),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        yield


class InField:
    def get_hcore(self, mol=None):
        core = super().get_hcore(mol)
        field = np.tensordot(FIELD, (mol or self.mol).intor("int1e_r"), 1)
        return core + np.kron(np.eye(len(core) // len(field)), field)


class Screened:
    def get_jk(self, *arguments, **options):
        return tuple(None if part is None else 0.9 * part for part in super().get_jk(*arguments, **options))


class Watching:
    def get_hcore(self, *arguments, **options):
        return super().get_hcore(*arguments, **options)

    def get_veff(self, *arguments, **options):
        return super().get_veff(*arguments, **options)


class OwnOccupations:
    def get_occ(self, *arguments, **options):
        return super().get_occ(*arguments, **options)


class OwnFit(df.DF):
    def build(self):
        if self._cderi is None:
            self.auxmol = _auxiliary(self.mol.molecule)
            three = df.incore.aux_e2(self.mol, self.auxmol, aosym="s2ij")
            with self.auxmol.with_range_coulomb(self.mol.omega):
                values, vectors = np.linalg.eigh(self.auxmol.intor("int2c2e"))
            self._cderi = np.ascontiguousarray((three @ vectors / values**0.5)[:, values > 1e-9].T)
        return self

    def get_jk(self, dm, hermi=1, with_j=True, with_k=True, direct_scf_tol=1e-13, omega=None):
        with self.mol.with_range_coulomb(omega):
            factor = lib.unpack_tril((OwnFit(self.mol) if omega else self).build()._cderi)
        return scf.hf.dot_eri_dm(np.einsum("pab,pcd->abcd", factor, factor), dm, 0, with_j, with_k)


def _auxiliary(molecule):
    atoms = list(zip(molecule.symbols, molecule.coords, strict=True))
    return gto.M(atom=atoms, basis=AUXILIARY, unit="bohr")


def _functional(names):
    if "range separation" in names:
        return "hyb_mgga_x_m11,mgga_c_m11" if "meta-GGA" in names else "camb3lyp"
    if "meta-GGA" in names:
        return "tpssh" if "functional" in names else "tpss"
    return "pbe0" if "functional" in names else "pbe" if names & {"grid", "non-local"} else None


def molecule_for(names, places=PLACES):
    return si.Molecule(
        list(zip(SYMBOLS, places, strict=True)),
        BASIS,
        "bohr",
        charge=int(bool({"unrestricted", "restricted open"} & set(names))),
        nucleus="gaussian" if "Gaussian nuclei" in names else "point",
    )


def mean_field(names, molecule):
    """It has not been run."""
    names, xc = set(names), _functional(set(names))
    shell = "U" if "unrestricted" in names else "RO" if "restricted open" in names else "R"
    options = {"point_charges": CHARGE if "point charges" in names else None, "cusp": "cusp" in names}
    mf = getattr(sp, shell + ("KS" if xc else "HF"))(molecule, **options)
    if xc:
        mf.set(xc=xc, nlc="vv10" if "non-local" in names else "")
        mf.grids.atom_grid, mf.nlcgrids.atom_grid = (24, 26) if "grid" in names else (20, 50), (15, 14)
        mf.grids.prune = mf.nlcgrids.prune = None
    mf.set(chkfile=None, follow_instability=False, **TIGHT)
    if "dispersion" in names:
        mf.disp = "d3bj"
    if names & {"generalised", "spin-orbit"}:
        mf = mf.run().to_gks() if xc else mf.run().to_ghf()
    if names & RELATIVISTIC:
        mf = mf.x2c1e() if "spin-orbit" in names else mf.sfx2c1e()
        mf.with_x2c.approx = "atom1e" if "X2C by atoms" in names else "1e"
    if "qmmm" in names:
        mf = qmmm.mm_charge(mf, [[3.0, -2.0, 1.0]], [-0.5], unit="bohr")
    if names & {"density fit", "fit of J alone"}:
        mf = mf.density_fit(AUXILIARY, only_dfj="fit of J alone" in names)
    if "own fit" in names:
        mf = mf.density_fit(with_df=OwnFit(mf.mol))
    if "Cholesky" in names:
        mf = mf.cholesky(1e-10)
    if names & {"solvent", "frozen solvent", "SMD"}:
        model = solvent.smd.SMD(mf.mol, "water") if "SMD" in names else solvent.pcm.PCM(mf.mol)
        model.lebedev_order = 7
        held = np.diag([1.2, 0.2, 0, 0, 0, 0.5, 0.3, 0.6, 0.2]) if "frozen solvent" in names else None
        mf = (solvent.SMD if "SMD" in names else solvent.PCM)(mf, model, held)
    if "fractional" in names:
        mf = scf.addons.smearing(mf, 0.15, fix_spin="unrestricted" in names)
    mixins = {"own hcore": InField, "own potential": Screened, "own get_occ": OwnOccupations}
    for name, mixin in (mixins | {"watched": Watching}).items():
        if name in names:
            mf = lib.set_class(mf, (mixin, type(mf)))
    return mf.newton().set(conv_tol_grad=1e-7) if "newton" in names else mf


class Case:
    """One SCF, and those beside it, which all consumers share."""

    def __init__(self, names, folder=None):
        self.names, self.folder = set(names), folder and Path(folder)
        self.molecule = molecule_for(names)
        self.mf = self.run(self.molecule)

    def run(self, molecule):
        mf = mean_field(self.names, molecule).run()
        if not mf.converged and "newton" in self.names:  # its last steps drown in rounding
            mf.run(conv_tol_grad=1e-6)
        assert mf.converged, "the SCF has not converged"
        return mf

    @functools.cached_property
    def moved(self):
        return [self.run(molecule_for(self.names, PLACES + side * STEP * DIRECTION)) for side in (1, -1)]

    @functools.cached_property
    def radical(self):
        is_open = self.names & {"unrestricted", "restricted open"}
        return self if is_open else Case(self.names | {"unrestricted"})

    @property
    def spins(self):
        density = np.asarray(self.mf.make_rdm1())
        return density if density.ndim == 3 else np.array([density / 2] * 2)

    @property
    def charges(self):
        """(place, charge) of all but the nuclei."""
        known = {"point charges": (CHARGE[0][0], CHARGE[1][0]), "qmmm": ([3.0, -2.0, 1.0], -0.5)}
        return [(np.array(place), charge) for name, (place, charge) in known.items() if name in self.names]

    @property
    def all_charges(self):
        return [*zip(PLACES, (2, 1, 1), strict=True), *self.charges]


@functools.cache
def _gaussians(is_wide=False):
    mole = gaussian_route.molecule_mole(molecule_for(()), 16)
    for atom in range(3 * is_wide):
        mole.set_nuc_mod(atom, NUCLEAR_EXPONENT)
    return mole


@functools.cache
def _libcint(name, atom=0, is_wide=False):
    with _gaussians(is_wide).with_rinv_origin(PLACES[atom]):
        return _gaussians(is_wide).intor(name)


@functools.cache
def _decoupling(is_wide):
    helper = scf.RHF(_gaussians(is_wide)).sfx2c1e().with_x2c.set(xuncontract=False)
    return (x := helper.get_xmat()), helper._get_rmat(x)


@functools.cache
def _gauged_charge(place, exponent):
    return df.incore.aux_e2(_gaussians(), gto.fakemol_for_charges(np.array([place]), exponent), "int3c2e_ig1")


@functools.cache
def _operators():
    return gaussian_route.operators(_gaussians().copy(), PLACES, np.zeros(3))


def _values(points):
    """[value and gradient, point, function], from the definition of 1s and 2p."""
    columns = []
    for symbol, place in zip(SYMBOLS, PLACES, strict=True):
        offsets = (points - place).T
        r = np.linalg.norm(offsets, axis=0)
        for _, l, zeta in BASIS[symbol]:
            radial = np.sqrt(zeta ** (3 + 2 * l) / np.pi) * np.exp(-zeta * r)
            slope = -zeta * radial * offsets / np.maximum(r, 1e-300)
            for factor, axis in zip(offsets, np.eye(3), strict=True) if l else [(1, np.zeros(3))]:
                columns.append([factor * radial, *(factor * slope + axis[:, None] * radial)])
    return np.transpose(columns, (1, 2, 0))


# Each route makes the public call first, and returns what that gave, what it should give, and a tolerance.


def _force_of(method, tolerance=2e-6):
    def route(case):
        found = np.vdot(method(case.mf, True).nuc_grad_method().kernel(), DIRECTION)
        ends = [method(mf, False) for mf in case.moved]
        up, down = (np.ravel(own.e_free if vars(own).get("e_free") else own.e_tot)[0] for own in ends)
        return found, (up - down) / (2 * STEP), tolerance

    return route


def _on_top(make):
    def method(mf, is_asked):
        made = make(mf)
        if is_asked:
            forces = made.nuc_grad_method()  # a refusal comes before the work
            if hasattr(made, "xy") and (np.asarray(mf.mo_occ) % 1).any():
                forces.kernel()  # PySCF has no excited state to run first
        return made.run()

    return method


def _casscf(mf):
    return mcscf.CASSCF(mf, 2, 2 - mf.mol.spin).set(conv_tol=1e-12, conv_tol_grad=1e-7, max_cycle_macro=20)


def _exponents(case):
    steps = []
    best = sp.optimize_exponents(case.mf, max_steps=1, callback=steps.append)
    variables = Variables(case.molecule, False)
    direction = np.random.default_rng(1).uniform(-1, 1, variables.size)
    up, down = (case.run(variables.molecule(side * STEP * direction)).e_tot for side in (1, -1))
    slope = gradient.derivatives(case.mf, variables.directions(case.molecule, None))[0] @ direction
    return [slope, best.e_tot], [(up - down) / (2 * STEP), case.run(best.mol.molecule).e_tot], 2e-6


def _cube(case):
    found = []
    for quantity in ("density", "potential"):
        sp.write_cube(case.mf, case.folder / "a.cube", quantity, points=2, margin=0.7)
        lines = [line.split() for line in (case.folder / "a.cube").read_text().splitlines()[2:]]
        found.append(np.array(sum(lines[7:], []), float))
    origin, *axes = np.array([line[1:4] for line in lines[:4]], float)
    points, density = origin + np.array(list(np.ndindex(2, 2, 2))) @ axes, case.spins.sum(axis=0)
    values = _values(points)[0]
    potential = sum(charge / np.linalg.norm(points - place, axis=1) for place, charge in case.all_charges)
    potential -= np.tensordot(_gaussians().intor("int1e_grids", grids=points), density)
    return found, [np.einsum("pa,ab,pb->p", values, density, values), potential], 1e-5


def _density_in(path):
    found = read_orbital_file(path)
    return found.coefficients * found.occupations @ found.coefficients.T


def _orbital_files(case):
    sp.write_molden(case.mf, case.folder / "a.molden")
    sp.write_trexio(case.mf, case.folder / "a.h5")
    return [_density_in(case.folder / name) for name in ("a.molden", "a.h5")], case.spins.sum(axis=0), 1e-8


def _determinant_energy(constant, core, repulsion, spins):
    total = sum(spins)
    exchange = sum(np.einsum("abcd,ad,bc", repulsion, own, own) for own in spins)
    return constant + np.vdot(core, total) + (np.einsum("abcd,ab,cd", repulsion, total, total) - exchange) / 2


def _integral_files(case):
    """The files give Hartree-Fock's energy of this density: without dispersion, and exact if only J is fitted."""
    mf, found = case.mf, []
    sp.write_trexio(mf, case.folder / "b.h5", integrals="mo")
    orbitals = np.hstack(np.reshape(mf.mo_coeff, (-1, 9, np.shape(mf.mo_coeff)[-1])))
    inverse, size = orbitals.T @ _libcint("int1e_ovlp"), orbitals.shape[1]
    spins = inverse @ case.spins @ inverse.T
    if mf.istype("UHF"):
        own = np.repeat(np.eye(2), size // 2, axis=1)
        spins *= own[:, :, None] * own[:, None]
    with trexio.File(str(case.folder / "b.h5"), "r") as file:
        indices, values, *_ = trexio.read_mo_2e_int_eri(file, 0, trexio.read_mo_2e_int_eri_size(file))
        constant, core = trexio.read_nucleus_repulsion(file), trexio.read_mo_1e_int_core_hamiltonian(file)
    repulsion, (a, c, b, d) = np.zeros((size,) * 4), indices.T
    for left, right in itertools.product([(a, b), (b, a)], [(c, d), (d, c)]):
        repulsion[*left, *right] = repulsion[*right, *left] = values
    found.append(_determinant_energy(constant, core, repulsion, spins))
    if not mf.istype("UHF"):
        sp.write_fcidump(mf, case.folder / "FCIDUMP")
        dump = fcidump.read(str(case.folder / "FCIDUMP"), verbose=False)
        found.append(
            _determinant_energy(dump["ECORE"], dump["H1"], ao2mo.restore(1, dump["H2"], size), spins)
        )
    left_out = {name for name in SETUPS if "functional" in SETUPS[name]}
    left_out |= {"dispersion", "fit of J alone", "fractional", "newton"}
    return found, mean_field(case.names - left_out, case.molecule).energy_tot(mf.make_rdm1()), 1e-7


def _trial_function(case):
    """A file has the bare molecule, so that must be the SCF's one-electron Hamiltonian."""
    sp.write_casino(case.mf, case.folder / "stowfn.data")
    sp.write_qmctorch(case.mf, case.folder / "q.h5")
    bare = _libcint("int1e_kin") + _libcint("int1e_nuc")
    core = case.mf.get_hcore() + getattr(getattr(case.mf, "with_solvent", None), "v", 0.0)
    file = read_orbital_file(case.folder / "stowfn.data", case.molecule.spin)
    density = file.coefficients * file.occupations @ file.coefficients.T
    return [density, core], [case.spins.sum(axis=0), bare], 1e-7


def _contact(case, density):
    """By quadrature over a wide nucleus. After X2C, both components come from PySCF's own decoupling."""
    offsets, weights = np.zeros((1, 3)), np.ones(1)
    if "Gaussian nuclei" in case.names:
        radii, radial = np.polynomial.legendre.leggauss(30)
        radii, sphere = (radii + 1) * 0.45, dft.LebedevGrid.MakeAngularGrid(50)
        offsets = (radii[:, None, None] * sphere[:, :3]).reshape(-1, 3)
        weights = np.outer(radial * radii**2 * np.exp(-NUCLEAR_EXPONENT * radii**2), sphere[:, 3]).ravel()
    parts = np.array([density, *np.zeros((3, 9, 9))])
    if "X2C" in case.names:
        x, r = _decoupling("Gaussian nuclei" in case.names)
        parts[0] = r @ density @ r.T
        parts[1:] = x @ parts[0] @ x.T / (2 * LIGHT_SPEED) ** 2
    around = [_values(place + offsets) for place in PLACES]
    return np.einsum("nxpa,xab,nxpb,p->n", around, parts, around, weights / weights.sum(), optimize=True)


def _density_at_nuclei(case):
    return sp.density_at_nuclei(case.mf), _contact(case, case.spins.sum(axis=0)), 1e-6


def _dipolar(density):
    return np.tensordot(_operators()["field_gradient"], density).reshape(3, 3, 3)


def _field_gradient(case):
    found, expected = sp.field_gradient_at_nuclei(case.mf), -_dipolar(case.spins.sum(axis=0))
    for (atom, nucleus), (place, charge) in itertools.product(enumerate(PLACES), case.all_charges):
        if r := np.linalg.norm(offset := place - nucleus):
            expected[atom] += charge * (3 * np.outer(offset, offset) - r * r * np.eye(3)) / r**5
    return found, expected, 1e-6


def _hyperfine(case):
    """Of the protons, in units of the hydrogen atom's coupling with a fixed nucleus."""
    found, density = sp.hyperfine(case.radical.mf)[1:], np.subtract(*case.radical.spins)
    g = physical_constants["electron g factor"][0] * physical_constants["proton g factor"][0]
    unit = -2 / 3 * g * fine_structure**2 / physical_constants["proton-electron mass ratio"][0]
    unit *= physical_constants["hartree-hertz relationship"][0] / 1e6
    expected = np.pi * _contact(case, density)[:, None, None] * np.eye(3) + 3 / 8 * _dipolar(density)
    return found / unit, expected[1:], 1e-6


@functools.cache
def _repulsion(omega, is_fitted):
    """(ab|cd), and its gauge term on the first pair. These integrals have their own tests against libcint."""
    mol, auxiliary = sp.RHF(molecule_for(())).mol, _auxiliary(molecule_for(()))
    with mol.with_range_coulomb(omega), auxiliary.with_range_coulomb(omega):
        if not is_fitted:
            return mol.intor("int2e"), mol.intor("int2e_ig1")
        plain, gauged = (df.incore.aux_e2(mol, auxiliary, name) for name in ("int3c2e", "int3c2e_ig1"))
        fit = plain @ scipy.linalg.pinvh(auxiliary.intor("int2c2e"), atol=1e-9)
    return np.einsum("abp,cdp->abcd", plain, fit), np.einsum("xabp,cdp->xabcd", gauged, fit)


def _gauged_potentials(case, density):
    """The gauge term of the point charges, the solvent and the functional, in the sense of int1e_ignuc."""
    mf, total = case.mf, np.zeros((3, 9, 9))
    sources = [(place, charge, 1e16) for place, charge in case.charges]
    if hasattr(mf, "with_solvent"):
        surface, charges = mf.with_solvent.surface, mf.with_solvent._intermediates["q_sym"]
        sources += zip(surface["grid_coords"], charges, surface["charge_exp"] ** 2, strict=True)
    for place, charge, exponent in sources:
        total -= charge * _gauged_charge(tuple(place), exponent)[..., 0]
    if mf.istype("KohnShamDFT"):
        points, centers = mf.grids.coords, PLACES[[0, 0, 0, 0, 0, 1, 1, 2, 2]]
        values = _values(points)
        rho = np.einsum("xpa,pa->xp", values, values[0] @ density) * [[1], [2], [2], [2]]
        slopes = dft.numint.NumInt().eval_xc_eff(mf.xc, rho, spin=0)[1] * mf.grids.weights
        slopes[0] /= 2
        for axis, waves in enumerate(np.cross(np.eye(3)[:, None], centers) * 1e-5 / 2):
            phased = values * np.exp(-1j * points @ waves.T)
            phased[1:] -= 1j * waves.T[:, None] * phased[0]
            half = phased[0].conj().T @ np.einsum("xp,xpa->pa", slopes, phased)
            total[axis] -= (half + half.conj().T).imag / 1e-5
    return total


def _shielding(giao):
    def route(case):
        """From a complex SCF in a weak field, which changes no real potential to first order."""
        mf, strength = case.mf, 1e-5
        found = sp.nmr_shielding(mf, giao=True) if giao else sp.nmr_shielding(mf, np.zeros(3))
        density, orbitals, axis = mf.make_rdm1(), mf.mo_coeff, np.array([0.6, -0.48, 0.64])
        omega, long_range, short_range = dft.numint.NumInt().rsh_and_hybrid_coeff(getattr(mf, "xc", "hf"))
        fits_k = bool(case.names & {"density fit", "own fit"})
        shares = [(short_range, 0.0)] + [(long_range - short_range, omega)] * bool(omega)
        exchange = [(share, *_repulsion(own, fits_k)) for share, own in shares]
        overlap, first = np.zeros((3, 9, 9)), _libcint("int1e_cg_irxp") / 2
        if giao:
            overlap, first = _libcint("int1e_igovlp"), _libcint("int1e_giao_irjxp") / 2
            first += _libcint("int1e_igkin") + _libcint("int1e_ignuc", 0, "Gaussian nuclei" in case.names)
            first += _gauged_potentials(case, density)
            gauged = _repulsion(0.0, fits_k or "fit of J alone" in case.names)[1]
            first += np.einsum("xabcd,dc->xab", gauged, density)
            for share, _, gauged in exchange:
                first -= (
                    share / 2 * np.einsum("xabcd,bc->xad", gauged + gauged.transpose(0, 3, 4, 1, 2), density)
                )
        fock = mf.get_fock() - 1j * strength * np.tensordot(axis, first, 1)
        overlap = mf.get_ovlp() - 1j * strength * np.tensordot(axis, overlap, 1)
        repulsion, changed = sum(share * plain for share, plain, _ in exchange), density
        for _ in range(40):
            whole = fock - 0.5j * np.einsum("abcd,bc->ad", repulsion, changed.imag)
            filled = orbitals @ scipy.linalg.eigh(*(orbitals.T @ [whole, overlap] @ orbitals))[1][:, :2]
            changed = 2 * filled @ filled.conj().T
        expected = []
        for atom in range(3):
            second = _libcint("int1e_giao_a11part" if giao else "int1e_cg_a11part", atom).reshape(3, 3, 9, 9)
            second = second - np.einsum("iiab,jk->jkab", second, np.eye(3))
            if giao:
                second += _libcint("int1e_a01gp", atom).reshape(second.shape)
            operator = np.tensordot(axis, second, 1) - 1j * _libcint("int1e_prinvxp", atom) / strength
            expected.append(np.einsum("mab,ba->m", operator, changed).real)
        return axis @ found, np.array(expected) * fine_structure**2 * 1e6, 1e-4

    return route


def _twin(case, name):
    return "X2C" if case.names & {"qmmm", "frozen solvent", "fractional", "own fit"} else name


def _beyond(route, call, tolerance, *new):
    """With these features, the call must tend to that without them as light gets fast and the nuclei small.

    test_magnetic.py has their finite fields.
    """
    beyond = {"generalised", *RELATIVISTIC, *new}

    def either(case):
        if route and not case.names & beyond:
            return route(case)
        call(case)
        with lib.light_speed(2e4), mock.patch("slaterint.molecule.gaussian_exponent", lambda _: 1e9):
            other = case.names - beyond if case.names & beyond else case.names | {_twin(case, "generalised")}
            return call(Case(case.names)), call(Case(other)), tolerance

    return either


def _giao(case):
    """A meta-GGA is compared with its form over spinors."""
    route = None if "meta-GGA" in case.names else _shielding(True)
    return _beyond(route, lambda own: sp.nmr_shielding(own.mf, giao=True), 1e-3)(case)


def _contact_density(case):
    route = None if case.names & {"X2C by atoms", "spin-orbit", "generalised"} else _density_at_nuclei
    return route(case) if route else _beyond(None, lambda own: sp.density_at_nuclei(own.mf), 1e-5)(case)


def _g_tensor(case):
    """Perturbation theory against two components. A meta-GGA has only the former, with X2C and without."""

    def shift(own):
        return (sp.g_tensor(own.radical.mf) + physical_constants["electron g factor"][0] * np.eye(3)) * 300**2

    shift(case)
    other = (
        case.names - RELATIVISTIC - {"generalised"}
        if case.names & RELATIVISTIC
        else case.names | {_twin(case, "spin-orbit")}
    )
    with lib.light_speed(300):
        return (
            shift(Case(case.names)),
            shift(Case(case.names ^ {"X2C"} if "meta-GGA" in case.names else other)),
            1e-3,
        )


def _polarisability(case):
    """The dipole in a finite field, which has the dipole's picture change."""
    found, mf, ends = sp.polarizability(case.mf), case.mf, []
    position = mf.with_x2c.position(mf.mol) if case.names & RELATIVISTIC else _libcint("int1e_r")
    position = np.kron(np.eye(mf.get_ovlp().shape[0] // position.shape[-1]), position)
    for side in (0.01, -0.01):
        other = mean_field(case.names - {"newton"}, case.molecule)
        core = other.get_hcore() + side * np.tensordot(FIELD, position, 1)
        density = np.asarray(other.set(get_hcore=lambda *_, core=core: core).run().make_rdm1())
        ends.append(np.einsum("xab,sba->x", position, density.reshape(-1, *core.shape)).real)
    return found @ FIELD, np.subtract(*ends) / -0.02, 1e-5


def _bond_orders(case):
    """Over spin orbitals, with the Gaussians' overlap."""
    found, density = sp.bond_orders(case.mf), case.mf.make_rdm1()
    assert abs(sp.hirshfeld(case.mf).sum() - case.molecule.charge) < 1e-4
    density = density if case.mf.istype("GHF") else scipy.linalg.block_diag(*case.spins)
    product, owners = density @ np.kron(np.eye(2), _libcint("int1e_ovlp")), np.tile([0] * 5 + [1, 1, 2, 2], 2)
    pairs = list(itertools.combinations(range(3), 2))
    expected = [2 * (product * product.T)[np.ix_(owners == a, owners == b)].sum().real for a, b in pairs]
    return [found[pair] for pair in pairs], expected, 1e-6


def _interaction(case):
    charge = case.molecule.charge
    found, expected = sp.interaction_energy(case.mf, [[0], [1, 2]], charges=[0, charge]), case.mf.e_tot
    for labels, own in ((("He", "ghost-H", "ghost-H"), 0), (("ghost-He", "H", "H"), charge)):
        atoms = list(zip(labels, PLACES, strict=True))
        expected -= case.run(si.Molecule(atoms, BASIS, "bohr", own, nucleus=case.molecule.nucleus)).e_tot
    return found["total"], expected, 1e-7


ROUTES = {
    "a population": {"bond orders": _bond_orders},
    "an interaction energy": {"interaction": _interaction},
    "a force": {"SCF": _force_of(lambda mf, _: mf)},
    "the force of MP2, CC or CI": {
        "MP2": _force_of(_on_top(lambda mf: mp.MP2(mf))),
        "CISD": _force_of(
            _on_top(lambda mf: (ci.GCISD if mf.istype("GHF") else ci.CISD)(mf).set(conv_tol=1e-13))
        ),
        "CCSD": _force_of(_on_top(lambda mf: cc.CCSD(mf).set(conv_tol=1e-11, conv_tol_normt=1e-8)), 1e-5),
    },
    "the force of CASCI": {"CASCI": _force_of(_on_top(lambda mf: mcscf.CASCI(mf, 2, 2 - mf.mol.spin)), 1e-5)},
    "the force of CASSCF or TDDFT": {
        "CASSCF": _force_of(_on_top(_casscf), 1e-5),
        "TDA": _force_of(_on_top(lambda mf: tdscf.TDA(mf).set(nstates=2, conv_tol=1e-8)), 1e-5),
    },
    "optimising exponents": {"exponents": _exponents},
    "a cube": {"cube": _cube},
    "a file of orbitals": {"orbitals": _orbital_files},
    "a file of integrals": {"integrals": _integral_files},
    "a trial function": {"QMC": _trial_function},
    "the density at a nucleus": {"density": _contact_density},
    "the field gradient at a nucleus": {
        "field gradient": _beyond(_field_gradient, lambda case: sp.field_gradient_at_nuclei(case.mf), 1e-6)
    },
    "a hyperfine coupling": {
        "hyperfine": _beyond(_hyperfine, lambda case: sp.hyperfine(case.radical.mf), 0.05)
    },
    "a g-tensor": {"g": _g_tensor},
    "a spin-spin coupling": {"J": _beyond(None, lambda case: sp.spin_spin_coupling(case.mf), 0.01)},
    "a polarisability": {"polarisability": _polarisability},
    "a shielding with GIAOs": {"GIAO": _giao},
    "a shielding with one origin": {"one origin": _shielding(False)},
}
CALLS = {name: route for routes in ROUTES.values() for name, route in routes.items()}
AGREES, REFUSED, APART = "agrees", "refused", "cannot be combined"
_REFUSALS = (si.InputError, NotImplementedError)
_BY_PYSCF = "mf is a DFT object|PCM-TDDFT Gradients|Frozen solvent model|TDDFT gradient with NLC"
_OTHER_WORDS = {
    "generalised": "real orbitals of one spin each|DF-GCCSD|DF-GCISD|spin-free X2C",
    "restricted open": "those of ROHF|force of (DF)?ROMP2",
    "Gaussian nuclei": "has point nuclei only",
    "fractional": "cannot hold fractional occupations",
}


def _names_a_cause(case, message):
    """A feature that it has, in that feature's own words or in those of the one check that comes earlier."""
    if re.search(_BY_PYSCF, message):
        return True
    for name in set().union(*(SETUPS[name] for name in case.names)):
        phrase = re.sub(r"\\\{.*?\\\}", ".*", re.escape(FEATURES[name].phrase))
        if re.search(phrase, message) or re.search(_OTHER_WORDS.get(name, phrase), message):
            return True
    return False


def _outcome(case, route):
    try:
        found, expected, tolerance = route(case)
    except _REFUSALS as error:
        return (REFUSED, str(error)) if _names_a_cause(case, str(error)) else ("unnamed refusal", repr(error))
    except Exception as error:
        return (REFUSED, str(error)) if re.search(_BY_PYSCF, str(error)) else ("raw error", repr(error))
    error = np.abs(np.subtract(found, expected)).max()
    return AGREES if error < tolerance else "wrong", f"off by {error:.1e}"


def outcomes(names, calls=CALLS):
    """{call: (verdict, detail)}. Any verdict but AGREES, REFUSED and APART is a fault."""
    if any(len(group & set(names)) > 1 for group in _ONE_OF):
        return dict.fromkeys(calls, (APART, "they exclude each other"))
    with magnified(), tempfile.TemporaryDirectory() as folder:
        try:
            case = Case(names, folder)
        except _REFUSALS as error:
            return dict.fromkeys(calls, (APART, str(error)))
        except Exception as error:
            return dict.fromkeys(calls, ("raw error in the SCF", repr(error)))
        present = {name for name, feature in FEATURES.items() if feature.present(case.mf)}
        if present != set().union(*(SETUPS[name] for name in names)):
            return dict.fromkeys(calls, ("other features", str(sorted(present))))
        return {name: _outcome(case, CALLS[name]) for name in calls}


def faults(found):
    return {call: outcome for call, outcome in found.items() if outcome[0] not in (AGREES, REFUSED, APART)}
