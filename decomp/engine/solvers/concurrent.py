"""Solve a large LP by simplex and by interior point at once, as Gurobi does by itself.

Either can be ten times faster than the other on an extensive form, and nothing in its shape tells which.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from decomp.engine.program import Problem
from decomp.engine.solvers.base import Limits, Options, SolverResult, Status
from decomp.engine.solvers.highs import Highs

FEWEST_NONZEROS = 100_000
"""Smaller LPs take a second either way, and are left to simplex so that their plans repeat exactly."""


def suits_concurrent(problem: Problem, options: Options) -> bool:
    is_large_lp = not problem.integer.any() and problem.matrix.nnz >= FEWEST_NONZEROS
    return is_large_lp and options.role == "stochastic" and options.threads > 1


class Concurrent(Highs):
    """Only the first solve is concurrent. Later ones go on by simplex from the winner's basis."""

    _is_decided = False

    def solve(self, limits: Limits) -> SolverResult:
        if self._is_decided:
            return super().solve(limits)
        self._is_decided = True
        rival, is_over = Highs(self.problem(), replace(self._options, threads=1)), threading.Event()
        rival._configure({"solver": "ipm"})
        rival._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(is_over.is_set()))

        def interior() -> SolverResult:
            if (result := rival.solve(limits)).status is not Status.STOPPED:
                self._highs.setOptionValue("time_limit", 0.0)  # a callback at every pivot would slow simplex down
            return result

        with ThreadPoolExecutor(1, "decomp-interior") as pool:
            other = pool.submit(interior)
            try:
                own = super().solve(limits)
            finally:
                is_over.set()
                rival._highs.setOptionValue("time_limit", 0.0)
        if own.status is not Status.STOPPED or other.result().status is Status.STOPPED:
            return own
        rival._highs.cbIpmInterrupt.clear()
        rival._configure({"solver": "choose", "threads": self._options.threads})
        self._highs = rival._highs
        return other.result()
