"""What the purchases come to over one horizon: the cash flows, their present value, the payback and the return.

The horizon is a project's years, or else the longest life. A plant with a shorter one is bought again.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.case.schema import Capital, Project

SLACK = 1e-9
BEFORE_TAX = ("purchase", "saving", "upkeep", "replacement", "repurchase", "value_left")
_RETURNS = ("payback_years", "net_present_value", "rate_of_return", "cash_flows")
_UNKNOWN = dict.fromkeys(_RETURNS) | {
    "why_null": dict.fromkeys(_RETURNS, "the site as it is today has no plan to compare with")
}


class Purchase(NamedTuple):
    capital: Capital
    price: float
    power: float
    share: float
    """Of the saving."""


def investment_figures(purchases: Sequence[Purchase], first_saving: float | None) -> dict[str, Any]:
    """Without a project. `first_saving` is the cash that the first year saves, where that is known."""
    horizon = max(own.capital.life_years for own in purchases)
    if first_saving is None:
        return _outlay(purchases, horizon) | _UNKNOWN
    each = [_flows(own, first_saving, horizon) for own in purchases]
    flows = {name: np.sum([own[name] for own in each], axis=0) for name in each[0]}
    value = sum(_present_value(own, bought.capital) for own, bought in zip(each, purchases, strict=True))
    last_part = purchases[0].capital.lasting(horizon).in_service[-1]
    flows["net"] = np.sum(list(flows.values()), axis=0)
    return _with_returns(_outlay(purchases, horizon), flows, value, last_part, saves=first_saving > 0)


def project_figures(project: Project, purchases: Sequence[Purchase], savings: Floats | None) -> dict[str, Any]:
    """`savings` are the cash that each year saves before tax, where that is known. The figures are after tax."""
    if savings is None:
        return _outlay(purchases, project.years) | _UNKNOWN
    saved, nothing = np.r_[0.0, savings], np.zeros(project.years + 1)
    each = [project.flows(own.capital, own.price, own.power) for own in purchases]
    each.append({"saving": saved, "tax": -project.tax_rate * saved})
    flows = {
        name: sum((own.get(name, nothing) for own in each), nothing) for name in (*BEFORE_TAX, "tax", "tax_credit")
    }
    taxes = {name: flows.pop(name) for name in ("tax", "tax_credit")}
    net = np.sum(list(flows.values()), axis=0)
    if any(own.any() for own in taxes.values()):
        flows |= {"before_tax": net} | taxes
    flows["net"] = net + taxes["tax"] + taxes["tax_credit"]
    written_off = sum((project.depreciation(own.capital, own.price) for own in purchases), nothing)
    figures = _outlay(purchases, project.years) | ({"depreciation": written_off.tolist()} if project.tax_rate else {})
    return _with_returns(figures, flows, float(project.discount @ flows["net"]), 1.0, saves=savings.max() > 0)


def _outlay(purchases: Sequence[Purchase], horizon: float) -> dict[str, Any]:
    return {
        "investment": sum((1 - own.capital.grant) * own.price for own in purchases),
        "grants": sum(own.capital.grant * own.price for own in purchases),
        "horizon_years": horizon,
    }


def _with_returns(
    figures: dict[str, Any], flows: dict[str, Floats], value: float, last_part: float, *, saves: bool
) -> dict[str, Any]:
    """`why_null` explains each None."""
    horizon, net = figures["horizon_years"], flows["net"]
    if figures["investment"] <= 0 or not saves:
        payback = rate = None
        reason = "nothing is invested" if figures["investment"] <= 0 else "it saves no cash"
        reasons = dict.fromkeys(("payback_years", "rate_of_return"), reason)
    else:
        payback, rate = _payback(net - flows["value_left"], horizon, last_part), _rate_of_return(net)
        reasons = {}
        if payback is None:
            reasons["payback_years"] = f"the cash that it saves in {horizon:g} years does not cover what it costs"
            if value > 0 and flows["value_left"].any():
                reasons["payback_years"] += ", though with the value left at the end it does"
        if rate is None:
            reasons["rate_of_return"] = "no discount rate brings its net present value to zero"
    return figures | {
        "payback_years": payback,
        "net_present_value": value,
        "rate_of_return": rate,
        "cash_flows": {name: (amounts + 0.0).tolist() for name, amounts in flows.items()},
        "why_null": reasons,
    }


def _present_value(flows: dict[str, Floats], capital: Capital) -> float:
    net = np.sum(list(flows.values()), axis=0)
    return float(net @ (1 + capital.discount_rate) ** -np.arange(len(net), dtype=float))


def _flows(bought: Purchase, first_saving: float, horizon: float) -> dict[str, Floats]:
    """One plant's, by kind: on the day of purchase, and at the end of each year."""
    capital, whole = bought.capital, bought.capital.lasting(horizon)
    growth = (
        whole.in_service * (1 + capital.escalation) ** (whole.years - 1) * (1 - capital.fade) ** capital.ages(horizon)
    )
    flows = capital.flows(bought.price, bought.power, horizon)
    return {"purchase": flows["purchase"], "saving": np.r_[0.0, bought.share * first_saving * growth]} | flows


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
