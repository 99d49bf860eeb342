"""What a job says before it starts."""

import io

import numpy as np
import pytest
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.guess import states
from slaterint.pyscf.scf import cost

CHOLESTEROL = EXAMPLES / "cholesterol.xyz"


class Started(Exception):
    pass


@pytest.fixture(autouse=True)
def stop_at_the_start(monkeypatch):
    def start(*_):
        raise Started

    monkeypatch.setattr(states, "find_state", start)
    monkeypatch.setattr(cost, "free_memory", lambda: 16e9)
    monkeypatch.setattr(cost.parallel, "thread_count", lambda: 1)


def said(mf):
    with pytest.raises(Started):
        mf.set(stdout=(log := io.StringIO()), verbose=3).run()
    return log.getvalue()


def test_a_long_job_names_the_faster_way_once():
    molecule = si.Molecule.from_file(CHOLESTEROL, "cSTO-DZ")
    assert "With density_fit()" in said(mf := sp.RHF(molecule)) and not said(mf)
    text = said(sp.RKS(molecule, "b3lyp").density_fit())
    assert "seconds on 1 core" in text and "without exact exchange" in text
    assert not said(sp.RHF(si.Molecule.from_file(EXAMPLES / "benzene.xyz", "cSTO-DZ")).density_fit())


def test_a_slower_way_is_not_named():
    mf = sp.RKS(si.Molecule.from_file(EXAMPLES / "acetaldehyde.xyz", "cSTO-TZ"), "pbe0").density_fit()
    text = cost.notice(mf, cost.estimate(mf), times=100)
    assert "A smaller basis" in text and "exact exchange" not in text


def test_what_cannot_fit_is_refused():
    block = si.Molecule([("Ne", 3.0 * np.array(place)) for place in np.ndindex(10, 10, 10)], "cSTO-TZ")
    with pytest.raises(si.InputError, match="GB of memory, and 16 GB is free"):
        sp.RKS(block, "pbe").density_fit().run(verbose=0)
    with pytest.raises(si.InputError, match="without exact exchange"):
        sp.RHF(si.Molecule.from_file(CHOLESTEROL, "cSTO-QZ")).density_fit(algorithm="sparse").run(verbose=0)


def test_a_file_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(cost.shutil, "disk_usage", lambda _: type("Disk", (), {"free": 1e9}))
    with pytest.raises(si.InputError, match="PYSCF_TMPDIR"):
        sp.RHF(si.Molecule.from_file(CHOLESTEROL, "cSTO-DZ")).set(max_memory=1000).density_fit().run(
            verbose=0
        )


def test_commands(command, capsys):
    status, _, errors = command("scf", CHOLESTEROL, "-b", "cc-cSTO-DZ", "-m", "ccsd")
    assert status == 1 and "GB of memory" in errors and errors.count("\n") == 1
    with pytest.raises(Started):
        command("frequencies", EXAMPLES / "caffeine.xyz", "-b", "cSTO-DZ", "--json")
    output, errors = capsys.readouterr()
    assert (
        not output and "slaterint: note: this job will take roughly" in errors and "--density-fit" in errors
    )
