"""Evaluate first-stage points in the subproblems, and sum their duals into one cut for each group."""

from dataclasses import dataclass, field
from functools import partial
from itertools import compress

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.methods.benders.groups import grouped, ordered, places
from decomp.engine.methods.benders.idle_parts import NO_PART, parts_of
from decomp.engine.methods.benders.memory import DUALS_KEPT, Duals, Memory, OwnMemory
from decomp.engine.methods.benders.second_stage import SubproblemView
from decomp.engine.methods.benders.worker import BatchAnswer, PointRequest, Worker
from decomp.engine.program import Block, Problem, Tangents
from decomp.engine.runtime import Search, start_workers
from decomp.engine.seams import Cut

NEIGHBOURS = 100
"""About so many scenarios share their duals. A fixed number keeps the work linear in the scenarios."""
FEWEST_TO_SAMPLE, WIDEST_STRIDE = 8, 40
"""A wider stride could leave a neighbourhood out of a sample."""
LIGHT = 1000
"""Columns of one scenario."""
MOST_PLANES, MOST_SLOPES = 200, 20_000_000
"""For siting: the planes that one scenario keeps, and the entries of all planes together."""


@dataclass
class Evaluation:
    cuts: list[Cut] = field(default_factory=list)
    cost: float = np.inf
    """The expected second-stage cost under the present tangents, or infinite where a block has none.
    Unless every scenario was solved, it is an under-estimate."""
    shortfall: float = 0.0
    """On request: by how much the duals known before under-estimated the cost, as the sample lets one expect."""
    unbounded: bool = False
    values: list[Floats] = field(default_factory=list)
    """Each block's columns in every scenario, where they were asked for and exist."""
    costs: list[Floats] = field(default_factory=list)
    """The LPs' optima that go with `values`."""


class Oracle:
    def __init__(self, blocks: list[Block], first_stage: Problem, error: float, search: Search) -> None:
        self.blocks, self._width, self._search = blocks, first_stage.width, search
        settings, has_integers = search.settings.benders, bool(first_stage.integer.any())
        self._orders = ordered(blocks, settings, has_integers)
        self.tangents = [Tangents.initial(block.program.template, error) for block in blocks]
        self.has_integer_recourse = any(block.has_integers for block in blocks)
        self.scenarios = max(map(len, self._orders), default=0)
        self.is_light = sum(block.program.template.width for block in blocks) < LIGHT
        """Whether one scenario is quicker to solve than a node."""
        are_alike = self.scenarios >= FEWEST_TO_SAMPLE and all(b.is_certain and b.has_fixed_recourse for b in blocks)
        # The usual tree samples at its nodes, which then pays.
        may_site = has_integers and settings.allows_tree and settings.reuse_duals and not (self.is_light and are_alike)
        self.is_size = _sizes_of_sites(blocks, first_stage) if may_site else np.zeros(self._width, dtype=bool)
        self.is_siting = bool(self.is_size.any())
        """Whether the integers only decide where something may be built, and the second stage sees just its sizes."""
        self._memories = [self._new_memories(block, order) for block, order in zip(blocks, self._orders, strict=True)]
        self._is_sampled = [
            2 * len(order) > self.scenarios or (len(order) >= 2 * WIDEST_STRIDE and all(own.shares for own in memories))
            for order, memories in zip(self._orders, self._memories, strict=True)
        ]
        sampled = compress(self._memories, self._is_sampled)
        self.can_sample = bool(blocks) and all(memory.shares for row in sampled for memory in row)
        is_worth_it = self.can_sample and self.scenarios >= FEWEST_TO_SAMPLE
        self.stride = min(round((2 * self.scenarios) ** 0.5), WIDEST_STRIDE) if is_worth_it else 1
        """A sample is every n-th scenario, so that it grows with the square root of their number."""
        self.suits_tree = self.stride > 1 and has_integers and not self.has_integer_recourse and settings.allows_tree
        self.suits_tree |= self.is_siting
        """Whether the first stage is searched in our own tree. That takes enough scenarios that share their duals."""
        saved = search.checkpoints.resumed.get("groups")
        has_own_structure = self.is_siting or 2 * len(first_stage.row_lower) >= first_stage.width
        self.groups = grouped(
            blocks,
            self._orders,
            settings,
            saved,
            has_integers=has_integers,
            prefers_one=self.suits_tree and has_own_structure,
        )
        self.weights = np.zeros(max((groups.max() + 1 for groups in self.groups), default=0))
        """The cost of each θ in the master."""
        for block, groups in zip(blocks, self.groups, strict=True):
            np.add.at(self.weights, groups, block.program.weights)
        self._turn = 0
        self._viewed: list[Tangents] | None = None
        jobs = sum(map(len, self._orders))
        worker = partial(Worker, blocks, places(self._orders))
        self._workers = start_workers(worker, jobs, search)

    def _new_memories(self, block: Block, order: Indices) -> list[Memory | OwnMemory]:
        if self.is_siting:
            room = MOST_SLOPES // max(1, block.links.size * len(self.blocks))
            return [OwnMemory(block, order, int(np.clip(room, DUALS_KEPT, MOST_PLANES)))]
        reuse = self._search.settings.benders.reuse_duals
        return [Memory(block, part, reuse) for part in np.array_split(order, _neighbourhoods(order))]

    def evaluate(
        self, point: Floats, *, stride: int = 1, with_values: bool = False, forecast: bool = False
    ) -> Evaluation:
        """Solve every `stride`-th scenario, in turn, and let remembered duals speak for the others."""
        self._turn += 1
        chosen = [
            self._sample(order, stride) if is_sampled else order
            for order, is_sampled in zip(self._orders, self._is_sampled, strict=True)
        ]
        with self._search.statistics.timed("subproblems"):
            request = PointRequest(point, self.tangents, chosen, with_values)
            answers = [answer for own in self._workers.each(Worker.answer, request) for answer in own]
            by_block: list[list[BatchAnswer]] = [[] for _ in self.blocks]
            for answer in answers:
                by_block[answer.block].append(answer)
            unseen = 0.0
            for memories, found in zip(self._memories, by_block, strict=True):
                unseen += _remember(memories, found, point if forecast else None)
        self._search.statistics.subproblems_solved += sum(map(len, chosen))
        evaluation = self.recall(point)
        evaluation.shortfall = unseen
        evaluation.cuts += [cut for answer in answers for cut in answer.feasibility_cuts]
        evaluation.unbounded = any(answer.unbounded for answer in answers)
        if sum(len(answer.value) for answer in answers) < sum(map(len, chosen)):
            evaluation.cost = np.inf
        elif with_values:
            for block, found in zip(self.blocks, by_block, strict=True):
                values, costs = _gathered(block, found, point)
                evaluation.values.append(values)
                evaluation.costs.append(costs)
        return evaluation

    def _sample(self, order: Indices, stride: int) -> Indices:
        """Evenly spread over the scenarios, and over the workers too."""
        place, worker = np.divmod(np.arange(len(order)), self._workers.count)
        chosen = order[(place + worker * stride // self._workers.count + self._turn) % stride == 0]
        return chosen if len(chosen) else order[[self._turn % len(order)]]

    def solve_mips(self, point: Floats, relaxed: Evaluation, chosen: list[Indices], allowed: float) -> Floats:
        """Solve the MIPs of each block's `chosen` scenarios, and put their solutions into `relaxed`.

        Returns what each group is proven to cost beyond its LPs, with an error of `allowed` over all scenarios.
        """
        excess = np.zeros(len(self.weights))
        self._search.statistics.subproblems_solved += sum(map(len, chosen))
        with self._search.statistics.timed("subproblems"):
            request = PointRequest(point, self.tangents, chosen, True)
            by_worker = self._workers.each(Worker.answer_mips, request, allowed / max(self.weights.sum(), 1e-12))
        for number, scenarios, solved in (answer for own in by_worker for answer in own):
            block = self.blocks[number]
            relaxed.values[number][scenarios, block.own] = solved.values[:, : block.places.shape[1]]
            if np.isinf(solved.bound).any():
                return excess + np.inf
            rise = np.maximum(solved.bound - relaxed.costs[number][scenarios], 0.0)
            np.add.at(excess, self.groups[number][scenarios], block.program.weights[scenarios] * rise)
        return excess

    def recall(self, point: Floats) -> Evaluation:
        """The best cuts at `point` that need no solve."""
        constant, slope = np.zeros(len(self.weights)), np.zeros((len(self.weights), self._width))
        with self._search.statistics.timed("subproblems"):
            for block, groups, memories in zip(self.blocks, self.groups, self._memories, strict=True):
                for memory in memories:
                    members, (intercepts, slopes) = memory.scenarios, memory.recall(point)
                    weights = block.program.weights[members]
                    np.add.at(constant, groups[members], weights * np.where(weights > 0, intercepts, 0.0))
                    if memory.shares or self.is_siting:  # so its scenarios have the same links
                        present = np.unique(groups[members])[:, None]
                        slope[present, block.links[0]] += (weights * (groups[members] == present)) @ slopes
                    else:
                        cells = groups[members, None] * self._width + block.links[members]
                        np.add.at(slope.reshape(-1), cells.ravel(), (weights[:, None] * slopes).ravel())
        known = np.isfinite(constant)
        cuts = [
            Cut(group, constant[group] / weight, slope[group] / weight)
            for group, weight in enumerate(self.weights)
            if known[group] and weight > 0
        ]
        return Evaluation(cuts, float(constant.sum() + slope.sum(axis=0) @ point) if known.all() else np.inf)

    def views(self, units: Floats | float = 1.0) -> list[SubproblemView]:
        """For a user's rule, whose points are ours times `units`. They are kept until the tangents change."""
        if self._viewed is not self.tangents:
            self._viewed, scale = self.tangents, np.broadcast_to(units, self._width)
            self._views = [
                SubproblemView(block, s, group, weight / self.weights[group], tangents, scale, self._search)
                for block, groups, tangents in zip(self.blocks, self.groups, self.tangents, strict=True)
                for s, (group, weight) in enumerate(zip(groups.tolist(), block.program.weights, strict=True))
                if self.weights[group] > 0
            ]
        return list(self._views)

    @property
    def has_open_squares(self) -> bool:
        """Whether a squared column has no range, so that its first tangents are a guess."""
        templates = (block.program.template for block in self.blocks)
        return any(np.isinf(own.upper - own.lower)[own.square > 0].any() for own in templates)

    def tangent_error(self, evaluation: Evaluation) -> float:
        """What the solutions in `evaluation` cost beyond what the tangents make of them."""
        error = 0.0
        for block, tangents, values in zip(self.blocks, self.tangents, evaluation.values, strict=False):
            if len(tangents.columns):
                columns, distance = tangents.nearest(values)
                error += float(block.program.weights @ distance**2 @ block.program.template.square[columns])
        return error

    def refine(self, evaluation: Evaluation, allowed: float) -> bool:
        """Add tangents where the solutions sit. Earlier cuts stay valid, since the estimate only rises."""
        return self._extend(
            [
                tangents.missing(block.program.template, values, allowed / len(self.blocks))
                for block, tangents, values in zip(self.blocks, self.tangents, evaluation.values, strict=True)
            ]
        )

    def steepen(self) -> bool:
        pairs = zip(self.blocks, self.tangents, strict=True)
        return self._extend([tangents.steeper(block.program.template) for block, tangents in pairs])

    def _extend(self, added: list[Tangents]) -> bool:
        self.tangents = [old.joined(new) for old, new in zip(self.tangents, added, strict=True)]
        return any(len(new.columns) for new in added)

    def close(self) -> None:
        self._workers.close()


def _sizes_of_sites(blocks: list[Block], first_stage: Problem) -> Flags:
    """The first-stage columns without which parts of a block are idle. There are none if a block sees an integer."""
    is_size = np.zeros(first_stage.width, dtype=bool)
    if not any(own.has_integers or not own.is_common or first_stage.integer[own.links].any() for own in blocks):
        for block in blocks:
            if parts := parts_of(block.program):
                is_size[block.links[0, parts.of_link != NO_PART]] = True
    return is_size & (first_stage.lower >= 0)


def _neighbourhoods(order: Indices) -> int:
    return max(1, round(len(order) / NEIGHBOURS))


def _remember(memories: list[Memory | OwnMemory], answers: list[BatchAnswer], point: Floats | None) -> float:
    """Returns the shortfall at `point` of what was remembered before, scaled up from these scenarios to all."""
    if not answers:
        return 0.0
    found = Duals(*map(np.concatenate, zip(*(answer.duals for answer in answers), strict=True)))
    weights, shortfall = memories[0].block.program.weights, 0.0
    for memory in memories:
        duals = found.of(np.isin(found.scenarios, memory.scenarios))
        if point is not None:
            shortfall += float(weights[duals.scenarios] @ np.nan_to_num(memory.shortfall(point, duals), posinf=0.0))
        memory.add(duals)
    return shortfall * weights.sum() / max(weights[found.scenarios].sum(), 1e-300)


def _gathered(block: Block, answers: list[BatchAnswer], point: Floats) -> tuple[Floats, Floats]:
    values, linked = np.empty((block.program.scenarios, block.program.template.width)), block.links.shape[1]
    values[:, :linked] = point[block.links]
    costs = np.empty(len(values))
    for answer in answers:
        values[answer.duals.scenarios, linked:], costs[answer.duals.scenarios] = answer.values, answer.value
    return values, costs
