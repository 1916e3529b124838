"""Workers on a Dask cluster. Each stays in one Dask process, and is built again elsewhere if that is lost or pauses."""

import logging
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from decomp.core.errors import InputError
from decomp.engine.runtime.clock import Clock, Stopped
from decomp.engine.runtime.roster import MORE_MEMORY, PAUSED, WAIT_SECONDS, Halted, Roster, fetch, submit
from decomp.engine.runtime.search import Search
from decomp.engine.runtime.solvers import Solvers

try:
    import distributed
except ImportError:
    raise InputError('solver.cluster: this needs Dask (in a clone: pip install ".[dask]")') from None

MOST_MOVES = 3
"""Within one round. Subproblems that are too large for any worker would otherwise end one after another for ever."""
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
            if not client.nthreads():  # Dask would also wait for workers that are there but have paused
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
        self._run = uuid.uuid4().hex
        try:
            with search.statistics.timed("cluster"), self._stopping_if_halted():
                roster = Roster(self._client)
                self._homes = roster.wait()[: max(1, min(jobs, search.settings.workers or jobs))]
                self.count, self._keys = len(self._homes), [self._new_key() for _ in self._homes]
                search.notes.add(f"Subproblems ran on {self.count} Dask workers.")
                for address in roster.paused:
                    search.notes.add(f"The Dask worker {address} was left out, because it had {PAUSED}.")
                self.each(id)  # sends each worker its blocks, so that the rounds' times are their own
        except BaseException:
            self.close()
            raise

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        def send(number: int, factory: Callable[..., Any] | None) -> Any:
            settings = search.settings.model_copy(
                update={"name": "highs"} if search.solvers.backend.name == "highs" else {}
            )
            setup = factory and (factory, number, self.count, settings, search.solvers.precise)
            task = (self._keys[number], setup, search.clock.remaining, work, arguments)
            return submit(self._client, self._homes[number], _work, _Opaque(task))

        search, results, moves = self._search, {}, Counter[int]()
        pending: dict[int, Any] = {}
        with self._stopping_if_halted():
            try:
                pending |= {number: send(number, None) for number in range(self.count)}
                while pending:
                    for number in self._wait(pending, moves):
                        pending[number].cancel()
                        pending[number] = send(number, None)
                    for number in [number for number, future in pending.items() if future.done()]:
                        if (found := self._result(pending.pop(number))) is None:
                            pending[number] = send(number, self._factory)
                        else:
                            results[number] = found[0]
            finally:
                for future in pending.values():
                    with suppress(OSError):
                        future.cancel()
        return [results[number] for number in range(self.count)]

    @contextmanager
    def _stopping_if_halted(self) -> Iterator[None]:
        """End the run as Ctrl-C does, which keeps its best plan, its bound and its checkpoint."""
        try:
            yield
        except Halted as cause:
            self._search.notes.add(f"The run stopped early, because {cause}.")
            self._search.clock.interrupted.set()
            raise Stopped from None

    def _result(self, future: Any) -> tuple[Any] | None:
        try:
            found = fetch(future)
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise Halted(f"the Dask cluster could not finish a subproblem ({error}); check its logs") from None
        if found is None:
            return None
        answer, notes = found
        for note in notes:
            self._search.notes.add(f"On a worker: {note}")
        if isinstance(answer, Stopped):
            raise answer
        return (answer,)

    def _wait(self, pending: dict[int, Any], moves: Counter[int]) -> list[int]:
        """Wait for an answer, or return the workers that have moved because their process was lost or has paused."""
        roster, answered = Roster(self._client), threading.Event()
        for future in pending.values():
            future.add_done_callback(lambda _: answered.set())
        while not self._search.clock.must_stop:
            answered.wait(0.2)
            answered.clear()
            if any(future.done() for future in pending.values()):  # an answer can be lost again, with its worker
                return []
            stranded = roster.stranded({future: self._homes[number] for number, future in pending.items()})
            if stranded and roster.ready:
                moving = [number for number, future in pending.items() if future in stranded]
                moves.update(moving)
                for number in moving:
                    if moves[number] > MOST_MOVES:
                        raise Halted(f"one Dask worker after another {stranded[pending[number]]}; {MORE_MEMORY}")
                    self._move(number, sorted(roster.ready), stranded[pending[number]])
                return moving
        raise Stopped

    def _move(self, number: int, ready: list[str], cause: str) -> None:
        self._search.notes.add(f"A Dask worker {cause}, and another took over its subproblems.")
        if cause == PAUSED:  # without our models, it may have the memory to go on
            with suppress(OSError):
                self._client.run(_forget, self._keys[number], workers=[self._homes[number]], on_error="ignore")
        self._homes[number], self._keys[number] = min(ready, key=self._homes.count), self._new_key()

    def _new_key(self) -> str:
        """One for each stay, so that a worker that comes back to a process never meets its former self."""
        return f"{self._run}-{uuid.uuid4().hex}"

    def close(self) -> None:
        """A scheduler that is gone holds nothing, so that is no error."""
        with self._stack, self._search.statistics.timed("cluster"), suppress(OSError):
            if self._client.status == "running":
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


def _forget(prefix: str) -> None:
    for key in [key for key in list(_RESIDENTS) if key.startswith(prefix)]:
        resident = _RESIDENTS.pop(key)
        resident.solvers.clock.interrupted.set()
        resident.solvers.backend.interrupt()
        closing = threading.Thread(target=resident.close, daemon=True)
        closing.start()
        closing.join(1.0)  # a solver that is slow to stop must not block the process
