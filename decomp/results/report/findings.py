"""What the analyses found, in sentences."""

from collections.abc import Iterator

from decomp.core.formatting import figure
from decomp.results.record import Record, penalties_of
from decomp.results.report.wording import baseline, figure_for, has_penalties_in_saving, name_of, near_optimal_sizes


def findings(result: Record) -> list[str]:
    """What the analyses found, with what is proven kept apart from what is sampled."""
    parts = _project, _saving, _target, _outcomes, _break_even, _outage, _controller, _near_optimal, _uncertainty
    return [*result.diagnosis, *(line for part in parts for line in part(result))]


def _money(result: Record, amount: float | None) -> str:
    return f"{figure_for(result)(amount)} {result.units.get('currency') or ''}".strip()


def _project(result: Record) -> Iterator[str]:
    if result.years:
        yield (
            f"The site was operated in each of {len(result.years['weight'])} years. Costs and savings are levelised "
            "over them, before tax. The bill and the schedules are those of the first year."
        )


def _outcomes(result: Record) -> Iterator[str]:
    found = result.outcomes
    if "risk" in result.costs:
        premium = _money(result, result.costs["risk"])
        yield f"The cost includes {premium} for the risk of the dearest outcomes, which is no cash."
    name = next((name for name in ("net_present_value", "saving") if name in found), None)
    if name:
        half, most, worst = (_money(result, found[name][level]) for level in ("P50", "P90", "worst"))
        yield (
            f"Over the {len(found['names']):,} outcomes, the {name_of(name).lower()} is at least {half} with a "
            f"probability of 50% (P50), at least {most} with 90% (P90), and {worst} in the worst."
        )
    if "payback_years" in found:
        half, most, worst = (
            "never" if (years := found["payback_years"][level]) is None else f"after {years:.1f} years"
            for level in ("P50", "P90", "worst")
        )
        yield f"The payback comes {half} at P50, {most} at P90, and {worst} in the worst outcome."
    for point in found.get("frontier", ()):
        yield (
            f"With risk.weight {point['weight']:g}, the battery has {figure(point['power_capacity'])} "
            f"{result.units['power']} and {figure(point['energy_capacity'])} {result.units['power']}h, the expected "
            f"cost is {_money(result, point['expected_cost'])} and the CVaR {_money(result, point['cvar'])}."
        )


def _target(result: Record) -> Iterator[str]:
    for point in result.target.get("further", ()):
        share = f"{100 * point['renewable_share']:g}% of renewables"
        if point["yearly_cost"] is None:
            yield f"No plan was found for {share} ({point['status']})."
            continue
        cost, least, most = (point[f"{end}yearly_cost"] for end in ("", "least_", "most_"))
        amount = _money(result, max(cost, 0.0))
        if None not in (least, most) and most - least > 0.1 * abs(cost):
            amount = f"between {_money(result, max(least, 0.0))} and {_money(result, most)}"
        yield f"The per cent that leads to {share} costs {amount} a year."


def _saving(result: Record) -> Iterator[str]:
    figures = result.economics
    if result.saving is None:
        if figures:
            state = "without a battery" if baseline(result) == "no battery" else "as the site is today"
            yield f"There is no saving to state: {state} the case is {figures['status_without_battery']}."
            if figures["status_without_battery"] == "infeasible" and baseline(result) != "no battery":
                yield "To see why, run `decomp evaluate` with today's sizes."
            yield from _investment(result)
        return
    ends = {"at least": figures["least_saving"], "at most": figures["most_saving"]}
    if proven := " and ".join(f"{word} {figure(end)}" for word, end in ends.items() if end is not None):
        is_exact = len(set(map(figure, ends.values()))) == 1
        if is_exact:
            proven = _money(result, result.saving)
        elif result.saving and None not in ends.values():
            proven = f"{proven} {result.units['currency'] or ''}".strip()
            proven += f", a range of {figure(100 * (ends['at most'] - ends['at least']) / abs(result.saving))}% of it"
        yield f"The saving against {baseline(result)} is proven to be {proven}."
        if not is_exact and not result.near_optimal:
            yield "Other sizes may come as close to the best; `decomp run --near` finds their range."
    days, bought = figures["scaled_from_days"], "what is built" if result.capacities else "the battery"
    scaled = "In a year" if days == 365 else f"Scaled from {days:,.4g} {'day' if days == 1 else 'days'} to a year"
    yield (
        f"{scaled}, the saving is "
        f"{_money(result, figures['yearly_saving'])} after the cost of {bought} and "
        f"{_money(result, figures['yearly_operating_saving'])} before it."
    )
    if has_penalties_in_saving(result):
        kind = "risk, which is" if list(penalties_of(result)) == ["risk"] else "penalties, which are"
        avoided, cash = figures["yearly_penalties_avoided"], figures["yearly_cash_saving"]
        pays = f"{_money(result, abs(cash))} a year {'less' if cash > 0 else 'more'} than" if cash else "the same as"
        yield (
            f"That counts {_money(result, abs(avoided))} a year {'less' if avoided > 0 else 'more'} in {kind} "
            f"no cash. In cash, the site pays {pays} today, before the cost of {bought}."
        )
    yield from _investment(result)
    if result.cycles_a_year:
        yield f"The battery makes {result.cycles_a_year:,.0f} full cycles a year."
    if result.controller:
        yield "These yearly figures assume perfect foresight."


def _investment(result: Record) -> Iterator[str]:
    """A stored result may state neither a horizon nor reasons."""
    figures = result.economics
    if not figures.get("investment"):
        if "why_null" in figures and result.saving is not None:
            yield "There is no payback time and no rate of return, because nothing is invested."
        return
    after_grants = " after grants" if figures.get("grants") else ""
    purchase = f"The purchase of {_money(result, figures['investment'])}{after_grants}"
    because = {key: f", because {reason}" for key, reason in figures.get("why_null", {}).items()}
    if figures["net_present_value"] is None:
        yield f"{purchase} has no payback time, net present value or rate of return{because['net_present_value']}."
        return
    years, rate, horizon = figures["payback_years"], figures.get("rate_of_return"), figures.get("horizon_years")
    payback = (
        f"never pays back{because.get('payback_years', '')}" if years is None else f"pays back in {years:.1f} years"
    )
    over = f" over {horizon:g} {'year' if horizon == 1 else 'years'}" if horizon else ""
    over += ", after tax," if "tax" in figures.get("cash_flows", {}) else ""
    words = f"{purchase} {payback}. Its net present value{over} is {_money(result, figures['net_present_value'])}."
    if rate is not None:
        words += f" Its rate of return is {rate:z.1%}."
    elif "rate_of_return" in because:
        words += f" It has no rate of return{because['rate_of_return']}."
    yield words
    flows = figures.get("cash_flows", {})
    if again := -sum(flows.get("repurchase", ())):
        words = f"A plant with a shorter life is bought again in that time, for {_money(result, again)} in all."
        if left := sum(flows["value_left"]):
            words += (
                f" The {_money(result, left)} that is left in it at the end counts towards the net present value and "
                "the return, but not the payback."
            )
        yield words


def _break_even(result: Record) -> Iterator[str]:
    battery = "More battery" if result.energy_capacity else "A battery"
    for name, found in result.break_even.items():
        subject = battery if name == "battery" else name_of(name)
        if found["share"] is None:
            yield f"{subject} would not pay here even at a hundredth of its price."
            continue
        prices = " and ".join(f"{key} {figure(price)}" for key, price in found["prices"].items())
        reach = "begin to pay at about" if found["settled"] else "pay at least at"
        counted = " That counts penalties, which are no cash, as costs." if any(penalties_of(result).values()) else ""
        yield f"{subject} does not pay. It would {reach} {found['share']:.0%} of its price: {prices}.{counted}"


def _outage(result: Record) -> Iterator[str]:
    if not (found := result.outage):
        return
    share, hours = found["load_share"], found["hours"]
    starts = "if that ends within its scenario" if found["within_scenarios"] else "whenever that begins"
    yield f"The site can serve {share:.0%} of its load through an outage of {hours:g} h, {starts}."
    if found.get("cost_of_rule") is None:
        return
    sizes, power, cost = found["sizes_without_rule"], result.units["power"], max(found["yearly_cost_of_rule"], 0.0)
    if found["sizes_were_given"]:
        yield f"With these sizes, holding energy back for that costs {_money(result, cost)} a year."
        return
    yield (
        f"That rule costs {_money(result, cost)} a year. Without it the battery would have "
        f"{figure(sizes['power_capacity'])} {power} and {figure(sizes['energy_capacity'])} {power}h."
    )


def _controller(result: Record) -> Iterator[str]:
    if not (found := result.controller):
        return
    ideal = found.get("saving_with_foresight", result.saving)
    like_day = f"the next {found['replan_hours']:g} h known exactly and the last like day as its forecast"
    forecast = {"like_day": like_day, "truth": "a perfect forecast"}[found["forecast"]]
    subject = f"A controller that looks {found['horizon_hours']:g} h ahead, with {forecast},"
    if found["failed_at"]:
        yield (
            f"{subject} could not balance the site at {found['failed_at']}. Give it a longer horizon, or price the "
            "imbalance with unserved_energy_cost and surplus_energy_cost."
        )
        return
    outcome = f"runs the site for {_money(result, found['cost'])}, and cannot run it without a battery"
    if found["saving"] is not None:
        outcome = f"{'saves' if found['saving'] >= 0 else 'loses'} {_money(result, abs(found['saving']))}"
        if ideal is not None:
            outcome += f", against a saving of {figure(ideal)} with perfect foresight"
    outcome += ", at the first year's prices" if result.years else ""
    yield f"{subject} {outcome}. This is a simulation, and carries no bound."
    if found["saving"] is not None:
        new, old = (
            ("with the battery", "without it") if baseline(result) == "no battery" else ("as sized", "as it is today")
        )
        yield (
            f"Under that controller the site costs {_money(result, found['cost'])} {new} and "
            f"{figure(found['cost_without_battery'])} {old}."
        )
    if None not in (found["saving"], ideal) and found["saving"] > ideal + 1e-6 * abs(found["cost"]):
        yield "It can seem to beat foresight, because both ideal plans have a gap and it has its own baseline."
    if found["unserved_energy"] > 1.001 * (result.unserved_energy or 0.0) + 1e-6:
        yield f"It leaves {figure(found['unserved_energy'])} {result.units['power']}h unserved."
    if short := found["energy_short_at_end"]:
        yield f"It ends with {figure(short)} {result.units['power']}h less stored than it began with, at no charge."


def _uncertainty(result: Record) -> Iterator[str]:
    found = result.uncertainty
    if "cost_with_foresight" in found:
        value = found["value_of_stochastic_solution"]
        none = f"none can be stated, as the mean scenario's decisions are {found['status_of_mean_decisions']}"
        yield f"Value of the stochastic solution: {none if value is None else _money(result, value)}."
        yield f"Value of perfect information: {_money(result, found['value_of_perfect_information'])}."
    if sample := found.get("out_of_sample"):
        outcome = f"are {sample['status']}"
        if sample["mean"] is not None:
            outcome = f"{'cost' if result.is_battery else 'give'} {_estimate(result, sample, sample['confidence'])}"
        yield f"On {sample['scenarios']:,} fresh scenarios, these decisions {outcome}."
    if (repeated := found.get("replications")) and repeated["gap"] is None:
        yield f"There is no interval for the gap, because a solve on a fresh sample was {repeated['status']}."
    elif repeated:
        level, side = repeated["confidence"], "above" if result.sense == "maximise" else "below"
        yield (
            f"The optimum of {repeated['count']:,} fresh samples is {_estimate(result, repeated['optimum'], level)}, "
            f"which estimates the true one from {side}. With {level:.0%} confidence, these decisions are within "
            f"{_money(result, repeated['gap']['high'])} of the true optimum."
        )


def _estimate(result: Record, found: dict[str, float], confidence: float) -> str:
    low, high = (figure_for(result)(found[end]) for end in ("low", "high"))
    return f"{_money(result, found['mean'])} ({confidence:.0%} confidence: {low} to {high})"


def _near_optimal(result: Record) -> Iterator[str]:
    if not (found := result.near_optimal):
        return
    for _, symbol, unit, own in near_optimal_sizes(result):
        (low, high), (least, most) = own["sampled"], own["proven"]
        above = "; no upper limit was proven" if most is None else f" or above {figure(most)} {unit}"
        yield (
            f"Within {100 * found['share']:.3g}% of the best cost, audited plans were sampled with {symbol} "
            f"from {figure(low)} to {figure(high)} {unit}. "
            f"It is proven that there is none below {figure(least)}{above}."
        )
