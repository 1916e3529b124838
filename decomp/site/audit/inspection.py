"""Collect the violations and the costs of one plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from decomp.core.arrays import Flags, Floats
from decomp.core.errors import AuditError
from decomp.site.case import Case
from decomp.site.plan import Plan

Part = TypeVar("Part")
TOLERANCE = 1e-5
"""As a share of the case's typical power. Solvers accept an integer that is this far off."""


@dataclass(frozen=True)
class Violation:
    family: str
    subject: str
    scenario: int
    step: int
    amount: float

    def __str__(self) -> str:
        subject = f" of {self.subject}" if self.subject else ""
        return f"{self.family}{subject} is broken by {self.amount:.6g} in scenario {self.scenario}, step {self.step}"


class Inspection:
    """A check takes its parts of the plan from here, tests them, and charges their costs."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self.plan = case, plan
        self.found: list[Violation] = []
        self._tolerance = TOLERANCE * case.typical_power
        self.net_supply = {bus: np.zeros(case.load.shape) for bus in case.loads}
        """By bus, the sum of the flows that have been taken so far."""
        self.costs_by_scenario: dict[str, Floats] = {}
        self._taken: set[tuple[str, str]] = set()

    def size(self, name: str) -> float:
        """A row of the case's table of sizes, checked against its limits and charged."""
        chosen, size = self._take("size", self.plan.sizes, name), self.case.sizes[name]
        self.within(name.replace("_", " "), size.least, chosen, size.most)
        self.charge_once(size.cost_term, self.case.days * size.daily_cost * (chosen - size.existing))
        return chosen

    def decision(self, name: str) -> float:
        """One that the plan lists with its sizes, and that is no row of their table."""
        return self._take("size", self.plan.sizes, name)

    def supply(self, name: str, bus: str) -> Floats:
        """A flow into a bus. It is zero if the plan has none."""
        return self._flow(name, bus, 1)

    def demand(self, name: str, bus: str) -> Floats:
        """A flow out of a bus. It is zero if the plan has none."""
        return self._flow(name, bus, -1)

    def level(self, name: str) -> Floats:
        return self._take("level", self.plan.levels, name)

    def status(self, name: str) -> Flags:
        return self._take("status", self.plan.statuses, name)

    def _flow(self, name: str, bus: str, sign: int) -> Floats:
        power = self.plan.flows.get(name, np.zeros(self.case.load.shape))
        if ("flow", name) not in self._taken:
            self._taken.add(("flow", name))
            self.net_supply[bus] += sign * power
        return power

    def _take(self, kind: str, parts: Mapping[str, Part], name: str) -> Part:
        if name not in parts:
            raise AuditError(f"the plan for {self.case.name} has no {kind} `{name}`; declare it in decomp/site/model")
        self._taken.add((kind, name))
        return parts[name]

    def unknown(self) -> list[str]:
        """The parts of the plan that no check has taken, and the model's cost terms that none has charged."""
        plan, known = self.plan, self._taken | {("cost term", term) for term in self.costs_by_scenario}
        kinds = {"size": plan.sizes, "flow": plan.flows, "level": plan.levels, "status": plan.statuses}
        parts = [(kind, name) for kind, names in (*kinds.items(), ("cost term", plan.cost_terms)) for name in names]
        unused = sorted(known - set(parts))
        spare = {kind: [name for own, name in unused if own == kind] for kind in (*kinds, "cost term")}
        return [
            f"the {kind} `{name}`"
            + "".join(f" (it asked for `{near}`)" for near in get_close_matches(name, spare[kind], 1))
            for kind, name in parts
            if (kind, name) not in known
        ]

    def charge(self, term: str, rate: Floats) -> None:
        """Add a cost per hour, by scenario and step."""
        self.charge_once(term, self.case.step_hours * rate.sum(axis=1))

    def charge_once(self, term: str, amount: Floats | float) -> None:
        """Add a cost for a whole scenario: one amount for all, or one for each."""
        if weight := self.case.weight_of(term):
            amount = weight * amount
            self.costs_by_scenario[term] = self.costs_by_scenario.get(term, np.zeros(self.case.scenarios)) + amount

    @property
    def costs(self) -> dict[str, float]:
        """The expected costs of one scenario, by term. They sum to the objective."""
        return {term: float(self.case.weights @ amounts) + 0.0 for term, amounts in self.costs_by_scenario.items()}

    @property
    def scenario_costs(self) -> Floats:
        return np.sum(list(self.costs_by_scenario.values()), axis=0)

    def at_most(self, family: str, value: ArrayLike, limit: ArrayLike | None, subject: str = "") -> None:
        if limit is not None:
            self._record(family, subject, np.subtract(value, limit), self._tolerance)

    def within(self, family: str, low: ArrayLike, value: ArrayLike, high: ArrayLike | None, subject: str = "") -> None:
        over = np.subtract(value, np.inf if high is None else high)
        self._record(family, subject, np.maximum(np.subtract(low, value), over), self._tolerance)

    def never(self, family: str, broken: Flags, subject: str = "") -> None:
        self._record(family, subject, broken.astype(float), 0.0)

    def _record(self, family: str, subject: str, excess: Floats, tolerance: float) -> None:
        excess = np.atleast_2d(np.where(np.isnan(excess), np.inf, excess))
        if excess.size and excess.max() > tolerance:
            where = np.unravel_index(excess.argmax(), excess.shape)
            self.found.append(Violation(family, subject, int(where[0]), int(where[-1]), float(excess.max())))
