"""The readers here follow the `casino` package and QMCTorch, and use nothing of the library."""

import math

import h5py
import numpy as np
import pytest
from pyscf import qmmm, scf
from scipy.special import factorial, factorial2

import slaterint as si
from slaterint import pyscf as sp
from slaterint.writers import casino, qmctorch
from slaterint.writers.orbitals import Orbitals

POINTS = np.random.default_rng(0).normal(size=(40, 3))
TITLE = "Number of atoms\nÅ"
MIXED = {
    "Li": [(1, 0, 2.7), (2, 0, 0.7), (3, 1, 1.5), (4, 2, 2.0), (5, 4, 2.2), (4, 0, 2.0)],
    "H": [(1, 0, 1.1), (4, 3, 1.6), (0, [(1, 1.1, 0.4), (2, 2.0, -0.7)]), (1, [(2, 1.3, -2.0)])],
}
WRITERS = pytest.mark.parametrize("write", [sp.write_casino, sp.write_qmctorch])


def polynomials(code, x, y, z):
    """CASINO's, each with the square of its norm times π."""
    rr = x * x + y * y + z * z
    return {
        1: [(1 / 4, x**0)],
        3: [(3 / 4, x), (3 / 4, y), (3 / 4, z)],
        4: [
            (15 / 4, x * y),
            (15 / 4, y * z),
            (15 / 4, z * x),
            (5 / 16, 3 * z * z - rr),
            (15 / 16, x * x - y * y),
        ],
        5: [
            (7 / 16, z * (5 * z * z - 3 * rr)),
            (21 / 32, x * (5 * z * z - rr)),
            (21 / 32, y * (5 * z * z - rr)),
            (105 / 16, z * (x * x - y * y)),
            (105 / 4, x * y * z),
            (35 / 32, x * (x * x - 3 * y * y)),
            (35 / 32, y * (3 * x * x - y * y)),
        ],
        6: [
            (9 / 256, 35 * z**4 - 30 * z * z * rr + 3 * rr * rr),
            (45 / 32, x * z * (7 * z * z - 3 * rr)),
            (45 / 32, y * z * (7 * z * z - 3 * rr)),
            (45 / 64, (x * x - y * y) * (7 * z * z - rr)),
            (45 / 16, x * y * (7 * z * z - rr)),
            (315 / 32, x * z * (x * x - 3 * y * y)),
            (315 / 32, y * z * (3 * x * x - y * y)),
            (315 / 256, x**4 - 6 * x * x * y * y + y**4),
            (315 / 16, x * y * (x * x - y * y)),
        ],
    }[code]


class Stowfn:
    """Finds a field by the start of its heading, and reads whole lines until it has the count."""

    def __init__(self, path):
        self.lines = path.read_text(encoding="ascii").splitlines()

    def after(self, heading):
        (place,) = [k for k, line in enumerate(self.lines) if line.startswith(heading)]
        return (line for line in self.lines[place + 1 :] if not line.startswith("---"))

    def word(self, heading):
        return next(self.after(heading)).strip()

    def numbers(self, heading, count, kind=float):
        lines = self.after(heading) if isinstance(heading, str) else heading
        found, width = [], 20 if kind is float else 10
        while len(found) < count:
            line = next(lines)
            assert 0 < len(line) <= 80 and len(line) % width == 0
            found += [kind(line[k : k + width]) for k in range(0, len(line), width)]
        assert len(found) == count
        return np.array(found)

    def orbitals(self):
        atoms, shells = int(self.word("Number of STO centres")), int(self.word("Number of shells"))
        centres = self.numbers("Position of each centre", 3 * atoms).reshape(-1, 3)
        owners = (
            np.searchsorted(self.numbers("Sequence number", atoms, int), range(1, shells + 1), "right") - 1
        )
        codes, orders = self.numbers("Code for", shells, int), self.numbers("Order of", shells, int)
        functions = []
        for atom, code, order, zeta in zip(
            owners, codes, orders, self.numbers("Exponent", shells), strict=True
        ):
            offsets, n = POINTS - centres[atom], order + max(code - 2, 0) + 1
            r = np.linalg.norm(offsets, axis=1)
            radial = (2 * zeta) ** (n + 0.5) / math.sqrt(math.factorial(2 * n)) * r**order * np.exp(-zeta * r)
            functions += [math.sqrt(c / math.pi) * part * radial for c, part in polynomials(code, *offsets.T)]
        size, lines = int(self.word("Number of basis functions")), self.after("ORBITAL COEFFICIENTS")
        spins = {".false.": 1, ".true.": 2}[self.word("Spin unrestricted")]
        counts = self.numbers("Number of molecular orbitals", spins, int)
        sets = [(self.numbers(lines, count * size).reshape(count, size) @ functions).T for count in counts]
        assert not "".join(lines)
        return sets[0], sets[-1]


def read_qmctorch(path):
    """The fields, and the orbitals as the first and the last electron see them."""
    with h5py.File(path) as file:
        groups = (file["molecule"], file["molecule/basis"])
        data = {name: item[()] for group in groups for name, item in group.items() if name != "basis"}
    powers, zeta = np.transpose([data[f"bas_k{axis}"] for axis in "xyz"]), data["bas_exp"]
    offsets = POINTS[:, None] - np.repeat(data["atom_coords_internal"], data["nshells"], axis=0)
    r, l = np.linalg.norm(offsets, axis=2), powers.sum(axis=1)
    n = l + data["bas_kr"] + 1
    sphere = 4 * np.pi * factorial2(np.maximum(2 * powers - 1, 1)).prod(axis=1) / factorial2(2 * l + 1)
    norms = (sphere * factorial(2 * n) / (2 * zeta) ** (2 * n + 1)) ** -0.5
    assert data["bas_norm"] == pytest.approx(norms, rel=1e-13)
    terms = norms * (offsets**powers).prod(axis=2) * r ** data["bas_kr"] * np.exp(-zeta * r)
    assert data["mos"].shape == (data["nao"], data["nmo"]) and data["nao_per_atom"].sum() == data["nao"]
    if len(set(data["index_ctr"])) == len(
        zeta
    ):  # its values then ignore the weights, but its gradients do not
        assert (data["bas_coeffs"] == 1).all()
    weights = np.broadcast_to(data["bas_coeffs"], (data["nelec"], len(zeta)))
    assert (weights[: data["nup"]] == weights[0]).all() and (weights[data["nup"] :] == weights[-1]).all()
    return data, [terms * row @ data["mos"][data["index_ctr"]] for row in weights[[0, -1]]]


def lithium_hydride(basis="SZ", **options):
    return si.Molecule("Li 0 0.1 0; H 0.6 0.8 1.1", basis, **options)


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
@pytest.mark.parametrize("sets", [1, 2])
def test_every_kind_of_shell(harmonics, sets, tmp_path):
    molecule = lithium_hydride(MIXED, harmonics=harmonics, title=TITLE, charge=1)
    columns = np.random.default_rng(1).normal(size=(len(molecule.basis), 3 * sets))
    columns[5, 0] = -1e-120
    occupations, order = ([0, 1, 2], [2, 1, 0]) if sets == 1 else ([1, 0, 1, 0, 1, 0], [0, 2, 1, 4, 3, 5])
    given = Orbitals(
        columns, np.zeros(3 * sets), np.array(occupations), np.repeat(range(sets), 3), "UHF", (2, 1)
    )
    expected = si.values(molecule.basis, POINTS) @ columns[:, order]

    casino.write_casino(tmp_path / "a", molecule, given, virtuals=True)
    qmctorch.write_qmctorch(tmp_path / "b", molecule, given, -1.0)
    for up, down in (Stowfn(tmp_path / "a").orbitals(), read_qmctorch(tmp_path / "b")[1]):
        assert up == pytest.approx(expected[:, :3], abs=1e-12)
        assert down == pytest.approx(expected[:, -3:], abs=1e-12)
    assert Stowfn(tmp_path / "a").lines[0] == r" Number of atoms \xc5 multiplicity=2"


@pytest.mark.parametrize(
    "kind, options, electrons",
    [
        (sp.RHF, {}, (2, 2)),
        (sp.ROHF, {"spin": 2}, (3, 1)),
        (sp.UHF, {"charge": 1}, (2, 1)),
        (sp.UKS, {"charge": -1}, (3, 2)),
    ],
)
def test_a_calculation(kind, options, electrons, tmp_path):
    molecule = lithium_hydride("DZ", **options)
    mf = kind(molecule).run(follow_instability=False)
    sp.write_casino(mf, tmp_path / "a")
    sp.write_qmctorch(mf, tmp_path / "b")
    file, (data, in_qmctorch) = Stowfn(tmp_path / "a"), read_qmctorch(tmp_path / "b")

    values = si.values(molecule.basis, POINTS)
    densities = [mf.make_rdm1() / 2] * 2 if kind is sp.RHF else mf.make_rdm1()
    for found in (file.orbitals(), in_qmctorch):
        for columns, count, density in zip(found, electrons, densities, strict=True):
            filled = columns[:, :count]
            assert filled @ filled.T == pytest.approx(values @ density @ values.T, abs=1e-12)
    assert file.orbitals()[0].shape[1] == electrons[0] and data["nmo"] == len(molecule.basis)

    assert (
        int(file.word("Number of electrons")) == data["nelec"] == sum(data["atomic_nelec"]) == sum(electrons)
    )
    assert (data["nup"], data["ndown"], data["spin"]) == (*electrons, molecule.spin)
    assert float(file.word("Nuclear repulsion")) == pytest.approx(
        1.5 / math.dist(*molecule.coords), abs=1e-14
    )
    assert list(file.numbers("Atomic numbers", 2, int)) == list(file.numbers("Valence", 2)) == [3, 1]
    assert file.numbers("Atomic positions", 6) == pytest.approx(molecule.coords.ravel(), abs=1e-13)
    assert (data["atom_coords"] == molecule.coords).all() and list(data["atomic_number"]) == [3, 1]
    assert list(data["atoms"].astype("U")) == ["Li", "H"] and data["TotalEnergy"] == mf.e_tot
    assert (data["radial_type"], data["harmonics_type"]) == (b"sto", b"cart")


def test_one_electron(tmp_path):
    mf = sp.UHF(si.Molecule("H 0 0 0", {"H": [(1, 0, 1.0)]})).run()
    sp.write_casino(mf, tmp_path / "a")
    with pytest.warns(UserWarning, match="electrons of both spins"):
        sp.write_qmctorch(mf, tmp_path / "b")
    up, down = Stowfn(tmp_path / "a").orbitals()
    exact = np.exp(-np.linalg.norm(POINTS, axis=1)) / math.sqrt(math.pi)
    assert abs(up[:, 0]) == pytest.approx(exact) and down.shape[1] == 0
    assert abs(read_qmctorch(tmp_path / "b")[1][0][:, 0]) == pytest.approx(exact)


def hydrogen(basis="SZ", **options):
    return sp.RHF(si.Molecule("H 0 0 0; H 0 0 0.74", basis), **options)


REFUSED = {
    "non-integer n = 1.1": lambda: hydrogen({"H": [(0, [(1, 1.0, 1.0), (1.1, 2.0, 0.3)])]}).run(),
    "ghost atoms, and atom 2": lambda: sp.RHF(si.Molecule("He 0 0 0; ghost-H 0 0 1", "SZ")).run(),
    "no place for point charges": lambda: hydrogen(point_charges=([[0, 0, 5]], [0.5])).run(),
    "point charges, so": lambda: qmmm.mm_charge(hydrogen(), [[0, 0, 5]], [0.5]).run(),
    "a solvent": lambda: hydrogen().PCM().run(),
    "fractional occupations": lambda: scf.addons.smearing(hydrogen(), 0.2).run(),
    "occupations hold 2 alpha": lambda: hydrogen().run().set(mo_occ=np.array([2.0, 2.0])),
    "not finite": lambda: hydrogen().run().set(mo_coeff=np.full((2, 2), np.nan)),
    "has not been run": hydrogen,
    "mean-field object": lambda: hydrogen().run().CASCI(2, 2),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause_and_keeps_the_old_file(cause, tmp_path):
    mf, path = REFUSED[cause](), tmp_path / "old"
    path.write_text("old")
    for write in (sp.write_casino, sp.write_qmctorch):
        with pytest.raises(si.InputError, match=cause):
            write(mf, path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_casino_has_no_h_shells():
    with pytest.raises(si.InputError, match="h shells"):
        casino.check(si.Molecule("He 0 0 0", {"He": [(1, 0, 1.7), (6, 5, 2.0)]}))


@WRITERS
def test_a_file_is_replaced_whole_or_not_at_all(write, tmp_path, monkeypatch):
    mf, path = hydrogen().run(), tmp_path / "å b"
    path.write_text("old")
    with monkeypatch.context() as patch, pytest.raises(si.InputError, match="cannot write"):
        patch.setattr("slaterint.writers.trial.expanded", lambda *_: open(tmp_path / "no" / "disk"))  # noqa: SIM115
        write(mf, path)
    assert path.read_text() == "old"
    write(mf, path)
    assert b"slaterint" in path.read_bytes() and list(tmp_path.iterdir()) == [path]


def test_command_line(command, tmp_path):
    (tmp_path / "li.xyz").write_text("Li 0 0 0\n")
    status, out, _ = command("scf", "li.xyz", "-b", "DZ", "--cusp", "--casino", "a", "--qmctorch", "b")
    assert status == 0 and out.endswith("Wrote a\nWrote b\n")
    for here, there in zip(Stowfn(tmp_path / "a").orbitals(), read_qmctorch(tmp_path / "b")[1], strict=True):
        assert here == pytest.approx(there[:, : here.shape[1]], abs=1e-12)


@pytest.mark.parametrize("flag", ["--casino", "--qmctorch"])
@pytest.mark.parametrize(
    "atoms, options, cause",
    [
        ("He 0 0 0", ["a", "--solvent", "water"], "a solvent"),
        ("He 0 0 0\n@He 0 0 2", ["a"], "ghost"),
        ("He 0 0 0", ["no/a"], "no folder"),
        ("He 0 0 0", ["in.xyz"], "already an input"),
    ],
)
def test_the_command_refuses_before_the_scf(command, tmp_path, flag, atoms, options, cause):
    (tmp_path / "in.xyz").write_text(f"{atoms}\n")
    status, out, err = command("scf", "in.xyz", "-b", "SZ", flag, *options)
    assert status and not out and cause in err
