"""SCFs, forces and frequencies on Dask and on MPI, against the same in this process."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.guess import two_level
from slaterint.pyscf.jk import sizes
from slaterint.runtime.shares import LocalShares

RADICAL = si.Molecule("N 0 0 0; H 0.1 0.8 0.6; H 0 -0.85 0.62", "cSTO-DZ", spin=1)
WAYS = [("pbe0", "sparse"), ("pbe", "grid")]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(sizes, "_LEAST_ON_CLUSTER", 0)
    monkeypatch.setattr(two_level, "LEAST_FUNCTIONS", 0)


def job(xc, algorithm, executor=None):
    mf = sp.UKS(RADICAL, xc, executor=executor).density_fit(algorithm=algorithm)
    mf.grids.level = 1
    return mf.set(verbose=0, follow_instability=False, conv_tol=1e-11, conv_tol_grad=1e-7)


@pytest.mark.parametrize("xc, algorithm", WAYS)
def test_the_workers_keep_the_data(client, as_if_large, xc, algorithm):
    remote, local = job(xc, algorithm, client.get_executor()).PCM().run(), job(xc, algorithm).PCM().run()
    assert remote.e_tot == pytest.approx(local.e_tot, abs=1e-10)
    assert remote.Gradients().kernel() == pytest.approx(local.Gradients().kernel(), abs=2e-7)
    assert vars(remote.with_df)["_cderi"] is None
    factor = remote.with_df._kept.get("sparse")
    assert factor is None if algorithm == "grid" else not isinstance(factor.shares, LocalShares)


def test_a_lost_share_is_made_again(client, as_if_large):
    def kill(now):
        if now["cycle"] == 2:
            next(iter(client.cluster.workers.values())).process.process._process.kill()

    before = set(client.nthreads())
    energies = [
        job(*WAYS[0], client.get_executor()).run(callback=own).e_tot for own in (lambda _: None, kill)
    ]
    assert before - set(client.nthreads()) and energies[0] == energies[1]
    client.wait_for_workers(2)


def test_displacements_go_to_the_executor(client):
    class Counting(ThreadPoolExecutor):
        names = []

        def submit(self, function, *arguments):
            self.names.append(function.__name__)
            return super().submit(function, *arguments)

    def frequencies(executor, method=lambda mf: mf):
        mf = sp.RHF(si.Molecule("H 0 0 0; H 0 0.1 0.8", "DZ"), executor=executor).run(verbose=0)
        with pytest.warns(UserWarning, match="stationary|correlation"):
            return sp.frequencies(method(mf))

    expected = frequencies(None)
    with Counting(2) as pool:
        assert frequencies(pool) == pytest.approx(expected, abs=1e-3)
        assert pool.names.count("_remote_point") == 2
        # A lambda cannot be pickled.
        assert frequencies(pool, lambda mf: mf.set(callback=lambda _: None)) == pytest.approx(
            expected, abs=1e-3
        )
    for method in (lambda mf: mf.MP2(), lambda mf: mf.CASSCF(2, 2), lambda mf: mf.density_fit().PCM()):
        assert frequencies(client.get_executor(), method) == pytest.approx(
            frequencies(None, method), abs=0.05
        )


def test_commands_take_a_scheduler(client, command, tmp_path):
    arguments = "scf", EXAMPLES / "water.xyz", "-b", "DZ", "--json"
    expected = json.loads(command(*arguments)[1])["energy"]
    (tmp_path / "scheduler.json").write_text(
        json.dumps({"type": "Scheduler", "address": client.scheduler.address})
    )
    for address in client.scheduler.address, "scheduler.json":
        before = client.cluster.scheduler.n_tasks
        assert json.loads(command(*arguments, "--scheduler", address)[1])["energy"] == pytest.approx(
            expected, abs=1e-11
        )
        assert client.cluster.scheduler.n_tasks > before
    assert command("integrals", *arguments[1:4], "--scheduler", client.scheduler.address)[0] == 0


def test_a_wrong_scheduler_is_named(command, monkeypatch):
    monkeypatch.setattr("slaterint.cli.scheduler._CONNECT_SECONDS", 0.5)
    Path("empty.json").write_text("")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for address in f"tcp://127.0.0.1:{silent.getsockname()[1]}", "nowhere.json", "empty.json", "what://x":
            status, _, errors = command("scf", EXAMPLES / "water.xyz", "--scheduler", address)
            assert status == 1 and address in errors and errors.count("\n") == 1


def test_mpi(command):
    arguments = ["scf", str(EXAMPLES / "benzene.xyz"), "-b", "cSTO-DZ", "--density-fit", "--json"]
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", "3", sys.executable, "-m", "mpi4py.futures"]
    run = subprocess.run(
        [*launcher, "-m", "slaterint", *arguments, "--scheduler", "mpi"], capture_output=True, timeout=600
    )
    assert run.returncode == 0, run.stderr
    found, expected = (json.loads(own)["energy"] for own in (run.stdout, command(*arguments)[1]))
    assert np.isclose(found, expected, rtol=0, atol=1e-8)
