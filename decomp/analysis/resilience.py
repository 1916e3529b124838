"""How long the site would last without the grid, and what the outage rule costs."""

import numpy as np

from decomp.analysis.replay import Run, difference, sizes_are_free
from decomp.analysis.starting_charge import why_empty
from decomp.results.result import Result
from decomp.site.audit.components.outage import steps_survived
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR

LONGEST_MULTIPLE, LEAST_HOURS = 3, 24.0
"""Outages are tried up to so many times the rule's length, and at least so long."""


def add_survival(result: Result, case: Case) -> None:
    """For each length, the share of the starts from which so long an outage fits and is survived."""
    answer = result._answer
    assert case.config.outage
    most = min(case.steps_in(max(LONGEST_MULTIPLE * case.config.outage.hours, LEAST_HOURS)), case.steps)
    plan = answer.source.plans(answer.compiled, answer.best.values)[0]
    lasted, lengths = steps_survived(case, plan, most), np.arange(1, most + 1)
    shares = [float(case.weights @ (lasted[:, : case.steps - n + 1] >= n).mean(axis=1)) for n in lengths]
    result.outage |= case.config.outage.model_dump() | {"within_scenarios": case.scenarios > 1}
    result.outage["survival"] = {"hours": (lengths * case.step_hours).tolist(), "share": shares}


def why_no_ride_through(case: Case, free: Result) -> str:
    """`free` is the best plan without the rule."""
    assert case.config.outage
    remedies = ["shorten outage.hours", "lower outage.load_share"]
    if case.config.battery is None:
        remedies.append("add a `battery`")
    elif case.battery.start != "cyclic":
        remedies.append("raise battery.start, which must cover an outage at the first step")
    words = "The site cannot ride through every outage, though it has a plan without that rule."
    if why_empty(case):  # no size would help
        return words
    if free.objective is not None:
        add_survival(free, case)
        share = free.outage["survival"]["share"][case.steps_in(case.config.outage.hours) - 1]
        words += f" That plan, which holds no energy back for outages, survives {share:.1%} of them."
    return f"{words} Use larger sizes, or {', or '.join(remedies)}."


def add_cost_of_rule(result: Result, case: Case, run: Run) -> None:
    free = run(case.with_keys(outage=None))
    result.outage |= {
        "cost_without_rule": free.objective,
        "cost_of_rule": (cost := difference(result.objective, free.objective)),
        "yearly_cost_of_rule": None if cost is None else cost * DAYS_A_YEAR / case.days,
        "sizes_were_given": not sizes_are_free(case),
        "sizes_without_rule": {"power_capacity": free.power_capacity, "energy_capacity": free.energy_capacity}
        | free.capacities,
    }
