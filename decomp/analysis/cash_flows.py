"""What the purchases come to over one horizon: the cash flows, their present value, the payback and the return.

The horizon is the longest life. A plant with a shorter one is bought again, and what is left of it at the end counts
at the price of an annuity for its remaining years. A plain purchase then costs the same a day over any horizon.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.case.schema import Capital

SLACK = 1e-9


class Purchase(NamedTuple):
    capital: Capital
    price: float
    power: float
    share: float
    """Of the saving."""


def investment_figures(purchases: Sequence[Purchase], first_saving: float | None) -> dict[str, Any]:
    """`first_saving` is the cash that the first year saves, where that is known. `why_null` explains each None."""
    horizon = max(own.capital.life_years for own in purchases)
    figures: dict[str, Any] = {
        "investment": sum((1 - own.capital.grant) * own.price for own in purchases),
        "grants": sum(own.capital.grant * own.price for own in purchases),
        "horizon_years": horizon,
    }
    if first_saving is None:
        missing = "payback_years", "net_present_value", "rate_of_return", "cash_flows"
        reasons = dict.fromkeys(missing, "the site as it is today has no plan to compare with")
        return figures | dict.fromkeys(missing) | {"why_null": reasons}

    each = [_flows(own, first_saving, horizon) for own in purchases]
    flows = {name: np.sum([own[name] for own in each], axis=0) for name in each[0]}
    net = np.sum(list(flows.values()), axis=0)
    value = sum(_present_value(own, bought.capital) for own, bought in zip(each, purchases, strict=True))
    if figures["investment"] <= 0 or first_saving <= 0:
        payback = rate = None
        reason = "nothing is invested" if figures["investment"] <= 0 else "it saves no cash"
        reasons = dict.fromkeys(("payback_years", "rate_of_return"), reason)
    else:
        last_part = _lasting(purchases[0].capital, horizon).in_service[-1]
        payback, rate = _payback(net - flows["value_left"], horizon, last_part), _rate_of_return(net)
        reasons = {}
        if payback is None:
            reasons["payback_years"] = f"the cash that it saves in {horizon:g} years does not cover what it costs"
        if rate is None:
            reasons["rate_of_return"] = "no discount rate brings its net present value to zero"
    return figures | {
        "payback_years": payback,
        "net_present_value": value,
        "rate_of_return": rate,
        "cash_flows": {name: (amounts + 0.0).tolist() for name, amounts in (flows | {"net": net}).items()},
        "why_null": reasons,
    }


def _lasting(capital: Capital, years: float) -> Capital:
    return capital.model_copy(update={"life_years": years})


def _present_value(flows: dict[str, Floats], capital: Capital) -> float:
    net = np.sum(list(flows.values()), axis=0)
    return float(net @ (1 + capital.discount_rate) ** -np.arange(len(net), dtype=float))


def _flows(bought: Purchase, first_saving: float, horizon: float) -> dict[str, Floats]:
    """One plant's, by kind: on the day of purchase, and at the end of each year."""
    capital, whole = bought.capital, _lasting(bought.capital, horizon)
    life, again = capital.life_years, capital.replacement
    purchase, upkeep, _ = whole.outgoings(bought.price, bought.power)
    starts: Floats = life * np.arange(math.ceil(horizon / life - SLACK), dtype=np.float64)
    renewed, renewal = (again.year, again.share * bought.price) if again else (math.inf, 0.0)

    def paid(amount: float, times: Floats) -> Floats:
        """A payment within a year is carried to its end with interest, so its present value stays the same."""
        years = np.ceil(times - SLACK).astype(int)
        carried = amount * (1 + capital.discount_rate) ** (years - times)
        return np.bincount(years, carried, minlength=len(whole.years) + 1).astype(float)

    age = (whole.years - 1 + SLACK) % life - SLACK
    age = np.where(age >= renewed - SLACK, age - renewed, age).round(6)
    growth = whole.in_service * (1 + capital.escalation) ** (whole.years - 1) * (1 - capital.fade) ** age

    remaining, left = starts[-1] + life - horizon, 0.0
    if remaining > SLACK:
        yearly = purchase * capital.annuity
        if life - remaining > renewed + SLACK:
            yearly += renewal * _lasting(capital, life - renewed).annuity
        left = yearly / _lasting(capital, remaining).annuity
    return {
        "purchase": paid(-purchase, starts[:1]),
        "saving": np.r_[0.0, bought.share * first_saving * growth],
        "upkeep": np.r_[0.0, -upkeep],
        "replacement": paid(-renewal, starts[starts + renewed < horizon - SLACK] + renewed),
        "repurchase": paid(-purchase, starts[1:]),
        "value_left": paid(left, np.array([horizon])),
    }


def _payback(cash: Floats, horizon: float, last_part: float) -> float | None:
    """When the undiscounted sum turns positive for good. The last flow is that of only `last_part` of a year."""
    owed = -np.cumsum(cash)
    year, last = int(np.flatnonzero(owed > SLACK * owed[0])[-1]), len(cash) - 1
    if year == last:
        return None
    years = year + owed[year] / cash[year + 1] * (last_part if year + 1 == last else 1.0)
    return min(float(years), horizon) if years <= horizon * (1 + 1e-6) else None


def _rate_of_return(net: Floats) -> float | None:
    """The discount rate at which the net present value is zero.

    Later purchases can give several. The one that counts is the first above zero for a gain, and below zero for a loss.
    """
    factors = np.roots(net[::-1])
    rates = 1 / factors.real[(abs(factors.imag) < 1e-9) & (factors.real > 0)] - 1
    rates = rates[np.sign(net.sum()) * rates >= -SLACK]
    return float(min(rates, key=abs)) if len(rates) else None
