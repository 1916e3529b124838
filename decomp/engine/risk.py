"""The conditional value at risk (CVaR) as a weighing of the outcomes, after Rockafellar and Uryasev."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.program import TYPICAL_COST, Program


@dataclass(frozen=True)
class ConditionalValueAtRisk:
    """(1 − `weight`) times the expected cost, plus `weight` times the mean of the dearest 1 − `level` of the outcomes.

    That mean is the least of η + E[max(cost − η, 0)] / (1 − `level`), and the best η is the value at risk.
    """

    level: float
    weight: float

    @property
    def excess_cost(self) -> float:
        """Of each unit of an outcome's cost above η."""
        return self.weight / (1 - self.level)

    def as_expectation(self, program: Program) -> Program:
        """Append η and each outcome's excess over it. A cost that all outcomes share stays as it is."""
        template, costs = program.template, program.costs(program.inputs)
        assert not template.square.any(), "a row cannot hold squares"
        is_at_risk = costs.any(axis=0) & ~(program.shared & (costs == costs[0]).all(axis=0))
        kept = np.where(is_at_risk, 1 - self.weight, 1.0)
        added = TYPICAL_COST * np.array([self.weight, self.excess_cost])
        template = replace(template, cost=kept * template.cost).with_columns(added, np.array([-np.inf, 0.0]), np.inf)
        program = replace(program, cost_inputs=program.cost_inputs.multiply(kept[:, None]).tocsr()).extended(template)
        is_threshold = np.arange(template.width) == template.width - 2
        program = replace(program, shared=program.shared | is_threshold, first_stage=program.first_stage | is_threshold)
        columns = np.flatnonzero(np.r_[is_at_risk, True, True])
        factors = np.c_[-costs[:, is_at_risk] / TYPICAL_COST, np.ones((len(costs), 2))]
        return program.with_rows(columns[:, None], factors[..., None], np.zeros((len(costs), 1)))

    def premium(self, costs: Floats, probabilities: Floats) -> float:
        return self.weight * (self.tail_mean(costs, probabilities) - float(probabilities @ costs))

    def tail_mean(self, costs: Floats, probabilities: Floats) -> float:
        threshold = quantile(costs, probabilities, self.level)
        return threshold + float(probabilities @ np.maximum(costs - threshold, 0.0)) / (1 - self.level)


def quantile(values: Floats, probabilities: Floats, level: float) -> float:
    """The least of the values that is not exceeded with a probability of `level` or more."""
    order = np.argsort(values)
    place = int(np.searchsorted(np.cumsum(probabilities[order]), level - 1e-12))
    return float(values[order[min(place, len(order) - 1)]])
