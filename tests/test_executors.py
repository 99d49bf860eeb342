import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from references import EXAMPLES

import slaterint as si
from slaterint.pyscf import RHF

WATER = si.Molecule.from_file(EXAMPLES / "water.xyz", "DZ")
BASIS, POINTS, DENSITY = WATER.basis, np.random.default_rng(0).normal(size=(1500, 3)), np.ones((14, 14))
JOBS = {
    "potential": lambda **options: si.potential(BASIS, POINTS, **options),
    "nuclear_attraction": lambda **options: si.nuclear_attraction(BASIS, POINTS, POINTS[:, 0], **options),
    "field": lambda **options: si.field(BASIS, POINTS[:20], **options),
    "electrostatic_potential": lambda **options: si.electrostatic_potential(
        BASIS, DENSITY, POINTS, **options
    ),
    "electron_repulsion": lambda **options: si.electron_repulsion(BASIS, "s8", **options),
    "coulomb_exchange": lambda **options: si.coulomb_exchange(BASIS, DENSITY, **options),
    "cholesky": lambda **options: si.cholesky(BASIS, **options),
    "three_index": lambda **options: si.three_index(BASIS, si.auxiliary_shells(BASIS), **options),
    "fitted forces": lambda **options: (
        RHF(WATER, **options).density_fit().run(verbose=0).Gradients().kernel()
    ),
}


@pytest.fixture(scope="module")
def local():
    return {name: job() for name, job in JOBS.items()}


@pytest.fixture(scope="module")
def client(local):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("name", JOBS)
def test_dask_gives_the_same_bits(local, client, name):
    assert np.array_equal(JOBS[name](executor=client.get_executor()), local[name])


def test_a_worker_may_be_lost_midway(client):
    class Sabotaged:
        """Kills a worker process, with tasks in its queue, once some results are in."""

        def __init__(self):
            self.inner, self.futures = client.get_executor(), []

        def submit(self, *task):
            self.futures.append(self.inner.submit(*task))
            if len(self.futures) == 15:
                self.futures[0].result()
                next(iter(client.cluster.workers.values())).process.process._process.kill()
            return self.futures[-1]

    before = set(client.nthreads())
    basis = si.Molecule.from_file(EXAMPLES / "water.xyz", "TZP").basis
    assert np.array_equal(
        si.electron_repulsion(basis, "s8", executor=Sabotaged()), si.electron_repulsion(basis, "s8")
    )
    assert before - set(client.nthreads())


@pytest.mark.parametrize("name", JOBS)
def test_a_failed_task_raises(name):
    class Failing(ThreadPoolExecutor):
        def submit(self, *task):
            return super().submit(*task) if next(count) else super().submit(divmod, 1, 0)

    count = itertools.count()
    with Failing(2) as executor, pytest.raises(ZeroDivisionError):
        JOBS[name](executor=executor)


def attraction():
    return JOBS["nuclear_attraction"]()


def test_a_forked_child_starts_threads_of_its_own(local):
    context = multiprocessing.get_context("fork")
    results = context.Queue()
    child = context.Process(target=lambda: results.put(attraction()), daemon=True)
    child.start()
    assert np.array_equal(results.get(timeout=60), local["nuclear_attraction"])


def test_a_process_pool(local):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert np.array_equal(JOBS["potential"](executor=executor), local["potential"])


def test_something_else_is_refused():
    with pytest.raises(si.InputError, match="concurrent.futures.Executor"):
        JOBS["potential"](executor=4)
