"""We keep to the cores and memory that a batch job is given, and leave Numba's threads alone."""

import json
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numba
import psutil
import pytest

from slaterint.runtime import cgroups, cores, parallel
from slaterint.runtime.memory import free_memory

GB = 2**30
V2_MOUNT = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"


def unlimited(environment):
    starts = ("SLURM_", "PBS_", "LSB_", "OMP_", "NCPUS", "NSLOTS")
    return {k: v for k, v in environment.items() if not k.startswith(starts) and "_NUM_THREADS" not in k}


@pytest.fixture
def node(tmp_path, monkeypatch):
    """A node of 64 cores and 100 GB, on which we hold 1 GB. Call it with its files, and variables."""
    for name in set(os.environ) - set(unlimited(os.environ)):
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=GB, vms=GB))
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)

    def build(files=None, **variables):
        for name, text in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        cores._quota.cache_clear()

    yield build
    cores._quota.cache_clear()


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 64),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"OMP_NUM_THREADS": " 3 "}, 3),
        ({"OMP_NUM_THREADS": "128"}, 64),
        ({"OMP_NUM_THREADS": "8", "SLURM_CPUS_PER_TASK": "6", "SLURM_CPUS_ON_NODE": "12"}, 6),
        ({"OMP_NUM_THREADS": "", "NSLOTS": "0", "NCPUS": "all", "PBS_NP": "-1"}, 64),
        ({"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "5"}, 5),
        *(({name: "7"}, 7) for name in ("NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")),
    ],
)
def test_variables_limit_the_cores(node, variables, expected):
    node(**variables)
    assert cores.allowed() == expected


def test_version_2_groups(node):
    node(
        {
            "proc/self/cgroup": "0::/slurm/job/step",
            "proc/self/mountinfo": V2_MOUNT,
            "sys/fs/cgroup/slurm/cpu.max": "800000 100000",
            "sys/fs/cgroup/slurm/job/cpu.max": "125000 50000",
            "sys/fs/cgroup/slurm/job/memory.max": 8 * GB,
            "sys/fs/cgroup/slurm/job/memory.stat": f"anon {2 * GB}\nfile {5 * GB}\nshmem {GB}",
            "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000",
            "sys/fs/cgroup/slurm/job/step/memory.max": "max",
            "sys/fs/cgroup/slurm/other/cpu.max": "100000 100000",
            "sys/fs/cgroup/slurm/other/memory.max": GB,
        }
    )
    assert (cores.allowed(), free_memory()) == (3, 5 * GB)


def test_version_1_groups_mounted_from_below_the_root(node):
    node(
        {
            "proc/self/cgroup": "4:memory:/pod/a:b\n3:cpu,cpuacct:/pod/a:b\n2:cpuset:/\n0::/",
            "proc/self/mountinfo": "1 0 0:1 /pod /my\\040groups/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
            "2 0 0:2 /pod /my\\040groups/memory rw - cgroup cgroup rw,memory",
            "my groups/cpu/cpu.cfs_quota_us": -1,
            "my groups/cpu/cpu.cfs_period_us": 100000,
            "my groups/cpu/a:b/cpu.cfs_quota_us": 50000,
            "my groups/cpu/a:b/cpu.cfs_period_us": 100000,
            "my groups/memory/memory.limit_in_bytes": 4 * GB,
            "my groups/memory/a:b/memory.limit_in_bytes": 9223372036854771712,
        }
    )
    assert (cores.allowed(), free_memory()) == (1, 3 * GB)


def test_a_limit_on_a_group_that_a_container_cannot_see(node):
    node({"sys/fs/cgroup/memory/memory.stat": f"hierarchical_memory_limit {6 * GB}\ntotal_rss {2 * GB}"})
    assert free_memory() == 4 * GB


@pytest.mark.parametrize(
    ("variables", "gigabytes"),
    [
        ({"SLURM_MEM_PER_NODE": "4096"}, 3),
        ({"SLURM_MEM_PER_NODE": "4G"}, 3),
        ({"SLURM_MEM_PER_NODE": "0"}, 100),
        ({"SLURM_MEM_PER_NODE": "512"}, 0),
        ({"SLURM_MEM_PER_CPU": "2048", "SLURM_CPUS_PER_TASK": "3"}, 5),
    ],
)
def test_slurm_limits_the_memory(node, variables, gigabytes):
    node(**variables)
    assert free_memory() == gigabytes * GB


def test_libraries_keep_a_lower_limit_of_their_own(node):
    node(SLURM_CPUS_PER_TASK="4", OMP_NUM_THREADS="16", MKL_NUM_THREADS="2")
    before = dict(os.environ)
    with cores.limiting_libraries():
        assert [os.environ[f"{name}_NUM_THREADS"] for name in ("OMP", "OPENBLAS", "MKL")] == ["4", "4", "2"]
    assert dict(os.environ) == before


def test_set_num_threads_wins_and_the_other_tests_have_several_threads():
    def threads_used():
        count = parallel.thread_count()
        meeting, names = threading.Barrier(count, timeout=60), set()

        def task():
            meeting.wait()
            return threading.get_ident()

        parallel.run("", task, lambda _: (), list(range(count)), lambda _, name: names.add(name))
        return len(names)

    most = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert threads_used() == 1
    finally:
        numba.set_num_threads(most)
    assert threads_used() == int(os.environ["NUMBA_NUM_THREADS"])


def run(program, *arguments, **variables):
    environment = unlimited(os.environ) | variables
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_the_command_passes_its_limit_to_openmp_and_blas(tmp_path):
    program = """
import sys, threading, threadpoolctl
from slaterint.cli import main
assert main(["scf", sys.argv[1], "--basis", "DZ"]) == 0
from pyscf import lib
pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
ours = sum(thread.name.startswith("slaterint") for thread in threading.enumerate())
print([lib.num_threads(), max(pools), ours])
"""
    (tmp_path / "h2.xyz").write_text("H 0 0 0\nH 0 0 0.74\n")
    assert run(program, tmp_path / "h2.xyz", SLURM_CPUS_PER_TASK="1") == [1, 1, 0]


def test_a_forked_child_may_run_parallel_numba_code():
    program = """
import os, numba, numpy as np, slaterint as si
si.potential(si.Molecule("H 0 0 0; H 0 0 1", "DZ").basis, np.ones((2000, 3)))
try:
    raise SystemExit(f"the {numba.threading_layer()} layer was started")
except ValueError:
    pass
if not os.fork():
    os._exit(int(numba.njit(parallel=True)(lambda x: x.sum())(np.ones(7))))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert run(program, NUMBA_NUM_THREADS="2") == 7
