"""Birge and Louveaux's farmer: plant 500 acres before the weather is known. The expected profit is 108,390."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

import decomp

PLANTING = {"wheat": 150, "corn": 230, "beets": 260}
MEAN_YIELD = {"wheat": 2.5, "corn": 3.0, "beets": 20.0}
SELLING = {"wheat": 170, "corn": 150, "beets": 36}
BUYING = {"wheat": 238, "corn": 210}
FEED = {"wheat": 200, "corn": 240, "beets": 0}
BEET_QUOTA, OVER_QUOTA = 6000, 10
WEATHER = {"bad": 0.8, "fair": 1.0, "good": 1.2}


def build(weather: Mapping[Any, float] = WEATHER) -> Any:
    """`weather` gives the yield of equally likely years, as a share of the mean."""
    model = pyo.ConcreteModel()
    model.acres = pyo.Var(list(PLANTING), bounds=(0, None))
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= 500)

    def harvest(year: Any, name: Any) -> None:
        year.sold = pyo.Var(list(SELLING), bounds=lambda _, crop: (0, BEET_QUOTA if crop == "beets" else None))
        year.bought = pyo.Var(list(BUYING), bounds=(0, None))
        year.over_quota = pyo.Var(bounds=(0, None))
        year.feed = pyo.ConstraintList()
        for crop in PLANTING:
            traded = year.bought[crop] if crop in BUYING else -year.over_quota
            grown = weather[name] * MEAN_YIELD[crop] * model.acres[crop]
            year.feed.add(grown + traded - year.sold[crop] >= FEED[crop])
        sales = pyo.sum_product(SELLING, year.sold) + OVER_QUOTA * year.over_quota
        year.income = pyo.Expression(expr=sales - pyo.sum_product(BUYING, year.bought))

    model.year = pyo.Block(list(weather), rule=harvest)
    income = sum(year.income for year in model.year.values()) / len(weather)
    model.profit = pyo.Objective(expr=income - pyo.sum_product(PLANTING, model.acres), sense=pyo.maximize)
    return model


if __name__ == "__main__":
    farm = build()
    print(decomp.benders(farm, first_stage=[farm.acres]))
    farm.acres.display()
