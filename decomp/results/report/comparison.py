"""A comparison of methods in figures and words, for the terminal, the report and MLflow."""

from collections.abc import Sequence
from typing import NamedTuple

from decomp.results.record import Record, bounds_agree
from decomp.results.report.wording import summary_rows

SIZE_HEADER = ("Model", "Variables", "Integers", "Rows", "Nonzeros")
AGREEMENT = {
    True: "The bounds agree: no method's plan is better than another's bound.",
    False: "The methods CONTRADICT each other, so at least one is wrong. Trust neither.",
    None: "There are no bounds to compare.",
}


class SpeedUp(NamedTuple):
    ratio: float | None
    """The monolith's seconds over the decomposition's."""
    kind: str | None
    """`measured`, or `at least` or `at most` where one of the two did not meet its gap."""
    words: str


def is_one_case(results: Sequence[Record]) -> bool:
    return len({result.input_hash for result in results}) == 1


def speed_up(results: Sequence[Record]) -> SpeedUp:
    if reason := _why_no_speed_up(results):
        return SpeedUp(None, None, f"There is no speed-up to state: {reason}.")
    monolith, parts = sorted(results, key=lambda result: result.method != "monolithic")
    ratio = monolith.seconds / parts.seconds
    times, slower = _times(ratio), _times(1 / ratio)
    if monolith.status != "optimal":
        verdict = "the decomposition is faster" if ratio > 1 else "it is not known which is faster"
        words = f"Speed-up: at least {times}. The monolith did not meet its gap ({monolith.status}); {verdict}."
        return SpeedUp(ratio, "at least", words)
    if parts.status != "optimal":
        verdict = "it is slower than the monolith" if ratio < 1 else "it is not known which is faster"
        words = f"Speed-up: at most {times}. The decomposition did not meet its gap ({parts.status}); {verdict}."
        return SpeedUp(ratio, "at most", words)
    if times == slower:
        verdict = "The two methods are equally fast."
    elif ratio > 1:
        verdict = f"The decomposition is {times} times as fast as the monolith."
    else:
        verdict = f"The decomposition is slower: it takes {slower} times as long."
    return SpeedUp(ratio, "measured", f"Speed-up: {times}. {verdict}")


def _why_no_speed_up(results: Sequence[Record]) -> str | None:
    statuses = {result.status for result in results}
    if sorted(result.method == "monolithic" for result in results) != [False, True] or not is_one_case(results):
        return "it takes a monolith and a decomposition of one case"
    if bounds_agree(results) is False:
        return "the methods contradict each other"
    if found := statuses & {"infeasible", "unbounded"}:
        return f"the case is {min(found)}"
    return None if "optimal" in statuses else "neither method met its gap"


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"


def figure_rows(results: Sequence[Record]) -> list[list[str]]:
    """A label, and then each result's figure."""
    summaries = [summary_rows(result) for result in results]
    rows = [[label, *(summary.get(label, "-") for summary in summaries)] for label in max(summaries, key=len)]
    rows.append(["Rounds", *(f"{result.iterations:,}" for result in results)])
    rows.append(["Cuts", *("-" if result.method == "monolithic" else f"{result.cuts:,}" for result in results)])
    return rows


def size_rows(results: Sequence[Record]) -> list[list[str]]:
    """The models that were built, under `SIZE_HEADER`."""
    sizes = {part: size for result in results for part, size in result.model_sizes.items()}
    return [
        [part.capitalize(), *(f"{size[key]:,}" for key in ("variables", "binaries", "rows", "nonzeros"))]
        for part, size in sizes.items()
    ]


def answer(results: Sequence[Record]) -> Record:
    """The last run that met its gap, since the last one makes the analyses. Failing that, the best plan."""
    latest_first = results[::-1]
    for result in latest_first:
        if result.status == "optimal":
            return result
    sign = -1 if results[0].sense == "maximise" else 1
    return min(latest_first, key=lambda run: (run.objective is None, sign * (run.objective or 0.0), not run.diagnosis))
