"""On a real scheduler with worker processes on loopback."""

import os

import psutil
import pytest

import decomp
from tests.conftest import CONFIGS

distributed = pytest.importorskip("distributed")
RUNS = {
    "benders": ["scenarios.first=8"],
    "lagrangian": ["scenarios.first=3", "scenarios.commitment=per_scenario", "solver.gap=1e-3"],
}
RUNS["windows"] = ["scenarios.first=1", "solver.window_hours=8", "solver.gap=1e-2", "solver.method=lagrangian"]


@pytest.mark.slow
def test_the_local_answer_also_when_a_worker_is_lost():
    def solve(method, *settings, callback=None):
        keys = [f"solver.method={method}", *RUNS[method], "solver.name=highs", "solver.workers=2", *settings]
        return decomp.solve(decomp.load_case(CONFIGS / "stochastic.yaml", keys), callback=callback)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        remote, local = f"solver.cluster={cluster.scheduler_address}", {method: solve(method) for method in RUNS}
        for method in RUNS:
            assert solve(method, remote).objective == pytest.approx(local[method].objective, rel=1e-9)

        victims = list(client.run(os.getpid).values())[:1]

        def end_a_worker(line):
            if line.iteration == 3 and victims:
                psutil.Process(victims.pop()).kill()

        result = solve("benders", remote, callback=end_a_worker)
        client.wait_for_workers(2, 60)  # closing a cluster while it replaces a worker can hang
    assert "worker was lost" in " ".join(result.notes)
    assert (result.status, result.objective) == ("optimal", pytest.approx(local["benders"].objective, rel=1e-4))
