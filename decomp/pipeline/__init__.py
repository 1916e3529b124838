"""The one path from a problem to a result: source, program, reductions, method, audit, result."""

from os import PathLike
from pathlib import Path

from decomp.core.errors import AuditError, InputError, SolverError
from decomp.engine.compiled import Compiled
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.reductions.conditioning import Conditioning
from decomp.engine.reductions.scaling import for_faint_costs
from decomp.engine.reductions.weighing import Weighed
from decomp.engine.relaxations.lazy_rows import drop_violating_plan
from decomp.engine.runner import MethodRunner
from decomp.engine.runtime import Callback, CheckpointFile, Search, solve_checked
from decomp.engine.seams import Unsettled
from decomp.pipeline.answer import add_answer, result_of, withdraw_bound
from decomp.pipeline.source import Answer, Audited, Source
from decomp.results.result import Result

FAINT = "the costs that are paid were too small beside those that are avoided"


class Pipeline:
    def __init__(self, source: Source, callback: Callback | None = None, extensions: Extensions | None = None) -> None:
        self.source, self.search = source, Search(source.settings, callback)
        self._method = MethodRunner(self.search, extensions or Extensions(), shows_scaled=source.shows_scaled_points)
        self._compiled: Compiled | None = None
        self._reduced: Compiled | None = None

    def run(self, checkpoint: str | PathLike[str] | None = None, *, resume: bool = False) -> Result:
        self._checkpoint, self._resume, method = checkpoint, resume, self._method
        try:
            result = solve_checked(self._solve, self._audit, self.search, retry=not method.is_registered)
        except SolverError as error:
            method.rules.raise_if_they_may_cause(error)
            raise
        is_solved = result.status in ("optimal", "infeasible", "unbounded")
        result.notes += method.rules.notes() + self.search.checkpoints.close(is_solved=is_solved)
        result.warnings += method.rules.warnings()
        return result

    def _solve(self) -> None:
        """Building is supervised too, so that a large model cannot outlast Ctrl-C or the time limit."""
        source, search, method = self.source, self.search, self._method
        if self._compiled and self._compiled.subproblem_solver:  # this is a second attempt
            self._write_out("its plan failed the audit")
        self._compiled = self._compiled or source.compile(search).reduced(Weighed(source.weighing))
        self._reduced = reduced = self._compiled.reduced(Conditioning(search))
        self._choose_method(reduced)
        if self._checkpoint and not reduced.subproblem_solver:
            file = CheckpointFile(Path(self._checkpoint), source.identity() + method.own_code)
            if search.checkpoints.open(file, reduced.program, resume=self._resume):
                search.report("resumed")
        try:
            method.solve(reduced)
        except Unsettled as cause:
            self._write_out(str(cause))
            self._solve()

    def _choose_method(self, reduced: Compiled) -> None:
        try:
            self._method.choose(reduced)
        except InputError as refusal:  # a likely mistake may be its cause, and no result will carry the warning
            raise InputError(". ".join([str(refusal), *self.source.warnings])) from None

    def _write_out(self, cause: str) -> None:
        self._compiled = self._reduced = None
        self._method.begin_again()
        self.source.write_out(cause, self.search)

    def _audit(self, status: str) -> Result:
        search, reduced = self.search, self._reduced
        if reduced and (search.clock.must_stop or status != "optimal"):
            drop_violating_plan(reduced, search)
            status = search.clock.reason if status == "optimal" and not search.bounds.closed else status
        result = result_of(self.source, search, reduced, self._method.name, status)
        if not (self._compiled and reduced) or status in ("infeasible", "unbounded"):
            return result
        best = search.bounds.best
        is_final = search.solvers.precise or reduced.subproblem_solver
        finer = None if is_final else for_faint_costs(self._compiled, best.values)
        if finer and status != "time_limit" and not search.clock.must_stop:
            self._compiled = finer
            raise AuditError(FAINT)
        program = self._method.program or reduced.program
        add_answer(result, Answer(self.source, reduced, program, best, search.bounds.proven_bound()))
        if finer:  # there is no time for a second attempt, and the solution stands without it
            withdraw_bound(result, search.clock.reason, FAINT)
        return result
