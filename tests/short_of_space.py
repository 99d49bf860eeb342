"""Runs every job that writes a file under limits on the size of files, and prints what each left behind, as JSON.

It is a program of its own, since such a limit holds for a whole process, and a crash must not end the tests.
"""

import contextlib
import gc
import io
import json
import resource
import sys
import tempfile
import warnings
from pathlib import Path

from pyscf import ao2mo, gto, lib, mcscf, scf

import slaterint as si
from slaterint.cli import main
from slaterint.pyscf import RHF, UHF

SCF = "scf ../in.xyz -b DZ"
COMMANDS = {
    "out.npz": "integrals ../in.xyz -b DZ -o",
    "out.json": f"{SCF} --json",
    "out.h5": f"{SCF} --trexio",
    "integrals.h5": f"{SCF} --trexio-integrals both --trexio",
    "qmctorch.h5": f"{SCF} --qmctorch",
    "out.molden": f"{SCF} --molden",
    "stowfn.data": f"{SCF} --casino",
    "FCIDUMP": f"{SCF} --fcidump",
    "out.cube": "cube ../in.xyz -b SZ --points 5 -o",
    "out.xyz": "optimize ../in.xyz -b SZ -o",
    "path.xyz": "optimize ../in.xyz -b SZ -o ../last.xyz --trajectory",
    "out.pdf": "cube ../in.xyz -b SZ --points 2 -o ../small.cube --plot",
    "basis.json": "basis write DZ H -o",
    "H": "basis write DZ H -o",
}


def hydrogen(basis="DZ"):
    return si.Molecule("H 0 0 0; H 0 0 0.8", basis)


def saving(path, kind=RHF):
    return kind(hydrogen()).set(chkfile=path)


NAMED = {
    "dump.chk": lambda path: RHF(hydrogen()).run(chkfile=None).dump_chk(path),
    "ccsd.chk": lambda path: (
        RHF(hydrogen()).run(chkfile=None).CCSD().run(chkfile=path, incore_complete=True).dump_chk()
    ),
    "ao2mo.h5": lambda path: ao2mo.kernel((mf := RHF(hydrogen()).run(chkfile=None)).mol, mf.mo_coeff, path),
}
CHECKPOINTS = {
    "scf": lambda path: saving(path).run().e_tot,
    "default": lambda _: RHF(hydrogen()).run().e_tot,
    "no cycles": lambda path: saving(path).run(max_cycle=0).e_tot,
    "smearing": lambda path: scf.addons.smearing(saving(path, UHF), 0.01).run().e_tot,
    "newton": lambda path: saving(path).newton().run().e_tot,
    "casscf": lambda path: mcscf.CASSCF(saving(path).run(), 2, 2).run(chkfile=path).e_tot,
    "tda": lambda path: saving(path).run().TDA().run(nstates=1).e[0],
}
TEMPORARY = {
    "fitted ccsd": lambda _: RHF(hydrogen("TZP")).density_fit().run(chkfile=None).CCSD().run().e_tot,
    "fitted uccsd": lambda _: UHF(hydrogen()).density_fit().run(chkfile=None).CCSD().run().e_tot,
    "fitted casscf": lambda _: (
        mcscf.CASSCF(RHF(hydrogen()).density_fit().run(chkfile=None), 2, 2).run().e_tot
    ),
    "fit": lambda _: RHF(hydrogen()).set(max_memory=1).density_fit().run(chkfile=None).e_tot,
    "cholesky": lambda _: si.cholesky(hydrogen().basis, max_memory=0).sum(),
}


@contextlib.contextmanager
def limited(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (before[0] if size is None else size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents():
    return {str(path): path.is_dir() or path.read_bytes() for path in Path().rglob("*")}


def attempt(job, name, size):
    before, found = contents(), {"value": None, "error": ""}
    with limited(size), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", si.BasisWarning)
        try:
            value = job(name)
            found["value"] = value if isinstance(value, float) else None
        except si.InputError as error:
            found["error"] = str(error)
        gc.collect(1)
    if size is not None and contents() != before:
        gc.collect()  # a temporary file goes with its owner
    return found | {"warnings": [str(own.message) for own in caught], "unchanged": contents() == before}


def as_command(line):
    def run(name):
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            status = main([*line.split(), name])
        assert not status or f"Wrote {name}" not in out.getvalue()
        if status:
            raise si.InputError(err.getvalue())

    return run


def everything():
    """For each job: its run with no limit, then those with too little room for the file that is there by then."""
    results = {}
    for name, job in ({name: as_command(line) for name, line in COMMANDS.items()} | NAMED).items():
        results[name] = [attempt(job, name, None)]
        size = Path(name).stat().st_size
        # A picture is slow to draw, and a trajectory is replaced as soon as its first step fits.
        limits = {"out.pdf": [size // 2], "path.xyz": [50]}.get(name, [0, size // 2, size - 20])
        results[name] += [attempt(job, name, limit) for limit in limits]
    for name, job in CHECKPOINTS.items():
        results[name] = [attempt(job, f"{name}.chk", limit) for limit in (None, 0, 1000)]
    for name, job in TEMPORARY.items():
        limits = (None, 0, 30_720) if "ccsd" in name else (None, 0, 1000)
        results[name] = [attempt(job, name, limit) for limit in limits]
    folder = as_command("basis write DZ H Au -o")
    Path("old").mkdir()
    Path("old/H").write_text("old")
    results["folder"] = [attempt(folder, name, 300) for name in ("old", "new/deep")]
    return results


if __name__ == "__main__":
    sys.dont_write_bytecode, gto.Mole.verbose = True, 0
    Path("in.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.8\n")
    Path("work").mkdir()
    with contextlib.chdir("work"):
        tempfile.tempdir = lib.param.TMPDIR = str(Path.cwd())
        print(json.dumps(everything()))
