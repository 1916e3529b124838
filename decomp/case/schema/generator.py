"""A generating unit."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from decomp.case.schema.shapes import by_shape, require_ordered
from decomp.settings import NonNegative, Number, Section


class CostPoint(Section):
    power: NonNegative
    """An output."""
    cost: Number
    """The cost of an hour at that output."""


class StartupTier(Section):
    off_hours: NonNegative
    """The time off from which this tier applies."""
    cost: NonNegative
    """The cost of one start."""


class Generator(Section):
    name: Annotated[str, Field(min_length=1)]
    """A name that no other unit has."""
    max_power: NonNegative
    """The most output while on."""
    min_power: NonNegative = 0.0
    """The least output while on."""
    cost_quadratic: Number = 0.0
    """a: fuel cost per hour and squared output."""
    cost_linear: Number = 0.0
    """b: fuel cost per unit of energy."""
    cost_no_load: Number = 0.0
    """c: cost per hour on."""
    cost_curve: tuple[CostPoint, ...] = ()
    """A convex piecewise linear cost from `min_power` to `max_power`, on top of a, b and c."""
    must_run: bool = False
    """On in every step."""
    startup_cost: Annotated[
        Annotated[NonNegative, Tag("<number>")] | Annotated[tuple[StartupTier, ...], Tag("<list>")],
        by_shape("a number or a list of {off_hours, cost}"),
    ] = 0.0
    """The cost of a start, or tiers of which the last one reached applies."""
    min_up_hours: NonNegative = 0.0
    """The least time on after a start."""
    min_down_hours: NonNegative = 0.0
    """The least time off after a stop."""
    ramp_up: NonNegative | None = None
    """The most rise per hour between two steps on."""
    ramp_down: NonNegative | None = None
    """The most fall per hour between two steps on."""
    startup_ramp: NonNegative | None = None
    """The most output in the first step on."""
    shutdown_ramp: NonNegative | None = None
    """The most output in the last step on."""
    ramps_from_minimum: bool = False
    """The first and last step on also lie within one ramp of `min_power`, as in PGLib-UC."""
    initial_hours: Number | None = None
    """Hours on (positive) or off (negative) before the first step."""
    initial_power: NonNegative | None = None
    """Output just before the first step."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_ordered(self, "min_power", "max_power")
        if self.cost_quadratic < 0:
            raise ValueError("cost_quadratic is negative, which makes fuel cost concave; use 0 or more")
        if isinstance(self.startup_cost, tuple):
            hours = [tier.off_hours for tier in self.startup_cost]
            if hours != sorted(set(hours)):
                raise ValueError("list the tiers of startup_cost by rising off_hours, each once")
        if self.cost_curve:
            self._check_curve()
        if self.must_run and 0 < -(self.initial_hours or 0) < self.min_down_hours:
            raise ValueError("must_run conflicts with the min_down_hours still owed by initial_hours; change one")
        if self.initial_hours == 0:
            raise ValueError("initial_hours is 0; use hours on (positive), off (negative) or leave it out")
        if self.initial_power is not None:
            if self.initial_hours is None:
                raise ValueError("initial_power needs initial_hours; add the hours on or off so far")
            if self.initial_hours < 0 < self.initial_power:
                raise ValueError("initial_hours says that the unit is off; set initial_power to 0")
            if self.initial_hours > 0:
                require_ordered(self, "min_power", "initial_power")
                require_ordered(self, "initial_power", "max_power")
        return self

    def _check_curve(self) -> None:
        curve, slack = self.cost_curve, 1e-9 * self.max_power
        is_rising = all(a.power < b.power for a, b in pairwise(curve))
        if not is_rising or abs(curve[0].power - self.min_power) + abs(curve[-1].power - self.max_power) > slack:
            raise ValueError("list the points of cost_curve by rising power, from min_power to max_power")
        if any(later < earlier - 1e-9 * abs(earlier) for earlier, later in pairwise(self.curve_slopes)):
            raise ValueError("cost_curve is concave; each piece must be at least as steep as the one before")

    @property
    def curve_slopes(self) -> list[float]:
        return [(b.cost - a.cost) / (b.power - a.power) for a, b in pairwise(self.cost_curve)]
