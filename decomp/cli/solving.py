"""`decomp run`, `decomp compare` and `decomp evaluate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from decomp import api
from decomp.cli.display import live_progress, print_comparison, print_result, say, warn
from decomp.cli.output import track, tracked, writing_to
from decomp.core.errors import AuditError, InputError, SolverError
from decomp.engine.methods.choice import METHODS
from decomp.engine.runtime import Callback
from decomp.results.folder import require_writable
from decomp.results.record import bounds_agree
from decomp.results.report.comparison import speed_up
from decomp.results.result import Result, load_result
from decomp.results.writing import file_names, save_compared
from decomp.site.case import Case
from decomp.sources.loading import AnyCase

SMALL = 200
"""Up to so many on/off decisions, a second solve for the saving is cheap enough to make unasked."""
LONG = 40_000
"""The same for steps."""
SPREAD = 0.2


@dataclass(frozen=True)
class Output:
    as_json: bool
    folder: Path | None
    track: bool


def run(case: AnyCase, output: Output, checkpoint: Path | None, resume: bool) -> int:
    _prepare(case, output)
    if isinstance(case, Case):
        case = _with_saving_if_cheap(case)
    default = output.folder / "checkpoint.npz" if output.folder else Path(f"{case.path.stem}.checkpoint.npz")
    checkpoint = checkpoint or default
    if checkpoint.exists() and not resume:
        warn([f"{checkpoint} is from an unfinished run and a long one replaces it; --resume would go on from it."])
    with _solving(case, output) as show:
        result = api.solve(case, callback=show, checkpoint=checkpoint, resume=resume)
    return _deliver(case, result, output)


def _with_saving_if_cheap(case: Case) -> Case:
    decisions = (len(case.generators) + bool(case.config.switchable_loads)) * case.load.size
    is_small = decisions <= SMALL and case.load.size <= LONG
    if case.config.analysis.saving is None and (case.config.battery or case.capacities) and is_small:
        return case.with_config("analysis", saving=True)
    return case


def sensitivity(case: AnyCase, output: Output) -> int:
    if not isinstance(case, Case):
        raise InputError(f"{case.path}: sensitivity varies a site's prices, and this is no site; use `decomp study`")
    case = case.with_config("analysis", sensitivity=case.config.analysis.sensitivity or SPREAD)
    _prepare(case, output)
    with _solving(case, output) as show:
        result = api.solve(case, callback=show)
    return _deliver(case, result, output)


def evaluate(case: AnyCase, output: Output, given: Path | tuple[float, float], capacities: list[str]) -> int:
    _prepare(case, output)
    sizes = load_result(given) if isinstance(given, Path) else given
    with _solving(case, output) as show:
        result = api.evaluate(case, sizes, callback=show, capacities=dict(map(_capacity, capacities)))
    return _deliver(case, result, output)


def _capacity(text: str) -> tuple[str, float]:
    name, _, size = text.rpartition("=")
    try:
        return name or text, float(size if name else "")
    except ValueError:
        raise InputError(f"--capacity {text}: write it as NAME=SIZE, such as pv=120") from None


def compare(case: AnyCase, output: Output) -> int:
    _prepare(case, output, compares=True)
    with _solving(case, output) as show:
        results = api.compare(case, callback=show)
    _warn_of(case, results, output)
    if not output.as_json:
        print_comparison(results)
    run_id = track(results) if output.track else None
    agree, gain = bounds_agree(results), speed_up(results)
    content = {
        "runs": [result.to_dict() for result in results],
        "bounds_agree": agree,
        "speed_up": gain.ratio,
        "speed_up_kind": gain.kind,
        "run_id": run_id,
    }
    with writing_to(output.folder, content, as_json=output.as_json):
        if output.folder:
            save_compared(results, content, output.folder)
    report = f"The report is {output.folder / 'report.html'}" if output.folder else None
    _close([_tracked_as(run_id), report], output)
    return 1 if agree is False else _exit_code(results)


def _prepare(case: AnyCase, output: Output, *, compares: bool = False) -> None:
    if output.folder:
        methods = [*METHODS, str(case.config.solver.method)] if compares else []  # each has a folder
        require_writable(output.folder, [str(Path(own, name)) for own in ("", *methods) for name in file_names()])
    warn(case.warnings)


@contextmanager
def _solving(case: AnyCase, output: Output) -> Iterator[Callback]:
    """Show progress, and leave a failed run in MLflow if the solve fails."""
    try:
        with live_progress() as show:
            yield show
    except (SolverError, AuditError) as error:
        if output.track:
            message = str(error)
            tracked(lambda tracker: tracker.log_failure(case.name, message))
        raise


def _deliver(case: AnyCase, result: Result, output: Output) -> int:
    _warn_of(case, [result], output)
    if not output.as_json:  # the answer comes before anything is stored; only JSON waits, for the run's id
        print_result(result)
    run_id = track([result]) if output.track else None
    with writing_to(output.folder, result.to_dict(), as_json=output.as_json):
        if output.folder:
            result.save(output.folder)
    files = f"The report and the other files are in {output.folder}" if output.folder else None
    _close([files, _tracked_as(run_id)], output)
    return _exit_code([result])


def _warn_of(case: AnyCase, results: list[Result], output: Output) -> None:
    warn(dict.fromkeys(line for result in results for line in result.warnings if line not in case.warnings))
    if output.as_json:
        warn(results[0].diagnosis)


def _tracked_as(run_id: str | None) -> str | None:
    return run_id and f"MLflow run {run_id}; see it with `decomp ui`."


def _close(lines: list[str | None], output: Output) -> None:
    for line in () if output.as_json else filter(None, lines):
        say(line)


def _exit_code(results: list[Result]) -> int:
    if any(result.status in ("infeasible", "unbounded") for result in results):
        return 3
    return 0 if any(result.objective is not None for result in results) else 1
