"""Pick the method that is faster for a program's shape. The thresholds come from docs/reference/benchmarks.md."""

from collections.abc import Callable

import numpy as np

from decomp.engine.methods import monolithic
from decomp.engine.methods.benders import loop as benders
from decomp.engine.methods.benders.decomposition import LONG
from decomp.engine.methods.benders.idle_parts import parts_of
from decomp.engine.methods.benders.lshaped import unsuited_links
from decomp.engine.methods.benders.oracle import FEWEST_TO_SAMPLE
from decomp.engine.methods.lagrangian.boxes import unbounded_below
from decomp.engine.methods.windows import loop as windows
from decomp.engine.methods.windows.borders import first_spans
from decomp.engine.program import Program
from decomp.engine.program.pieces import pieces
from decomp.engine.runtime import Search
from decomp.engine.settings import SolverSettings

Method = Callable[[Program, Search], None]
METHODS: dict[str, Method] = {"monolithic": monolithic.solve, "benders": benders.solve, "lagrangian": windows.solve}

FEWEST_SCENARIOS = 5
SURE_SCENARIOS = 20
"""With fewer, Benders wins on some models with integers and loses on others. It wins on those over a timeline."""
LARGE_MONOLITH = 100_000
"""Columns from which Benders wins even though its master is hard and it has no search tree."""
SMALL_LP = 20_000
"""Columns up to which one simplex solve is over before Benders has had its dozens of rounds."""
FEW_SHARED = 8
"""A wider first stage takes more rounds, so a larger LP still counts as small."""
SMALL_SITING, FEWEST_SITES = 3000, 5
"""Columns and integers from which Benders wins a siting problem, even with one scenario."""
FEWEST_DAYS = 4
FEWEST_INTEGERS = 20
"""For windows. With fewer, one search tree is small."""


def best_method(program: Program, settings: SolverSettings) -> tuple[str, str]:
    """A method and the reason for it."""
    template, count = program.template, len(pieces(program)) if program.is_written_out else program.scenarios
    if (template.integer & ~program.first_stage).any():
        return _for_integer_recourse(program, count)
    if program.scenarios > 1 and _shares_out_a_budget(program):
        return "monolithic", "the scenarios share a budget, which leaves the first stage a variable for each of them"
    has_given_borders = settings.window_hours or (program.timeline and program.timeline.borders)
    fewest = 1 if has_given_borders else FEWEST_INTEGERS
    if count * template.integer.sum() >= fewest and (spans := first_spans(program, settings)):
        return "lagrangian", f"it cuts a long stretch of on/off decisions into {len(spans):,} windows"
    own_integers = (template.integer & ~program.shared).any()
    sizes_are_fixed = np.array_equal(template.lower[program.shared], template.upper[program.shared])
    if own_integers and (template.integer & program.shared).any():
        return "monolithic", "integers in both stages leave no decomposition an advantage"
    if own_integers and len(unbounded_below(program)):
        return "monolithic", "a first-stage variable has no lower limit, which the lagrangian method needs"
    if own_integers and count >= (2 if sizes_are_fixed else FEWEST_DAYS):
        return "lagrangian", f"{count:,} scenarios each have a commitment of their own"
    if not own_integers and program.extensive_size().variables >= SMALL_SITING and _is_siting(program):
        return "benders", "its subproblems can leave out whatever is not built"
    is_small = count < SURE_SCENARIOS and program.extensive_size().variables <= SMALL_LP
    if is_small and template.integer.any() and not (sizes_are_fixed or program.timeline):
        return "monolithic", "with so few scenarios, a solver's own cuts may do more than decomposing"
    has_hard_master = template.integer.sum() >= benders.MANY_INTEGERS and not sizes_are_fixed
    has_tree = count >= FEWEST_TO_SAMPLE and settings.benders.allows_tree and not len(program.entries)
    if has_hard_master and not has_tree and program.extensive_size().variables < LARGE_MONOLITH:
        return "monolithic", "so large a commitment makes the Benders master the hard part"
    if not own_integers and count >= FEWEST_SCENARIOS:
        small = SMALL_LP * max(1.0, program.shared.sum() / FEW_SHARED) ** 0.5
        if not (template.integer.any() or template.square.any()) and program.extensive_size().variables <= small:
            return "monolithic", "so small a linear program is solved fastest whole"
        return "benders", f"{count:,} scenarios share one first stage"
    if not template.integer.any() and template.width >= LONG and not sizes_are_fixed:
        return "benders", "a long linear model is far easier once its sizes are fixed"
    return "monolithic", "with so few scenarios, decomposing gains nothing"


def _shares_out_a_budget(program: Program) -> bool:
    """Whether each scenario has a continuous first-stage variable that no other one sees."""
    entries, template = program.entries, program.template
    is_candidate = (program.shared & ~template.integer)[entries.columns]
    if len(np.unique(entries.columns[is_candidate])) < program.scenarios:
        return False
    scenarios, seen = np.nonzero(entries.values(template.matrix, program.inputs) * is_candidate)
    is_alone = np.bincount(entries.columns[seen])[entries.columns[seen]] == 1
    return len(np.unique(scenarios[is_alone])) == program.scenarios


def _is_siting(program: Program) -> bool:
    """Whether integers that the second stage does not see choose among many parts of it."""
    template = program.template
    if template.integer.sum() < FEWEST_SITES or (program.own_rows() @ abs(template.matrix))[template.integer].any():
        return False
    return parts_of(program) is not None


def _for_integer_recourse(program: Program, count: int) -> tuple[str, str]:
    if count >= FEWEST_SCENARIOS and not len(unsuited_links(program)):
        return "benders", f"{count:,} scenarios with integers share a binary first stage"
    return "monolithic", "with integer recourse, decomposing gains only for several scenarios and a binary first stage"


def decomposition_for(program: Program, settings: SolverSettings) -> str:
    """The decomposition that suits a program, even where the monolith would be faster."""
    integer = program.template.integer
    has_own_commitments = (integer & program.first_stage).any() and not (integer & program.shared).any()
    is_separate = has_own_commitments and program.scenarios >= FEWEST_DAYS and not len(unbounded_below(program))
    return "lagrangian" if is_separate or len(unsuited_links(program)) or first_spans(program, settings) else "benders"
