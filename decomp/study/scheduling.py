"""Run a study's cells one after the other, or on a Dask cluster."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from decomp.errors import SolverError
from decomp.settings import SolverSettings
from decomp.study.grid import Cell
from decomp.study.worker import CellRunner, Finished, Task, run_alone

Job = tuple[Cell, SolverSettings]
MOST_TRIES = 3


def finished_cells(jobs: list[Job], cluster: str | None) -> Iterator[tuple[Cell, Finished]]:
    if cluster is None or not jobs:
        with closing(CellRunner()) as runner:
            for cell, settings in jobs:
                yield cell, runner.run(Task.of(cell, settings))
        return
    from decomp.methods.cluster import connect

    cores = max(settings.cores for _, settings in jobs)
    with connect(cluster, max(1, SolverSettings().cores // cores)) as client:
        yield from _on_cluster(client, deque(jobs), 1 if cluster == "local" else cores)


def _free_workers(threads: dict[str, int], busy: list[str], cores: int) -> Iterator[str]:
    """A host runs no more cells at once than its workers' threads have cores for."""

    def host(address: str) -> str:
        return address.rpartition(":")[0]

    offered: Counter[str] = Counter()
    for address, count in threads.items():
        offered[host(address)] += count
    running = Counter(map(host, busy))
    for address in sorted(threads.keys() - set(busy)):
        if running[host(address)] < max(1, offered[host(address)] // cores):
            running[host(address)] += 1
            yield address


def _on_cluster(client: Any, waiting: deque[Job], cores: int) -> Iterator[tuple[Cell, Finished]]:
    from decomp.methods.cluster import WAIT_SECONDS

    running: dict[str, tuple[Job, Any]] = {}
    tries: Counter[str] = Counter()
    while waiting or running:
        threads = client.nthreads()
        for address, (job, future) in list(running.items()):
            if address not in threads or future.done():
                del running[address]
                if address in threads and future.status == "finished":
                    yield job[0], future.result()
                elif tries[job[0].key] < MOST_TRIES:
                    future.cancel()
                    waiting.appendleft(job)
                else:
                    yield job[0], Finished(error=f"its Dask worker was lost or failed {MOST_TRIES} times")
        for address in list(_free_workers(threads, list(running), cores))[: len(waiting)]:
            cell, settings = job = waiting.popleft()
            tries[cell.key] += 1
            running[address] = job, client.submit(run_alone, Task.of(cell, settings), workers=[address], pure=False)
        if not threads:
            try:
                client.wait_for_workers(1, WAIT_SECONDS)
            except TimeoutError:
                raise SolverError("the Dask cluster has no workers left; start some, and run the study again") from None
        time.sleep(0.1)
