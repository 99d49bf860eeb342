"""The option `--scheduler`, which sends a command's work to a Dask cluster or to the ranks of an MPI job."""

import json
import logging
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slaterint.errors import InputError
from slaterint.runtime.extras import require

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # a batch system may start the workers later


def add_option(group: Any) -> None:
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on a cluster: a Dask scheduler's address (tcp://host:8786) or its scheduler file; or mpi, under "
        "`mpiexec python -m mpi4py.futures -m slaterint`",
    )


def _address_in(given: str) -> str:
    """Dask itself would wait for ever for a file that is missing or broken."""
    if ":" in given and not os.path.exists(given):
        return given
    try:
        return str(json.loads(Path(given).read_bytes())["address"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"--scheduler takes an address such as tcp://host:8786, Dask's scheduler file or mpi, not {given!r:.200}"
        ) from None


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    distributed, place = require("distributed", "cluster", "--scheduler"), _address_in(address)
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = distributed.Client(place, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            _wait_for_worker(client, address)
        try:
            yield client.get_executor()
        except distributed.KilledWorker as error:
            raise InputError(
                f"the cluster's workers keep dying, perhaps for lack of memory: {error}"
            ) from None


def _wait_for_worker(client: Any, address: str) -> None:
    print(f"slaterint: waiting for a worker at {address}", file=sys.stderr, flush=True)
    try:
        client.submit(int, pure=False).result(
            _WORKER_SECONDS
        )  # an adaptive cluster starts one only for a task
    except TimeoutError:
        raise InputError(f"no worker has joined {address} in {_WORKER_SECONDS} s") from None


@contextmanager
def connected(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
    elif address.lower() == "mpi":
        with require("mpi4py.futures", "mpi", "--scheduler mpi").MPIPoolExecutor(use_pkl5=True) as executor:
            yield executor
    else:
        with _dask(address) as executor:
            yield executor
