"""Run a study's cells one after the other, or on a Dask cluster."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from decomp.core.errors import SolverError
from decomp.engine.runtime.roster import PAUSED, Halted, Roster, fetch, submit
from decomp.engine.settings import SolverSettings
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
    from decomp.engine.runtime.cluster import connect

    cores = max(settings.cores for _, settings in jobs)
    with connect(cluster, max(1, SolverSettings().cores // cores)) as client:
        try:
            yield from _on_cluster(client, deque(jobs), 1 if cluster == "local" else cores)
        except Halted as cause:
            raise SolverError(f"{cause}. When you run the study again, it skips the cells that it has logged") from None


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
    running: dict[str, tuple[Job, Any]] = {}
    roster, tries = Roster(client), Counter[str]()
    while waiting or running:
        stranded = roster.stranded({future: address for address, (_, future) in running.items()})
        for address, (job, future) in list(running.items()):
            if future in stranded or future.done():
                del running[address]
                if future not in stranded and future.status == "finished" and (finished := fetch(future)):
                    yield job[0], finished
                    continue
                future.cancel()
                tries[job[0].key] += stranded.get(future) != PAUSED  # on a paused worker, the cell never began
                if tries[job[0].key] < MOST_TRIES:
                    waiting.appendleft(job)
                else:
                    yield job[0], Finished(error=f"its Dask worker was lost or failed {MOST_TRIES} times")
        for address in list(_free_workers(roster.ready, list(running), cores))[: len(waiting)]:
            cell, settings = job = waiting.popleft()
            running[address] = job, submit(client, address, run_alone, Task.of(cell, settings))
        time.sleep(0.1)
