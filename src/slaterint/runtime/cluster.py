"""Shares on the workers of a Dask or an MPI executor, one for each. Other executors cannot say where a task runs."""

import itertools
import operator
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol

import numpy as np

from slaterint.runtime import progress
from slaterint.runtime.blas import serial_blas
from slaterint.runtime.shares import Shares


class RemoteShares(Shares, Protocol):
    def derived(self, label: str, function: Callable[..., Any], *common: Any) -> "RemoteShares": ...

    def exchanged(self) -> "RemoteShares":
        """Each share is a list of pieces. New share k lists every piece k, sent from worker to worker."""


class Cluster(NamedTuple):
    workers: int
    place: Callable[[list[Any]], RemoteShares]  # sends one item to each worker


def usable(value: Any) -> Any:
    """Tuples or lists of arrays, perhaps from another process. Numba would compile anew for a read-only one."""
    if isinstance(value, np.ndarray):
        return value if value.flags.carray else np.array(value, order="C")
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(usable, value))
    return type(value)(map(usable, value)) if type(value) in (list, tuple) else value


def _applied(function: Callable[..., Any], share: Any, common: tuple) -> Any:
    with serial_blas():
        return function(usable(share), *usable(common))


class _Sealed:
    """Dask would search a tuple or a list for futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _listed(*pieces: Any) -> list[Any]:
    return list(pieces)


class _OnDask:
    """The scheduler remembers how each share was made, and so makes a lost one again."""

    def __init__(self, client: Any, homes: list[str], futures: list[Any]) -> None:
        self._client, self._homes, self._futures = client, homes, futures

    def _submit(self, share: int, function: Callable[..., Any], *arguments: Any) -> Any:
        import dask

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return self._client.submit(
                function, *arguments, pure=False, workers=[self._homes[share]], allow_other_workers=True
            )

    def _send(self, share: int, value: Any) -> Any:
        """As a task: scattered data could not be made again."""
        return self._submit(share, operator.attrgetter("value"), _Sealed(value))

    def _with(self, futures: list[Any]) -> "_OnDask":
        return _OnDask(self._client, self._homes, futures)

    def placed(self, items: list[Any]) -> "_OnDask":
        return self._with([self._send(k, item) for k, item in enumerate(items)])

    def derived(self, label: str, function: Callable[..., Any], *common: Any) -> "_OnDask":
        sent = self._send(0, common)  # once: the workers fetch it from each other
        return self._with(
            [self._submit(k, _applied, function, own, sent) for k, own in enumerate(self._futures)]
        )

    def each(
        self, label: str, function: Callable[..., Any], collect: Callable[[Any], None], *common: Any
    ) -> None:
        futures = self.derived(label, function, *common)._futures
        try:
            for future in progress.track(futures, label, len(futures)):
                collect(usable(future.result()))
        finally:
            for future in futures:
                future.release()

    def exchanged(self) -> "_OnDask":
        def pieces(k: int) -> list[Any]:
            return [self._submit(j, operator.itemgetter(k), own) for j, own in enumerate(self._futures)]

        return self._with([self._submit(k, _listed, *pieces(k)) for k in range(len(self._futures))])


_held: dict[int, tuple[int, Any]] = {}  # on an MPI worker, by key: the number of its share, and the share
_keys, _turn = itertools.count(), threading.Lock()
_unwanted: weakref.WeakKeyDictionary[Executor, list[int]] = weakref.WeakKeyDictionary()


def _on_rank(
    step: Callable[..., tuple[int, Any]], arguments: tuple, key: int | None, unwanted: list[int]
) -> Any:
    """The barrier holds each worker until all have a task, so each gets one. The result is kept under `key`."""
    from mpi4py.futures import get_comm_workers

    get_comm_workers().Barrier()
    for old in unwanted:
        _held.pop(old, None)
    found = step(*arguments)
    if key is None:
        return found
    _held[key] = found
    return found[0], None


def _apply_held(key: int, function: Callable[..., Any], common: tuple) -> tuple[int, Any]:
    return _held[key][0], _applied(function, _held[key][1], common)


def _exchange_held(key: int) -> tuple[int, Any]:
    from mpi4py.futures import get_comm_workers
    from mpi4py.util import pkl5

    workers, (number, pieces) = pkl5.Intracomm(get_comm_workers()), _held[key]
    numbers = workers.allgather(number)
    received = workers.alltoall([pieces[k] for k in numbers])
    return number, [received[rank] for rank in np.argsort(numbers)]


class _OnMPI:
    """MPI ends the whole job when a rank is lost."""

    def __init__(self, executor: Any) -> None:
        self._executor, self._key = executor, next(_keys)
        weakref.finalize(self, _unwanted.setdefault(executor, []).append, self._key)

    def _run(self, step: Callable[..., Any], arguments: list[tuple], key: int | None) -> list[Any]:
        with _turn:
            waiting = _unwanted[self._executor]
            unwanted = [waiting.pop() for _ in range(len(waiting))]
            futures = [self._executor.submit(_on_rank, step, own, key, unwanted) for own in arguments]
        return [
            usable(own) for _, own in sorted((one.result() for one in futures), key=operator.itemgetter(0))
        ]

    def _made_by(self, step: Callable[..., Any], arguments: list[tuple]) -> "_OnMPI":
        made = _OnMPI(self._executor)
        self._run(step, arguments, made._key)
        return made

    def _for_all(self, *arguments: Any) -> list[tuple]:
        return [(self._key, *arguments)] * self._executor.num_workers

    def placed(self, items: list[Any]) -> "_OnMPI":
        return self._made_by(_listed, list(enumerate(items)))

    def derived(self, label: str, function: Callable[..., Any], *common: Any) -> "_OnMPI":
        return self._made_by(_apply_held, self._for_all(function, common))

    def each(
        self, label: str, function: Callable[..., Any], collect: Callable[[Any], None], *common: Any
    ) -> None:
        for result in self._run(_apply_held, self._for_all(function, common), None):
            collect(result)

    def exchanged(self) -> "_OnMPI":
        return self._made_by(_exchange_held, self._for_all())


def _is_a(executor: object, module: str, name: str) -> bool:
    return isinstance(executor, getattr(sys.modules.get(module), name, ()))


def keeps_shares(executor: Executor | None) -> bool:
    return _is_a(executor, "distributed.cfexecutor", "ClientExecutor") or _is_a(
        executor, "mpi4py.futures", "MPIPoolExecutor"
    )


def cluster_of(executor: Any) -> Cluster | None:
    """The workers as they are now, where each of Dask's threads counts as one; or None for any other executor."""
    if not keeps_shares(executor):
        return None
    if hasattr(executor, "num_workers"):
        return Cluster(executor.num_workers, _OnMPI(executor).placed)
    client = executor._client
    while not (threads := client.nthreads()):
        client.submit(int, pure=False).result()  # an adaptive cluster starts a worker only for a task
    homes = [address for address, count in threads.items() for _ in range(count)]
    return Cluster(len(homes), _OnDask(client, homes, []).placed)
