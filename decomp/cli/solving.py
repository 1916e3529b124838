"""`decomp run` and `decomp compare`."""

from dataclasses import dataclass
from pathlib import Path

import decomp
from decomp.case import Case, load_case
from decomp.cli.display import live_progress, print_json, print_results, say, warn
from decomp.errors import InputError
from decomp.results.result import Result, bounds_agree
from decomp.results.storage import write_json

_AGREEMENT = {
    True: "The bounds agree: no method's bound lies above another's plan.",
    False: "The methods CONTRADICT each other, so at least one is wrong. Trust neither.",
    None: "There are no bounds to compare.",
}


@dataclass(frozen=True)
class Output:
    as_json: bool
    folder: Path | None
    track: bool


def run(config: Path, settings: list[str], output: Output) -> int:
    case = prepare(config, settings, output)
    with live_progress() as show:
        result = decomp.solve(case, callback=show)
    return _deliver(result, output)


def evaluate(
    config: Path, settings: list[str], output: Output, power: float | None, energy: float | None, saved: Path | None
) -> int:
    if (power is None) != (energy is None) or (saved is None) == (power is None):
        raise InputError("give either both --power and --energy, or --result")
    case = prepare(config, settings, output)
    sizes = decomp.load_result(saved) if saved else (power or 0.0, energy or 0.0)
    with live_progress() as show:
        result = decomp.evaluate(case, sizes, callback=show)
    return _deliver(result, output)


def _deliver(result: Result, output: Output) -> int:
    _track([result], output)
    if output.folder:
        result.save(output.folder)
    if output.as_json:
        print_json(result.to_dict())
    else:
        print_results([result])
        _say_where(result.run_id, output)
    return exit_code([result])


def compare(config: Path, settings: list[str], output: Output) -> int:
    case = prepare(config, settings, output)
    with live_progress() as show:
        results = decomp.compare(case, callback=show)
    run_id, agree = _track(results, output), bounds_agree(results)
    content = {"runs": [result.to_dict() for result in results], "bounds_agree": agree, "run_id": run_id}
    if output.folder:
        for result in results:
            result.save(output.folder / result.method)
        write_json(content, output.folder / "compare.json")
    if output.as_json:
        print_json(content)
    else:
        print_results(results)
        say(_AGREEMENT[agree])
        _say_where(run_id, output)
    return 1 if agree is False else exit_code(results)


def prepare(config: Path, settings: list[str], output: Output) -> Case:
    case = load_case(config, settings)
    if output.folder:  # fail now, not after an hour's solve
        try:
            output.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out {output.folder}: {error.strerror}; name a folder that can be written") from None
    warn(case.warnings)
    return case


def _track(results: list[Result], output: Output) -> str | None:
    return decomp.track(*results) if output.track else None


def _say_where(run_id: str | None, output: Output) -> None:
    if output.folder:
        say(f"Files are in {output.folder}")
    if run_id:
        say(f"MLflow run {run_id}; see it with `decomp ui`.")


def exit_code(results: list[Result]) -> int:
    if any(result.status in ("infeasible", "unbounded") for result in results):
        return 3
    return 0 if any(result.objective is not None for result in results) else 1
