"""Time an island in PyPSA. Needs the `benchmark` extra."""

import logging
import time

import decomp
from experiments.in_pypsa import network_of


def solve_in_pypsa(case: decomp.Case, limit: float) -> tuple[float, float]:
    """The seconds to build and solve, and the gap that is left."""
    import pypsa  # noqa: F401  # before the clock starts

    logging.disable(logging.WARNING)
    began = time.perf_counter()
    model = network_of(case, most_power=1e4).model
    options = {"threads": 2, "output_flag": False, "mip_rel_gap": case.config.solver.gap, "time_limit": limit}
    model.solve(solver_name="highs", io_api="direct", **options)
    return time.perf_counter() - began, float(model.solver_model.getInfo().mip_gap)
