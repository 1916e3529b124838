"""The rest of a report's first screen: how sure its figures are."""

from collections.abc import Iterator

from decomp.core.formatting import rounded
from decomp.results.record import Record
from decomp.results.report.assumptions import days_of_data
from decomp.results.report.decision import are_given, avoids_penalties, bought, in_sentence, money
from decomp.results.report.tables import measure_name
from decomp.site.case.schema import DAYS_A_YEAR

FULL_YEAR = 360
"""Days."""


def doubts(result: Record) -> list[str]:
    """How sure the figures are, and what could go wrong."""
    parts = _outcomes, _sensitivity, _foresight, _short_data, _lean_years, _penalties, _limits, _sizing
    return [] if result.objective is None else [line for part in parts for line in part(result)]


def _outcomes(result: Record) -> Iterator[str]:
    found = result.outcomes
    name = next((name for name in ("net_present_value", "saving") if name in found), None)
    if not name:
        if not found:
            yield "The figures rest on one record of load and weather. Other years will differ, and none was tried."
        return
    losing = sum(share for share, own in zip(found["probabilities"], found[name]["each"], strict=True) if own < 0)
    half, most, worst = (money(result, found[name][level]) for level in ("P50", "P90", "worst"))
    subject = "net present value" if name == "net_present_value" else "saving in the period, after the plants' cost,"
    yield (
        f"{len(found['names']):,} outcomes were tried. At the chances assumed for them, the {subject} is at least "
        f"{half} with a chance of one in two, at least {most} with nine in ten, and {worst} in the worst. "
        + (f"The chance of a loss is {losing:.0%}." if losing else "None of them makes a loss at the assumed prices.")
    )


def _sensitivity(result: Record) -> Iterator[str]:
    found = result.sensitivity
    changes = [
        (own["value_as_built"], name, end)
        for name, ends in found.get("factors", {}).items()
        for end, own in ends.items()
        if own["value_as_built"] is not None
    ]
    if not changes:
        yield "Prices are taken to be as assumed below. No change in them was tried."
        return
    if not bought(result):
        paying = sum(
            own["value"] > 1e-6 * abs(result.objective or 0.0)
            for ends in found["factors"].values()
            for own in ends.values()
            if own["value"]
        )
        yield f"Something would be worth buying under {paying or 'none'} of the {len(changes)} changes tried."
        return
    value, name, end = min(changes)
    moved = f"{100 * found['spread']:g}% {'lower' if end == 'low' else 'higher'}"
    losses = sum(own < 0 for own, *_ in changes)
    yield (
        f"The {in_sentence(name)} matters most. If it is {moved}, the {measure_name(result).lower()} is "
        f"{money(result, value)} in place of {money(result, found['value'])}. Of the {len(changes)} changes that "
        f"were tried, one at a time, {losses or 'none'} {'make' if losses > 1 else 'makes'} it a loss."
    )


def _foresight(result: Record) -> Iterator[str]:
    found = result.controller
    ideal = found.get("saving_with_foresight", result.saving)
    if found.get("failed_at"):
        yield f"A simulated controller that cannot see the future failed to serve the load at {found['failed_at']}."
    elif found.get("saving") is not None and ideal is not None:
        per_year = DAYS_A_YEAR / result.economics["scaled_from_days"]
        lost, net = per_year * (ideal - found["saving"]), per_year * found["saving"]
        is_stepwise = result.case and found["replan_hours"] <= result.case.step_hours
        known = "" if is_stepwise else f", and knows the next {found['replan_hours']:g} h exactly,"
        yield (
            "The figures assume that load and weather are known in advance. A simulated controller that plans "
            f"{found['horizon_hours']:g} hours ahead{known} saves {money(result, abs(lost))} "
            f"{'less' if lost >= 0 else 'more'} {'in the first year' if result.years else 'a year'}."
            + (f" The purchase then makes a loss, of {money(result, -net)} a year." if net < 0 else "")
        )
    elif result.energy_capacity:
        yield "The battery is run as if load and weather were known in advance. A real controller usually saves less."


def _short_data(result: Record) -> Iterator[str]:
    case = result.case
    if (days := days_of_data(case) if case else result.economics.get("scaled_from_days", FULL_YEAR)) < FULL_YEAR:
        length = f"{days:,.3g} {'day' if days == 1 else 'days'}"
        yield f"The data cover only {length}, scaled up to a year. Other seasons may differ."
    if case and result.outcomes and case.days < FULL_YEAR:
        yield f"Each outcome is {24 * case.days:,g} hours, taken to repeat for good. Real years would differ less."


def _lean_years(result: Record) -> Iterator[str]:
    flows = result.economics.get("cash_flows") or {}
    net, nothing = flows.get("net", ()), [0.0] * len(flows.get("net", ()))
    if lean := {year: amount for year, amount in enumerate(net) if year and amount < 0}:
        year = min(lean, key=lambda year: lean[year])
        others = f" In all, {len(lean)} years cost more than they save." if len(lean) > 1 else ""
        is_renewed = any(flows.get(kind, nothing)[year] for kind in ("replacement", "repurchase"))
        cause = ", because equipment is replaced" if is_renewed else ""
        yield f"Year {year} costs {money(result, -lean[year])} more than it saves{cause}.{others}"


def _penalties(result: Record) -> Iterator[str]:
    if "risk" in result.costs:
        yield "The sizes were chosen with caution: the dearest outcomes count for more than their chance."
    if avoids_penalties(result):
        yield "The sizes also rest on penalties, such as a value for lost load. Avoiding those brings in no cash."
    if result.outage:
        share, hours = result.outage["load_share"], result.outage["hours"]
        cost = result.outage.get("yearly_cost_of_rule")
        price = "" if cost is None else f" Being ready for that costs {money(result, max(cost, 0.0))} a year."
        yield f"The site can serve {share:.0%} of its load through an outage of {hours:g} hours.{price}"


def _limits(result: Record) -> Iterator[str]:
    for name, size in (result.case.sizes if result.case else {}).items():
        chosen = result.capacities[name] if name in result.capacities else getattr(result, name)
        if size.most and size.least < size.most and chosen >= 0.9999 * size.most:
            subject = in_sentence(name if name in result.capacities else size.cost_term)
            yield f"The {subject} is at the limit that was set for it, so more of it might pay."


def _sizing(result: Record) -> Iterator[str]:
    if result.lower_bound is None:
        yield "The schedule was checked, but it is not proven that other sizes would not do better."
        return
    slack, case = (result.objective or 0.0) - result.lower_bound, result.case
    slack, period = (slack * DAYS_A_YEAR / case.days, "a year") if case else (slack, "in the period of the data")
    other = "no other schedule" if are_given(result) else "no other size or schedule"
    limit = f"{rounded(1.005 * slack) if slack > 1 else 1} {result.units.get('currency') or ''}".strip()  # never less
    yield f"Under these assumptions, it is proven that {other} does better by more than {limit} {period}."
