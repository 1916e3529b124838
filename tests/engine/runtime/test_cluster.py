"""On a real scheduler with workers on loopback."""

import os
import threading
import time

import psutil
import pytest

import decomp
from decomp.engine.runtime.roster import Roster
from tests.conftest import CONFIGS, slow_after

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


def solve_while(happens, cluster, method="benders", *settings):
    """`happens` is called once the run has a plan. At its usual gap, Benders would need no further round."""
    settings += ("solver.gap=1e-6",) * (method == "benders")
    once = [happens]

    def callback(line):
        if line.objective is not None and once:
            once.pop()()

    keys = [f"solver.method={method}", *RUNS[method], "solver.name=highs", "solver.workers=2", *settings]
    monolith = decomp.solve(decomp.load_case(CONFIGS / "stochastic.yaml", [*keys, "solver.method=monolithic"]))
    case = decomp.load_case(CONFIGS / "stochastic.yaml", [*keys, f"solver.cluster={cluster.address}"])
    result = decomp.solve(case, callback=callback)
    assert result.objective >= monolith.lower_bound - 1e-6
    assert result.lower_bound is None or result.lower_bound <= monolith.objective + 1e-6
    return result


@pytest.mark.parametrize("method", slow_after(1, RUNS))
def test_work_leaves_a_worker_that_pauses(cluster, method):
    result = solve_while(lambda: cluster.pause(cluster.workers[0]), cluster, method, "solver.time_limit=300")
    assert result.status == "optimal"
    assert "paused at its memory limit, and another took over" in " ".join(result.notes)


@pytest.mark.parametrize("run", slow_after(1, [["lagrangian"], ["benders"], ["benders", "solver.time_limit=300"]]))
def test_a_run_keeps_its_plan_when_all_workers_pause(cluster, run):
    result = solve_while(lambda: list(map(cluster.pause, cluster.workers)), cluster, *run)
    assert result.status == "interrupted"
    assert "every Dask worker has paused at its memory limit; give the workers more memory" in " ".join(result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("long_ago", [False, True])
def test_a_run_keeps_its_plan_when_the_cluster_closes(cluster, long_ago):
    def close():
        clients = [client for client in distributed.Client._instances if client.status == "running"]
        cluster.close()
        while long_ago and any(client.status != "closed" for client in clients):
            time.sleep(0.1)

    result = solve_while(close, cluster)
    assert result.status == "interrupted"
    assert "stopped early, because the Dask" in " ".join(result.notes)


def test_a_worker_is_lost_between_finishing_and_handing_over(cluster, monkeypatch):
    victims, hand_over = [], distributed.Future.result

    def too_late(future, *timeout):
        if victims and future.key in victims[0].data:
            cluster.lose(victims.pop())
        return hand_over(future, *timeout)

    monkeypatch.setattr(distributed.Future, "result", too_late)
    result = solve_while(lambda: victims.append(cluster.workers[0]), cluster, "benders", "solver.time_limit=300")
    assert result.status == "optimal"
    assert "was lost, and another took over" in " ".join(result.notes)


def test_workers_that_have_paused_before_the_run(cluster):
    keys = {"solver.method": "benders", "solver.name": "highs", "solver.cluster": cluster.address}
    case = decomp.load_case(CONFIGS / "newsvendor.cor", keys)
    cluster.pause(cluster.workers[0])
    result = decomp.solve(case)
    assert result.objective == pytest.approx(162, rel=1e-4)
    assert f"{cluster.workers[0].address} was left out" in " ".join(result.notes)
    cluster.pause(cluster.workers[1])
    result = decomp.solve(case)
    assert (result.status, result.objective) == ("interrupted", None)
    assert "memory limit" in " ".join(result.notes)


BEGUN, MAY_END = threading.Event(), threading.Event()


def long_task():
    BEGUN.set()
    return MAY_END.wait(60)


def test_a_paused_worker_may_finish_what_it_has_begun(cluster):
    with distributed.Client(cluster.address, set_as_default=False) as client:
        home = cluster.workers[0].address
        future, roster = client.submit(long_task, workers=[home]), Roster(client)
        assert BEGUN.wait(60)
        for worker in cluster.workers:
            cluster.pause(worker)
        for _ in range(30):  # longer than either kind of patience
            assert not roster.stranded({future: home})
            time.sleep(0.1)
        MAY_END.set()
        assert future.result(60)
