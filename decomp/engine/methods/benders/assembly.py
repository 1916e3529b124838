"""Put the master's columns and rows together."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.benders.oracle import Oracle
from decomp.engine.program import SMALLEST_ENTRY, Problem, rows_of
from decomp.engine.program.tangents import with_epigraphs
from decomp.engine.runtime import Search
from decomp.engine.seams import Cut
from decomp.engine.solvers import Status

LONG_SUM = 16
"""The first box has room for a sum of so many typical values."""


@dataclass(frozen=True)
class Copy:
    """The mean of the scenarios that answer to one set of first-stage columns, linearised."""

    problem: Problem
    links: Indices
    weight: float
    groups: frozenset[int]


def admits_mean_copy(first_stage: Problem, oracle: Oracle) -> bool:
    """Whether a mean copy is valid and of use.

    By Jensen's inequality the mean scenario costs no more than the scenarios do on average. That fails
    when they differ in their costs or their recourse matrix. Without integers a copy has no structure to lend
    the master.
    """
    is_valid = all((block.is_certain and block.has_fixed_recourse) or not block.is_common for block in oracle.blocks)
    return bool(oracle.blocks and is_valid and first_stage.integer.any())


def is_whole_second_stage(oracle: Oracle) -> bool:
    """Whether a mean copy would mostly stand for single scenarios, and so turn the master into the monolith."""
    widths = np.array([block.places.shape[1] for block in oracle.blocks])
    counts = [np.count_nonzero(block.program.weights) for block in oracle.blocks]
    return bool(2 * widths.sum() > widths @ counts) or not all(block.is_common for block in oracle.blocks)


def sizes_of_sums(first_stage: Problem, oracle: Oracle) -> Floats:
    """For each first-stage column, how many times a typical value it may well be.

    That is 1 unless all its rows set it against a long sum, as the threshold of a CVaR stands against all costs.
    """
    sizes = np.full(first_stage.width, np.inf)
    for block in oracle.blocks:
        matrix = abs(block.program.template.matrix)
        linked, sums = matrix[:, : block.own.start].tocoo(), matrix[:, block.own].sum(axis=1)
        least = np.full(block.own.start, np.inf)
        np.minimum.at(least, linked.col, sums[linked.row] / np.maximum(linked.data, SMALLEST_ENTRY))
        np.minimum.at(sizes, block.links, np.broadcast_to(least, block.links.shape))
    return np.where((sizes > LONG_SUM) & (sizes < np.inf), np.minimum(sizes / LONG_SUM, LONG_SUM**3), 1.0)


def master_problem(first_stage: Problem, oracle: Oracle, mean_copy: bool) -> Problem:
    """The first stage and the θs, and on request a mean copy of the second stage under them."""
    if mean_copy:
        return _with_floors(first_stage, oracle, list(_copies(oracle)))
    return first_stage.with_columns(oracle.weights, 0.0, 0.0)


def solve_mean(first_stage: Problem, oracle: Oracle, search: Search) -> tuple[Floats | None, list[Cut]]:
    """The relaxed optimum of the mean scenario, and the cuts of its duals, which hold where a mean copy does.

    A subproblem has many duals at that point. These are the ones under which the master has no better point, so
    one cut for each θ gives the master the whole bound of a copy.
    """
    copies = list(_copies(oracle))
    problem = _with_floors(first_stage, oracle, copies)
    mean = search.solvers.solve_once(problem.relaxed())
    if mean.status is not Status.OPTIMAL:
        return None, []
    point, cuts = mean.values[: first_stage.width], []
    uses = Counter(group for copy in copies for group in copy.groups)
    ends = np.cumsum([len(first_stage.row_lower), *(len(copy.problem.row_lower) for copy in copies)])
    for copy, rows in zip(copies, map(slice, ends, ends[1:]), strict=True):
        if len(copy.groups) == 1 and max(uses.values()) == 1:
            (group,) = copy.groups
            slope = -(mean.row_duals[rows] @ problem.matrix[rows])[: first_stage.width] / copy.weight
            cuts.append(Cut(group, mean.values[first_stage.width + group] - slope @ point, slope))
    return np.clip(point, first_stage.lower, first_stage.upper), cuts


def _with_floors(first_stage: Problem, oracle: Oracle, copies: list[Copy]) -> Problem:
    """The first stage, the θs and the copies, with rows that hold the θs above the copies' costs."""
    problem, costs = _with_copies(first_stage.with_columns(oracle.weights, 0.0, 0.0), copies)
    groups = [copy.groups for copy in copies]
    if sum(map(len, groups)) > len(every := frozenset().union(*groups)):
        costs, groups = [sum(costs[1:], costs[0])], [every]  # copies that share a θ are bounded together

    floors, lower, upper = [], problem.lower.copy(), problem.upper.copy()
    for cost, group in zip(costs, groups, strict=True):
        thetas = first_stage.width + np.array(sorted(group))
        weighted = sparse.csr_array((problem.cost[thetas], (0 * thetas, thetas)), shape=(1, problem.width))
        floors.append((weighted - cost) / problem.cost[thetas].sum())
        lower[thetas], upper[thetas] = -np.inf, np.inf
    return replace(problem, lower=lower, upper=upper).with_rows(sparse.vstack(floors, format="csr"), 0.0, np.inf)


def _copies(oracle: Oracle) -> Iterator[Copy]:
    for block, tangents, groups in zip(oracle.blocks, oracle.tangents, oracle.groups, strict=True):
        program = replace(block.program, shared=np.zeros_like(block.program.shared))
        for members in np.arange(program.scenarios).reshape((1, -1) if block.is_common else (-1, 1)):
            if (weight := program.weights[members].sum()) > 0:
                mean = program.with_scenarios(program.inputs[members], program.weights[members]).mean_scenario()
                problem = mean.extensive_form()
                linear = with_epigraphs(problem).with_rows(*tangents.as_rows(problem), np.inf)
                yield Copy(linear, block.links[members[0]], weight, frozenset(groups[members].tolist()))


def _with_copies(problem: Problem, copies: list[Copy]) -> tuple[Problem, list[sparse.csr_array]]:
    """Append the copies at no cost. Also returns each one's weighted cost as a row."""
    offset = problem.width
    lower = np.concatenate([copy.problem.lower[len(copy.links) :] for copy in copies])
    upper = np.concatenate([copy.problem.upper[len(copy.links) :] for copy in copies])
    problem = problem.with_columns(np.zeros(len(lower)), lower, upper)
    matrices, costs = [], []
    for copy in copies:
        own = offset + np.arange(copy.problem.width - len(copy.links))
        placed = rows_of(problem.width, (np.r_[copy.links, own], 1.0))
        matrices.append(copy.problem.matrix @ placed)
        costs.append(sparse.csr_array(copy.weight * copy.problem.cost[None]) @ placed)
        offset += len(own)
    row_lower = np.concatenate([copy.problem.row_lower for copy in copies])
    row_upper = np.concatenate([copy.problem.row_upper for copy in copies])
    return problem.with_rows(sparse.vstack(matrices, format="csr"), row_lower, row_upper), costs
