"""Which workers of a Dask cluster take work. Dask lets a task wait for ever for one that is lost or has paused."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from decomp.core.errors import SolverError

WAIT_SECONDS = 60
"""For a cluster that has no workers."""
PAUSE_SECONDS = 2
"""For a paused worker, before its work moves. It may only have garbage to collect."""
STANDSTILL_SECONDS = 15
"""For a cluster whose workers have all paused. With nothing running, little will free their memory."""
LOST, PAUSED = "was lost", "paused at its memory limit"
MORE_MEMORY = "give the workers more memory, or start more of them"
_NO_SCHEDULER = "the Dask scheduler no longer answers; start it again"


class Halted(SolverError):
    """The cluster cannot go on."""


def submit(client: Any, address: str, function: Callable[[Any], Any], task: Any) -> Any:
    """The future of a task that only this worker may run."""
    if client.status == "closed":  # it has given up on its scheduler
        raise Halted(_NO_SCHEDULER)
    return client.submit(function, task, workers=[address], pure=False)


def fetch(future: Any) -> Any:
    """The result of a future that is done, or None if its worker was lost before handing it over."""
    wait = 2.0
    while future.status == "finished":
        with suppress(TimeoutError):
            return future.result(wait)
        wait *= 2  # a large result may only be slow
    return future.result() if future.status in ("error", "cancelled") else None


class Roster:
    def __init__(self, client: Any) -> None:
        self.ready: dict[str, int] = {}
        """The threads of each worker that took new tasks at the last look."""
        self._client, self._last_alive = client, time.monotonic()
        self._paused_since: dict[str, float] = {}

    @property
    def paused(self) -> list[str]:
        return sorted(self._paused_since)

    def wait(self) -> list[str]:
        """The workers that are ready, once there is one."""
        while True:
            self.stranded({})
            if self.ready:
                return sorted(self.ready)
            time.sleep(0.2)

    def stranded(self, sent: dict[Any, str]) -> dict[Any, str]:
        """Of futures and the workers that they were sent to, those that will not run there, each with the cause.

        Raises `Halted` once no worker has been able to work for too long.
        """
        present, now = self._look(), time.monotonic()
        self._paused_since = {name: self._paused_since.get(name, now) for name in present if name not in self.ready}
        found, is_alive = {}, bool(self.ready)
        for future, address in sent.items():
            if address not in present:
                found[future] = LOST
            elif address not in self.ready:
                if future.done() or self._is_executing(future):  # a paused worker finishes what it has begun
                    self._paused_since[address], is_alive = now, True
                elif now > self._paused_since[address] + PAUSE_SECONDS:
                    found[future] = PAUSED
        if is_alive:
            self._last_alive = now
        elif present and now > self._last_alive + STANDSTILL_SECONDS:
            raise Halted(f"every Dask worker has {PAUSED}; {MORE_MEMORY}")
        elif now > self._last_alive + WAIT_SECONDS:
            raise Halted(f"the Dask cluster has had no workers for {WAIT_SECONDS} s; start some")
        return found

    def _look(self) -> dict[str, int]:
        """Update `ready`, and return all workers."""
        client = self._client
        with suppress(OSError):
            if scheduler := client.scheduler:  # a client that has lost its scheduler has none
                self.ready = client.sync(scheduler.ncores_running)
                return dict(client.sync(scheduler.ncores))
        raise Halted(_NO_SCHEDULER)

    def _is_executing(self, future: Any) -> bool:
        with suppress(OSError, KeyError):  # the worker is lost, or the task has yet to reach the scheduler
            return bool(self._client.call_stack(keys=[future.key]))
        return False
