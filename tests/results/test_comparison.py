import pytest

from decomp import Result
from decomp.results.report.comparison import answer, speed_up


def run(method, status, seconds, objective=10.0, bound=9.0):
    figures = {"status": status, "seconds": seconds, "objective": objective, "lower_bound": bound}
    return Result(name="a", method=method, solver="highs", linearised=False, **figures)


@pytest.mark.parametrize(
    ("whole", "parts", "ratio", "kind", "words"),
    [
        (("optimal", 6), ("optimal", 2), 3, "measured", "3.00 times as fast"),
        (("optimal", 2), ("optimal", 8), 0.25, "measured", "is slower: it takes 4.00 times as long"),
        (("time_limit", 60), ("optimal", 5), 12, "at least", "at least 12.00"),
        (("stalled", 1), ("optimal", 5), 0.2, "at least", "not known which is faster"),
        (("optimal", 6), ("time_limit", 60), 0.1, "at most", "it is slower"),
        (("optimal", 6), ("interrupted", 1), 6, "at most", "not known which is faster"),
        (("time_limit", 60), ("time_limit", 61), None, None, "neither method met its gap"),
        (("infeasible", 2, None, None), ("infeasible", 1, None, None), None, None, "the case is infeasible"),
        (("optimal", 6), ("optimal", 2, 12.0, 12.0), None, None, "contradict"),
    ],
)
def test_the_speed_up_claims_only_what_was_measured(whole, parts, ratio, kind, words):
    found = speed_up([run("monolithic", *whole), run("benders", *parts)])
    assert (found.ratio, found.kind) == (ratio, kind)
    assert words in found.words


def test_an_interrupted_monolith_alone_has_no_speed_up():
    assert speed_up([run("monolithic", "interrupted", 1)]).ratio is None


@pytest.mark.parametrize(
    ("status", "objective", "chosen"),
    [("optimal", 10.0, "benders"), ("time_limit", 11.0, "monolithic"), ("time_limit", None, "monolithic")],
)
def test_the_answer_is_the_better_plan(status, objective, chosen):
    assert answer([run("monolithic", "time_limit", 1), run("benders", status, 1, objective)]).method == chosen
