"""Confidence intervals for four standard problems, beside those of Linderoth, Shapiro and Wright (2006, Table 4)."""

from typing import Annotated

import typer

import decomp
from experiments import DATA, require_data

PUBLISHED = {
    "lands3": (225.62 - 0.02, 225.624 + 0.005),
    "20": (254_298.57 - 38.74, 254_311.55 + 5.56),
    "ssn": (9.84 - 0.10, 9.913 + 0.022),
    "storm": (15_498_657.8 - 73.9, 15_498_739.41 + 19.11),
}
"""From the low end of their lower estimate to the high end of their upper one, for samples of 5,000."""


def main(
    scenarios: Annotated[int, typer.Option(help="In each Latin hypercube sample.")] = 500,
    replications: int = 6,
) -> None:
    require_data(DATA / "smps")
    keys = {"scenarios.draw": {"count": scenarios, "latin_hypercube": True}, "analysis.replications": replications}
    apart = []
    for name, (least, most) in PUBLISHED.items():
        case = decomp.load_case(DATA / "smps" / f"{name}.cor", keys | {"solver": {"name": "highs", "gap": 1e-5}})
        found = decomp.solve(case).uncertainty["replications"]
        low, high = found["optimum"]["low"], found["decisions"]["high"]
        print(f"{name}: ours {low:,.3f} to {high:,.3f}, theirs {least:,.3f} to {most:,.3f}", flush=True)
        apart += [name] if high < least or most < low else []
    if apart:
        raise decomp.AuditError(f"the intervals do not meet for {', '.join(apart)}")


if __name__ == "__main__":
    typer.run(main)
