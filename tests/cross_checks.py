"""Solve a random site by every method on every solver, and list whatever is wrong with the answers.

A long campaign takes the solvers in turn, and also watches the time limit:
`python -m tests.cross_checks FIRST_SEED COUNT`
"""

import math
import re
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import yaml

import decomp
from decomp.engine.solvers import Unavailable
from decomp.site.case.schema import Config
from tests.random_sites import random_site, random_units, rescaled

GAP, TIME_LIMIT, OVERRUN = 1e-4, 5, 2
SOLVERS = ("highs", "gurobi", "scip")
NAMES_A_KEY = re.compile("|".join(rf"\b{key}[.:]|\b{key} of" for key in [*Config.model_fields, "max_power"]))
NO_ANALYSES = {"saving": False, "marginal_prices": False}


def runs(config, solvers):
    """The keys that each run adds to the config. Only `auto` goes on to the analyses, as they are the same for all."""
    methods = [{"method": method} for method in ("monolithic", "benders", "lagrangian")]
    window = 3 * (step := config["step_minutes"] / 60)
    if config.get("scenarios", {}).get("hours", len(config["load"]) * step) > window:
        methods.append({"method": "lagrangian", "window_hours": window})
    yield {"solver": {"method": "auto", "name": "auto"}, "analysis": {"saving": True}}
    for name in solvers:
        yield from ({"solver": method | {"name": name}, "analysis": NO_ANALYSES} for method in methods)


def faults(seed, folder, solvers=SOLVERS, tally=None, longest=math.inf):
    """Each fault, with the config that repeats it. The reference is the monolith on HiGHS, in everyday units."""
    plain, (power, money) = random_site(seed), random_units(seed)
    config, tally = rescaled(plain, power, money), Counter() if tally is None else tally
    jobs = [(plain | {"solver": {"method": "monolithic", "name": "highs"}, "analysis": NO_ANALYSES}, 1)]
    reference = None
    for job, factor in jobs + [(config | keys, money) for keys in runs(config, solvers)]:
        job["solver"] |= {"gap": GAP, "time_limit": TIME_LIMIT, "workers": 1}
        (path := folder / "case.yaml").write_text(yaml.safe_dump(job, default_flow_style=None, width=120))
        began = time.perf_counter()
        try:
            result = decomp.solve(decomp.load_case(path))
            tally[result.status] += 1
            fault = _fault_of(result, factor, reference := reference or _figures(result, factor))
        except (decomp.InputError, Unavailable) as refusal:
            tally["refused"] += 1
            is_named = NAMES_A_KEY.search(str(refusal).removeprefix(str(path)))
            fault = None if is_named else f"a refusal that names no key: {refusal}"
        except Exception:
            fault = traceback.format_exc(limit=-3)
        if (seconds := time.perf_counter() - began) > longest:
            fault = f"it took {seconds:.1f} s"
        if fault:
            yield f"Seed {seed}, {job['solver']['method']} on {job['solver']['name']}: {fault}\n{path.read_text()}"


def _figures(result, money):
    cost, bound = (None if figure is None else figure / money for figure in (result.objective, result.lower_bound))
    return result.status, cost, bound


def _fault_of(result, money, reference):
    """A run that meets its time limit need not have the optimum, but its plan and its bound must still be true."""
    figures = _figures(result, money)
    statuses, costs, bounds = ({one, other} - {None} for one, other in zip(figures, reference, strict=True))
    slack = 2e-6 * max(map(abs, costs), default=0) + 1e-5
    if "stalled" in statuses or len(statuses - {"time_limit"}) > 1:
        return f"the status is {result.status}, and the reference's is {reference[0]}"
    if ("infeasible" in statuses and costs) or ("unbounded" in statuses and bounds):
        return f"{figures} contradicts the reference's {reference}"
    if costs and bounds and max(bounds) > min(costs) + slack:
        return f"a bound lies above a plan's cost: {figures}, and the reference has {reference}"
    if result.status == "optimal" and figures[1] - figures[2] > 1.01 * GAP * abs(figures[1]) + slack:
        return f"{figures} does not meet the gap"
    return next((warning for warning in result.warnings if "not finished" in warning and "limit" not in warning), None)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(first, first + count):
            for found in faults(number, Path(scratch), [SOLVERS[number % 3]], outcomes, TIME_LIMIT + OVERRUN):
                outcomes["faults"] += 1
                print(found, flush=True)
    print(f"{count} cases: {dict(outcomes)}")
    sys.exit(bool(outcomes["faults"]))
