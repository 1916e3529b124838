"""Workers on a Dask cluster. Each stays in one Dask process, and is built again if that process is lost."""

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
from decomp.methods.clock import Clock, Stopped
from decomp.methods.search import Search
from decomp.methods.solvers import Solvers
from decomp.solvers import Unavailable

try:
    import distributed
except ImportError:
    raise InputError('solver.cluster: this needs Dask (in a clone: pip install ".[dask]")') from None

WAIT_SECONDS = 60
"""For a cluster that has no workers."""
_RESIDENTS: dict[str, "_Resident"] = {}
"""In a Dask process: the workers that live there."""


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
        with search.statistics.timed("cluster"):
            self._client = self._stack.enter_context(connect(search.settings.cluster, search.settings.cores))
        self._homes = sorted(self._client.nthreads())[: max(1, min(jobs, search.settings.workers or jobs))]
        self.count, self._run = len(self._homes), uuid.uuid4().hex
        search.notes.add(f"Subproblems ran on {self.count} Dask workers.")
        try:
            with search.statistics.timed("cluster"):
                self.each(id)  # sends each worker its blocks, so that the rounds' times are their own
        except BaseException:
            self.close()
            raise

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        def submit(number: int, factory: Callable[..., Any] | None) -> Any:
            settings = search.settings.model_copy(
                update={"name": "highs"} if search.solvers.backend.name == "highs" else {}
            )
            setup = factory and (factory, number, self.count, settings, search.solvers.precise)
            task = (f"{self._run}-{number}", setup, search.clock.remaining, work, arguments)
            return self._client.submit(_work, _Opaque(task), workers=[self._homes[number]], pure=False)

        search, results = self._search, {}
        pending = {number: submit(number, None) for number in range(self.count)}
        try:
            while pending:
                for number in self._wait(pending):
                    pending[number].cancel()
                    pending[number] = submit(number, None)
                for number in [number for number, future in pending.items() if future.done()]:
                    if (found := self._result(pending.pop(number))) is None:
                        pending[number] = submit(number, self._factory)
                    else:
                        results[number] = found[0]
        finally:
            for future in pending.values():
                future.cancel()
        return [results[number] for number in range(self.count)]

    def _result(self, future: Any) -> tuple[Any] | None:
        try:
            found = future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise Unavailable(f"the Dask cluster could not finish a subproblem: {error}") from None
        if found is None:
            return None
        answer, notes = found
        for note in notes:
            self._search.notes.add(f"On a worker: {note}")
        if isinstance(answer, Stopped):
            raise answer
        return (answer,)

    def _wait(self, pending: dict[int, Any]) -> list[int]:
        """Wait for an answer, or return the workers that have moved because their process left the cluster."""
        last_seen, answered = time.monotonic(), threading.Event()
        for future in pending.values():
            future.add_done_callback(lambda _: answered.set())
        while not self._search.clock.must_stop:
            if answered.wait(0.2):
                return []
            if alive := sorted(self._client.nthreads()):
                last_seen = time.monotonic()
                if lost := [number for number in pending if self._homes[number] not in alive]:
                    self._search.notes.add("A Dask worker was lost, and another took over its subproblems.")
                    for number in lost:
                        self._homes[number] = min(alive, key=self._homes.count)
                    return lost
            elif time.monotonic() > last_seen + WAIT_SECONDS:
                raise Unavailable(f"the Dask cluster has had no workers for {WAIT_SECONDS} s; start some, and --resume")
        raise Stopped

    def close(self) -> None:
        with (
            self._stack,
            self._search.statistics.timed("cluster"),
            suppress(OSError),
        ):  # a scheduler that is gone holds nothing
            self._client.run(_forget, self._run, on_error="ignore")


class _Opaque:
    """Keeps Dask from searching a task's arguments for other tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


@dataclass
class _Resident:
    """One of our workers in a Dask process. It has its own Gurobi environment, which one task uses at a time."""

    solvers: Solvers
    worker: Any
    in_use: threading.Lock = field(default_factory=threading.Lock)

    def close(self) -> None:
        with self.in_use:
            self.solvers.backend.close()


def _work(task: _Opaque) -> tuple[Any, list[str]] | None:
    """The result with the solver's notes, or None to be sent the worker's blocks."""
    key, setup, remaining, work, arguments = task.content
    if setup:
        factory, number, count, settings, precise = setup
        threadpool_limits(1, "blas")
        solvers = Solvers(settings.model_copy(update={"gurobi_environments": 1}), Clock(remaining), precise=precise)
        _RESIDENTS[key] = _Resident(solvers, factory(number, count, solvers))
    if (resident := _RESIDENTS.get(key)) is None:
        return None
    with resident.in_use:
        clock, backend = resident.solvers.clock, resident.solvers.backend
        clock.limit = clock.elapsed + remaining
        try:
            return work(resident.worker, *arguments), backend.notes
        except Stopped as stop:
            return stop, backend.notes


def _forget(run: str) -> None:
    for key in [key for key in list(_RESIDENTS) if key.startswith(run)]:
        resident = _RESIDENTS.pop(key)
        resident.solvers.clock.interrupted.set()
        resident.solvers.backend.interrupt()
        closing = threading.Thread(target=resident.close, daemon=True)
        closing.start()
        closing.join(1.0)  # a solver that is slow to stop must not block the process
