"""A generating unit."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from decomp.core.schema import NonNegative, Number, Section
from decomp.site.case.schema.asset import Asset, Size
from decomp.site.case.schema.shapes import by_shape, require_ordered


class CostPoint(Section):
    power: NonNegative
    """The output at this point of the curve."""
    cost: Number
    """The cost of running for an hour at that output."""


class StartupTier(Section):
    off_hours: NonNegative
    """This tier applies once the unit has been off for at least this many hours."""
    cost: NonNegative
    """The cost of one start."""


class Generator(Asset):
    name: Annotated[str, Field(min_length=1)]
    """A name that no other unit has."""
    max_power: NonNegative
    """The highest output while the unit is on."""
    min_power: NonNegative = 0.0
    """The lowest output while the unit is on."""
    cost_quadratic: Number = 0.0
    """The coefficient a of the hourly fuel cost a·p² + b·p + c, where p is the output."""
    cost_linear: Number = 0.0
    """The fuel cost per unit of energy, which is the coefficient b."""
    cost_no_load: Number = 0.0
    """The cost per hour of being on, whatever the output, which is the constant c."""
    cost_curve: tuple[CostPoint, ...] = ()
    """The points of a convex piecewise linear hourly cost, from `min_power` to `max_power`. It is added to the three
    costs above."""
    must_run: bool = False
    """Keep the unit on in every step."""
    startup_cost: Annotated[
        Annotated[NonNegative, Tag("<number>")] | Annotated[tuple[StartupTier, ...], Tag("<list>")],
        by_shape("a number or a list of {off_hours, cost}"),
    ] = 0.0
    """The cost of a start. Give a number, or a list of tiers by time off, of which the last one reached applies."""
    min_up_hours: NonNegative = 0.0
    """The hours for which the unit must stay on after a start."""
    min_down_hours: NonNegative = 0.0
    """The hours for which the unit must stay off after a stop."""
    ramp_up: NonNegative | None = None
    """The largest rise in output per hour while the unit stays on."""
    ramp_down: NonNegative | None = None
    """The largest fall in output per hour while the unit stays on."""
    startup_ramp: NonNegative | None = None
    """The highest output in the first step after a start."""
    shutdown_ramp: NonNegative | None = None
    """The highest output in the last step before a stop."""
    ramps_from_minimum: bool = False
    """Also limit the output after a start and before a stop to `min_power` plus one step's ramp, as PGLib-UC does."""
    initial_hours: Number | None = None
    """How many hours the unit has been on (positive) or off (negative) before the first step."""
    initial_power: NonNegative | None = None
    """Output just before the first step."""
    capacity_cost: NonNegative | None = None
    """Makes the unit a candidate, whose capacity is chosen up to `max_power` at this cost per unit per day."""
    build_cost: NonNegative | None = None
    """Makes the unit a candidate that is built whole or not at all, at this cost per day."""

    @property
    def is_candidate(self) -> bool:
        return self.capacity_cost is not None or self.build_cost is not None

    def sizes(self, name: str) -> dict[str, Size]:
        if not self.is_candidate:
            return {}
        daily_cost = self.capacity_cost or (self.build_cost or 0.0) / (self.max_power or 1.0)
        return {self.name: Size(name, 0.0, self.max_power, daily_cost, f"{self.name}_capacity")}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.capacity_cost is not None and self.build_cost is not None:
            raise ValueError("give either capacity_cost, to size the unit, or build_cost, to build it whole")
        if self.is_candidate and self.must_run:
            raise ValueError("must_run: a candidate may not be built at all; remove the key, or the candidate's cost")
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
    def may_stay_on(self) -> bool:
        """Whether no plan can gain by switching it off, or on."""
        ramps = self.ramp_up, self.ramp_down, self.startup_ramp, self.shutdown_ramp
        must_wait = 0 < -(self.initial_hours or 0) < self.min_down_hours
        if self.startup_cost or must_wait or any(ramp is not None for ramp in ramps):
            return False
        return self.must_run or not (
            self.min_power or self.cost_no_load or any(own.cost for own in self.cost_curve[:1])
        )

    @property
    def curve_slopes(self) -> list[float]:
        return [(b.cost - a.cost) / (b.power - a.power) for a, b in pairwise(self.cost_curve)]
