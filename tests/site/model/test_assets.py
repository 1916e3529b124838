"""The model, the audit and the analyses go by named assets at buses, and by one table of sizes."""

from dataclasses import fields

import numpy as np
import pytest

import decomp
from decomp.site.case.schema import Battery, Config
from tests.conftest import METHODS


class WithSecondBattery(Config):
    second: Battery


class WithSecondBus(decomp.Case):
    """No line joins the two, so each must serve its own load."""

    @property
    def loads(self):
        return {"": self.load - [[0, 4]], "far": np.array([[0.0, 4.0]])}


@pytest.fixture
def case(write):
    """The site moves 10 kW from a price of 3 to one of 1. The far bus stores 4 kW of sun, or leaves them unserved."""
    plain = decomp.load_case(write(load=[10, 14], grid={"price": [1, 3]}, solver={"name": "highs", "gap": 1e-7}))
    config = WithSecondBattery(
        **plain.config.model_dump(exclude_defaults=True),
        battery={"power_cost": 6, "energy_cost": 6},
        second={"bus": "far", "power_cost": 12, "energy_cost": 0, "charge_efficiency": 0.8},
        sized_renewables={"pv": {"bus": "far", "profile": [1, 0], "capacity_cost": 24}},
        unserved_energy_cost=9,
    )
    series = {**plain.series, "sized_renewables.pv.profile": np.array([[1.0, 0.0]])}
    own = {part.name: getattr(plain, part.name) for part in fields(plain)}
    return WithSecondBus(**own | {"config": config, "series": series})


def test_the_table_of_sizes(case):
    assert {name: (size.asset, size.daily_cost) for name, size in case.sizes.items()} == {
        "power_capacity": ("battery", 6),
        "energy_capacity": ("battery", 6),
        "pv": ("pv", 24),
        "power_capacity.second": ("second", 12),
        "energy_capacity.second": ("second", 0),
    }


@pytest.mark.parametrize("method", METHODS)
def test_two_batteries_at_two_buses(case, method):
    result = decomp.solve(case.with_config("solver", method=method).with_config("analysis", saving=True))
    assert result.objective == pytest.approx(20 + 10 + 5 + 10)
    sizes = result.power_capacity, result.capacities["power_capacity.second"], result.capacities["pv"]
    assert sizes == pytest.approx((10, 5, 5))
    assert result.dispatch["discharge.second"].tolist() == pytest.approx([0, 4])
    assert result.saving == pytest.approx(40 + 36 - 45)


def test_the_audit_balances_each_bus(case, monkeypatch):
    from decomp.site.model.formulation import Formulation

    supply = Formulation.supply
    monkeypatch.setattr(
        Formulation,
        "supply",
        lambda own, name, *terms, bus, **rest: supply(
            own, name, *terms, bus="far" if name == "discharge" else bus, **rest
        ),
    )
    with pytest.raises(decomp.AuditError, match=r"balance\.far"):
        decomp.solve(case)


def test_an_unknown_bus_is_refused(write):
    with pytest.raises(decomp.InputError, match="grid: there is no bus `north`"):
        decomp.load_case(write(load=[1], grid={"price": 1, "bus": "north"}))
