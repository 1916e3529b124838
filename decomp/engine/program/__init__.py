"""Two-stage programs in sparse form."""

from decomp.engine.program.blocks import Block
from decomp.engine.program.horizon import Horizon, Window
from decomp.engine.program.problem import SMALLEST_ENTRY, Problem, ProblemSize, rows_of, widened
from decomp.engine.program.program import Program
from decomp.engine.program.scaling import TYPICAL_COST, TYPICAL_VALUE, power_of_two, with_costs_scaled
from decomp.engine.program.tangents import Tangents
from decomp.engine.program.timeline import LONG_STEPS, TIMELESS, Timeline
