"""Solve a problem twice on the same solver: as a monolith, and by decomposition."""

from collections.abc import Callable

from decomp.engine.settings import SolverSettings
from decomp.results.result import Result


def compared(solve: Callable[[SolverSettings], Result], settings: SolverSettings) -> list[Result]:
    settings = settings.model_copy(update={"gap": settings.gap})  # as if stated, so that neither run goes beyond it
    monolith = solve(settings.without_cut_rules().model_copy(update={"method": "monolithic"}))
    if monolith.status == "interrupted":
        return [monolith]
    method = settings.method
    if method in ("auto", "monolithic"):
        method = "benders" if settings.benders.cut_rules else monolith._decomposition
    fell_back = settings.name == "auto" and monolith.solver == "highs"
    decomposed = solve(settings.model_copy(update={"method": method, "name": "highs" if fell_back else settings.name}))
    if fell_back:
        decomposed.notes.append("Ran on HiGHS because the monolith had to, which keeps the comparison fair.")
    return [monolith, decomposed]
