"""One worker's share of the subproblems."""

from dataclasses import dataclass, field

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.benders.idle_parts import parts_of
from decomp.engine.methods.benders.memory import Duals
from decomp.engine.methods.benders.subproblem import BATCH, MipSolutions, Subproblem, elastic
from decomp.engine.program import Block, Tangents
from decomp.engine.runtime import Solvers
from decomp.engine.seams import Cut
from decomp.engine.solvers import Status

FEASIBILITY_CUTS = 4
"""From one batch of scenarios that share a first stage. Further ones mostly say the same."""
CLEAR_VIOLATION, MOST_MAGNIFICATION = 1e-3, 1e3
"""A slight violation is magnified towards this size, or the master's tolerance would let the same point through."""


@dataclass(frozen=True)
class PointRequest:
    point: Floats
    tangents: list[Tangents]
    scenarios: list[Indices]
    """For each block, those to solve. A worker solves the ones that are its own."""
    with_values: bool


@dataclass
class BatchAnswer:
    """What one batch of a block's scenarios gave."""

    block: int
    duals: Duals
    """Of the scenarios that had an optimum, as are `value` and `values`."""
    value: Floats
    values: Floats | None
    unbounded: bool
    feasibility_cuts: list[Cut] = field(default_factory=list)


class Worker:
    def __init__(self, blocks: list[Block], places: list[Indices], number: int, count: int, solvers: Solvers) -> None:
        self._blocks, self._solvers = blocks, solvers
        self._prices_idle_parts = solvers.settings.benders.price_idle_parts
        self._mine = [place % count == number for place in places]
        self._models: dict[tuple[int, bool], tuple[int, Subproblem]] = {}
        self._elastic: dict[int, Subproblem] = {}

    def answer(self, request: PointRequest) -> list[BatchAnswer]:
        answers = []
        for number, scenarios in enumerate(request.scenarios):
            mine = scenarios[self._mine[number][scenarios]]
            answers += [self._solve(number, mine[at : at + BATCH], request) for at in range(0, len(mine), BATCH)]
        return answers

    def _solve(self, number: int, scenarios: Indices, request: PointRequest) -> BatchAnswer:
        block = self._blocks[number]
        points = request.point[block.links[scenarios]]
        solved = self._model(number, request.tangents[number]).solve(
            points, block.program.inputs[scenarios], scenarios if block.program.scenarios > 1 else None
        )
        good = solved.status == Status.OPTIMAL
        intercept = solved.value - (solved.slope * points).sum(axis=1)
        duals = Duals(scenarios, intercept, solved.slope, solved.input_slope, solved.reduced_costs, solved.entry_duals)
        return BatchAnswer(
            number,
            duals.of(good),
            solved.value[good],
            solved.values[good, : block.places.shape[1]] if request.with_values else None,
            bool((solved.status == Status.UNBOUNDED).any()),
            self._feasibility_cuts(number, scenarios[solved.status == Status.INFEASIBLE], request.point),
        )

    def answer_mips(self, request: PointRequest, allowed: float) -> list[tuple[int, Indices, MipSolutions]]:
        """The MIPs' answers, each with its block and scenarios."""
        answers = []
        for number, (block, scenarios) in enumerate(zip(self._blocks, request.scenarios, strict=True)):
            if len(mine := scenarios[self._mine[number][scenarios]]):
                model = self._model(number, request.tangents[number], integer=True)
                solved = model.solve_mips(request.point[block.links[mine]], block.program.inputs[mine], allowed)
                answers.append((number, mine, solved))
        return answers

    def _model(self, number: int, tangents: Tangents, *, integer: bool = False) -> Subproblem:
        """The block's LP or MIP, built anew when tangents have been added."""
        key = number, integer
        if key not in self._models or self._models[key][0] != len(tangents.points):
            program = tangents.as_segments(self._blocks[number].program)
            parts = parts_of(program) if self._prices_idle_parts and not integer else None
            self._models[key] = (len(tangents.points), Subproblem(program, self._solvers, parts, integer=integer))
        return self._models[key][1]

    def _feasibility_cuts(self, number: int, scenarios: Indices, point: Floats) -> list[Cut]:
        """Cuts from the scenarios that are furthest from feasible."""
        if not len(scenarios):
            return []
        block = self._blocks[number]
        if number not in self._elastic:
            self._elastic[number] = Subproblem(elastic(block.program), self._solvers)
        shortfall = self._elastic[number].solve(point[block.links[scenarios]], block.program.inputs[scenarios])
        cuts = []
        for worst in np.argsort(-shortfall.value)[: FEASIBILITY_CUTS if block.is_common else None]:
            slope = np.zeros(len(point))
            slope[block.links[scenarios[worst]]] = shortfall.slope[worst]
            factor = np.clip(CLEAR_VIOLATION / max(shortfall.value[worst], 1e-12), 1.0, MOST_MAGNIFICATION)
            cuts.append(Cut(None, factor * (shortfall.value[worst] - slope @ point), factor * slope))
        return cuts
