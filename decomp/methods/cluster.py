"""Lanes on a Dask cluster. A lane's state stays on its worker, and is built again if that worker is lost."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from decomp.errors import InputError
from decomp.methods.search import Search, Stopped
from decomp.solvers import Unavailable

try:
    import distributed
except ImportError:
    raise InputError('solver.cluster: this needs Dask (in a clone: pip install ".[dask]")') from None

WAIT_SECONDS = 60
"""For a cluster that has no workers."""
_LANES: dict[str, "_Resident"] = {}
"""On a worker: the lanes that live there."""


@contextmanager
def connect(cluster: str, local_workers: int) -> Iterator[Any]:
    """A client of the scheduler at an address, or of a new `local` cluster."""
    with ExitStack() as stack:
        address: Any = cluster
        if cluster == "local":
            private: dict[str, Any] = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "silence_logs": logging.CRITICAL,
            }
            private["scheduler_kwargs"] = {"dashboard": False}
            made = distributed.LocalCluster(n_workers=local_workers, threads_per_worker=1, memory_limit=0, **private)
            address = stack.enter_context(made)
        try:
            client = stack.enter_context(distributed.Client(address, timeout=10, set_as_default=False))
            client.wait_for_workers(1, WAIT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"solver.cluster: no workers answer at {cluster} ({error}); check the address") from None
        yield client


class Cluster:
    def __init__(self, factory: Callable[..., Any], jobs: int, search: Search) -> None:
        self._factory, self._search, self._stack = factory, search, ExitStack()
        assert search.settings.cluster
        with search.timed("cluster"):
            self._client = self._stack.enter_context(connect(search.settings.cluster, search.settings.cores))
        self._homes = sorted(self._client.nthreads())[: max(1, min(jobs, search.settings.workers or jobs))]
        self.lanes, self._run = len(self._homes), uuid.uuid4().hex
        search.note(f"Subproblems ran on {self.lanes} Dask workers.")
        try:
            with search.timed("cluster"):
                self.each(id)  # sends each lane its blocks, so that the rounds' times are their own
        except BaseException:
            self.close()
            raise

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        def submit(lane: int, factory: Callable[..., Any] | None) -> Any:
            settings = search.settings.model_copy(update={"name": "highs"} if search.backend.name == "highs" else {})
            setup = factory and (factory, lane, self.lanes, settings, search.precise)
            task = (f"{self._run}-{lane}", setup, search.remaining, work, arguments)
            return self._client.submit(_work, _Opaque(task), workers=[self._homes[lane]], pure=False)

        search, results = self._search, {}
        pending = {lane: submit(lane, None) for lane in range(self.lanes)}
        try:
            while pending:
                for lane in self._wait(pending):
                    pending[lane].cancel()
                    pending[lane] = submit(lane, None)
                for lane in [lane for lane, future in pending.items() if future.done()]:
                    if (found := self._result(pending.pop(lane))) is None:
                        pending[lane] = submit(lane, self._factory)
                    else:
                        results[lane] = found[0]
        finally:
            for future in pending.values():
                future.cancel()
        return [results[lane] for lane in range(self.lanes)]

    def _result(self, future: Any) -> tuple[Any] | None:
        try:
            found = future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise Unavailable(f"the Dask cluster could not finish a subproblem: {error}") from None
        if found is None:
            return None
        answer, notes = found
        for note in notes:
            self._search.note(f"On a worker: {note}")
        if isinstance(answer, Stopped):
            raise answer
        return (answer,)

    def _wait(self, pending: dict[int, Any]) -> list[int]:
        """Wait for an answer, or return the lanes that have moved because their worker left the cluster."""
        last_seen, answered = time.monotonic(), threading.Event()
        for future in pending.values():
            future.add_done_callback(lambda _: answered.set())
        while not self._search.must_stop:
            if answered.wait(0.2):
                return []
            if alive := sorted(self._client.nthreads()):
                last_seen = time.monotonic()
                if lost := [lane for lane in pending if self._homes[lane] not in alive]:
                    self._search.note("A Dask worker was lost, and another took over its subproblems.")
                    for lane in lost:
                        self._homes[lane] = min(alive, key=self._homes.count)
                    return lost
            elif time.monotonic() > last_seen + WAIT_SECONDS:
                raise Unavailable(f"the Dask cluster has had no workers for {WAIT_SECONDS} s; start some, and --resume")
        raise Stopped

    def close(self) -> None:
        with self._stack, self._search.timed("cluster"), suppress(OSError):  # a scheduler that is gone holds nothing
            self._client.run(_forget, self._run, on_error="ignore")


class _Opaque:
    """Keeps Dask from searching a task's arguments for other tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


@dataclass
class _Resident:
    """A lane on its worker. Its search has a Gurobi environment of its own, which one task uses at a time."""

    search: Search
    state: Any
    in_use: threading.Lock = field(default_factory=threading.Lock)

    def close(self) -> None:
        with self.in_use:
            self.search.backend.close()


def _work(task: _Opaque) -> tuple[Any, list[str]] | None:
    """The result with the solver's notes, or None to be sent the lane's blocks."""
    key, setup, remaining, work, arguments = task.content
    if setup:
        factory, number, lanes, settings, precise = setup
        threadpool_limits(1, "blas")
        search = Search(settings.model_copy(update={"gurobi_environments": 1}))
        search.precise = precise
        _LANES[key] = _Resident(search, factory(number, lanes, search))
    if (lane := _LANES.get(key)) is None:
        return None
    with lane.in_use:
        search = lane.search
        search.settings = search.settings.model_copy(update={"time_limit": search.elapsed + remaining})
        try:
            return work(lane.state, *arguments), search.backend.notes
        except Stopped as stop:
            return stop, search.backend.notes


def _forget(run: str) -> None:
    for key in [key for key in list(_LANES) if key.startswith(run)]:
        lane = _LANES.pop(key)
        lane.search.interrupted.set()
        lane.search.backend.interrupt()
        closing = threading.Thread(target=lane.close, daemon=True)
        closing.start()
        closing.join(1.0)  # a solver that is slow to stop must not block the worker
