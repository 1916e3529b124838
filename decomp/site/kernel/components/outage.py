"""The outage rule, which is a floor under the stored energy."""

from collections.abc import Iterator

from decomp.site.case import Case
from decomp.site.kernel.chain import Chain

KEYS = ("outage",)


def uncovered(case: Case) -> Iterator[str]:
    yield from ()


def add(chain: Chain) -> None:
    case = chain.case
    if outage := case.config.outage:
        chain.outage = case.steps_in(outage.hours), outage.load_share * case.load
