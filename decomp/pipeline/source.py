"""What the pipeline needs of a kind of problem, such as a site, an SMPS file or a Pyomo model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.runtime import Incumbent, Search
from decomp.engine.seams import Expectation, Weighing
from decomp.engine.settings import SolverSettings
from decomp.results.result import Result


class Audited(NamedTuple):
    objective: float
    turnover: float
    """The sum of its terms' absolute values, on which its rounding depends."""
    fields: dict[str, Any]
    """The fields of a result that tell of the solution."""
    notes: Sequence[str] = ()


class Source(ABC):
    """One problem, for one run."""

    weighing: Weighing = Expectation()
    shows_scaled_points = False
    """To a user's stabiliser and cut rules."""
    may_overcharge = False
    """Whether a feasible solution of the program may pay more than it has to, so that the audit finds less."""

    def __init__(self, name: str, settings: SolverSettings) -> None:
        self.name, self.settings = name, settings
        self.warnings: list[str] = []
        """Likely mistakes that only compiling shows."""

    @abstractmethod
    def compile(self, search: Search) -> Compiled:
        """The program, after the reductions that only this source needs, and its scaling."""

    @abstractmethod
    def identity(self) -> str:
        """What ties a checkpoint to this problem, once it is compiled."""

    @abstractmethod
    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        """Check and cost a solution against the problem as the user gave it. Raises `AuditError` for a wrong one."""

    def write_out(self, cause: str, search: Search) -> None:
        """Its subproblem solver has failed, so `compile` must give the whole program from now on."""
        raise NotImplementedError

    def describe(self, result: Result) -> None:
        """Add what is known without a solution."""
        result.input_hash, result.warnings = self.identity(), list(self.warnings)
        result.settings = self.settings.model_dump(mode="json") | {"workers": self.settings.cores}

    def disagreement(self, compiled: Compiled, values: Floats) -> str:
        """Words that help to find out why the audit and the program cost a solution differently."""
        return ""


@dataclass(frozen=True)
class Answer:
    """All that lies behind a result, in the program's scaled figures. The analyses go on from it."""

    source: Source
    compiled: Compiled
    program: Program
    """As it was solved last, with any rows that were added."""
    best: Incumbent
    bound: float
