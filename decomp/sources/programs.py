"""What SMPS problems and Pyomo models have in common: their analyses."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from decomp.core.limits import SCENARIOS
from decomp.core.schema import Section, Whole
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.runtime import Search
from decomp.pipeline import Answer, Source
from decomp.results.result import Result

NO_DUALS = "There are no duals, because the solver found no optimum with the integer variables fixed."


class ProgramAnalysis(Section):
    uncertainty: bool = False
    """Report the value of the stochastic solution and of perfect information."""
    out_of_sample: Annotated[Whole, Field(ge=2, le=100 * SCENARIOS)] | None = None
    """Test the first stage on this many newly drawn scenarios, and report its cost with a confidence interval."""
    replications: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    """Solve so many new samples, and report confidence intervals for the true optimum and the optimality gap."""
    duals: bool = False
    """Report each constraint's dual value, with the integer variables fixed. It takes a solve of the whole problem."""

    @property
    def needs_samples(self) -> str | None:
        """The key that does."""
        return next((key for key in ("out_of_sample", "replications") if getattr(self, key)), None)


class ProgramSource(Source):
    wants_duals = False
    """Whether the problem itself asks for them."""

    @abstractmethod
    def in_scenarios(self, result: Result) -> tuple[Compiled, Program]:
        """What was compiled, and its program with the scenarios that the user means. A guess goes into `result`."""

    def obstacle_to_statistics(self) -> str | None:
        """Why figures on its scenarios would mislead."""
        return None

    @abstractmethod
    def add_duals(self, result: Result, answer: Answer, search: Search) -> None: ...
