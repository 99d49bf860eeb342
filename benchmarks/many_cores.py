"""A fitted job on two threads and on two Dask workers, and a first job on an empty cache. It needs an idle machine.

Give the folder `src` of another version, and its first job is timed too.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time

import psutil
from common import ROOT, table
from distributed import Client, LocalCluster
from jobs import atoms_of, converged, fitted, in_own_process, peak_gigabytes, seconds_and_gigabytes, slater


def on_workers(name, xc, count):
    """The seconds, those that this thread works, the gigabytes sent between all the processes, and this one's peak."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    with LocalCluster(n_workers=count, **options) as cluster, Client(cluster) as client:

        def now():
            return (
                time.perf_counter(),
                time.thread_time(),
                psutil.net_io_counters(True)["lo"].bytes_sent / 1e9,
            )

        for atoms in (atoms_of("C6H6"), atoms_of(name)):  # the first loads the kernels
            before, mf = now(), slater(atoms, xc, "cSTO-DZ", executor=client.get_executor())
            converged(mf.density_fit(algorithm="grid" if xc == "pbe" else "sparse"))
        return *(after - first for first, after in zip(before, now(), strict=True)), peak_gigabytes()


def gains(turns=2):
    for xc in ("b3lyp", "pbe"):
        job, atoms = functools.partial(fitted, slater, xc, "cSTO-DZ"), atoms_of("caffeine")
        found = [
            [seconds_and_gigabytes(job, atoms, count)[0] for count in (1, 2)]
            + [in_own_process(on_workers, "caffeine", xc, count)[0] for count in (1, 2)]
            for _ in range(turns)
        ]
        thread, threads, worker, workers = map(min, zip(*found, strict=True))
        yield xc.upper(), thread, thread / threads, worker / workers, thread / workers


def first_job(source):
    with tempfile.TemporaryDirectory() as folder:
        job = "scf", ROOT / "examples" / "water.xyz", "-b", "TZP", "-m", "b3lyp", "--density-fit"
        start, settings = time.perf_counter(), {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(source)}
        subprocess.run(
            [sys.executable, "-m", "slaterint", *job],
            env=os.environ | settings,
            check=True,
            capture_output=True,
        )
        return time.perf_counter() - start


def main(others=()):
    header = ["Method", "One thread, s", "Two threads", "Two workers over one", "Two workers over one thread"]
    table("Gains for caffeine in cSTO-DZ", header, gains())
    header = ["Molecule", "s", "The caller works, s", "Traffic, GB", "The caller's peak, GB"]
    table(
        "B3LYP on two workers",
        header,
        [("Cholesterol", *in_own_process(on_workers, "cholesterol", "b3lyp", 2))],
    )
    table(
        "A first fitted B3LYP job",
        ["Source", "s"],
        ((own, first_job(own)) for own in (ROOT / "src", *others)),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
