from pathlib import Path

import pytest
import trexio
from pyscf.tools import fcidump
from references import EXAMPLES

STORED = Path(__file__).parents[1] / "stored" / "b531237" / "water.molden"


def energy(output):
    return float(next(line for line in output.splitlines() if line.startswith("Energy")).split()[1])


def test_a_chain_of_formats_keeps_the_determinant(command):
    energies, source = [], STORED
    for target in ("stowfn.data", "a.h5", "stowfn.molden", "FCIDUMP"):
        status, output, errors = command("convert", source, target, "--energy")
        assert (status, errors) == (0, "") and output.endswith(f"Wrote {target}\n")
        energies, source = [*energies, energy(output)], target
    assert energies == pytest.approx([energies[0]] * 4, abs=1e-9)
    assert fcidump.read("FCIDUMP", verbose=False)["NORB"] == 7
    assert command("convert", "a.h5", "b.hdf5", "--to", "qmctorch")[0] == 0


def test_integrals_in_trexio(command):
    command("convert", STORED, "a.h5", "--trexio-integrals", "ao")
    flags = "--trexio", "b.h5", "--trexio-integrals", "mo", "--trexio-cholesky", "1e-4"
    command("scf", EXAMPLES / "water.xyz", "-b", "SZ", *flags)
    with trexio.File("a.h5", "r", trexio.TREXIO_HDF5) as a, trexio.File("b.h5", "r", trexio.TREXIO_HDF5) as b:
        assert trexio.has_ao_2e_int_eri(a) and not trexio.has_mo_2e_int(a)
        assert 7 < trexio.read_mo_2e_int_eri_cholesky_num(b) < 28 and not trexio.has_ao_2e_int(b)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("convert", STORED, "a.hdf5"), "choose one with --to"),
        (("convert", STORED, STORED), "is the input of this command"),
        (("convert", "none", "a.molden"), "cannot read none"),
        (("convert", EXAMPLES / "water.xyz", "a.molden"), "is not a stowfn.data, TREXIO or Molden file"),
        (("convert", STORED, "a.molden", "--spin", "2"), "give spin 0, not 2"),
        (("convert", STORED, "a.molden", "--trexio-integrals", "ao"), "unless a TREXIO file is written"),
        (
            ("scf", EXAMPLES / "water.xyz", "-b", "SZ", "--trexio", "a.h5", "--trexio-cholesky"),
            "has no effect",
        ),
    ],
)
def test_refusals(command, arguments, message):
    status, output, errors = command(*arguments)
    assert (status, output) == (1, "") and message in errors
    assert not list(Path().iterdir())
