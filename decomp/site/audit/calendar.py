"""The audit's own billing calendar. It shares no code with the model's, so that a slip in either shows."""

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.site.case import Case
from decomp.site.case.schema import TimeWindow, minutes_of

WEEK = np.array(["mon", "tue", "wed", "thu", "fri", "sat", "sun"])


class BillingCalendar:
    """Its arrays run over the steps of the whole series, among which `Case.positions` finds a scenario's."""

    def __init__(self, case: Case) -> None:
        assert case.clock is not None and case.config.grid
        self._case, self._clock, clock = case, case.clock, case.clock
        self.month: Indices = (12 * clock.year + clock.month - 1).to_numpy()
        self.share: Floats = case.step_hours / 24 / clock.days_in_month.to_numpy()
        """Of its month."""
        self._second = (3600 * clock.hour + 60 * clock.minute + clock.second).to_numpy()
        self._is_holiday = np.zeros(len(clock), dtype=bool)
        if region := case.config.grid.holidays:
            from holidays import country_holidays  # slow to import, and seldom needed

            country, _, part = region.upper().partition("-")
            (days, day_of), known = clock.normalize().factorize()[::-1], country_holidays(country, subdiv=part or None)
            self._is_holiday = np.array([day.date() in known for day in days])[day_of]
        self._day = np.where(self._is_holiday, 6, clock.day_of_week)
        self._within: dict[tuple[object, ...], Flags] = {}

    def within(self, window: TimeWindow, months: tuple[int, ...] = ()) -> Flags:
        """The steps that begin in a window, or in its days and hours of other `months`."""
        key = (months := months or window.months), window.days, window.hours
        if key not in self._within:
            on_days = np.isin(WEEK, window.days) | np.where(
                np.arange(7) < 5, "weekdays" in window.days, "weekends" in window.days
            )
            on_day = on_days[self._day] | (self._is_holiday & ("holidays" in window.days)) | (not window.days)
            ranges = [minutes_of(hours) for hours in window.hours] or [(0, 1440)]
            in_hours = [
                (self._second // 60 - begin) % 1440 < end - begin + 1440 * (end < begin) for begin, end in ranges
            ]
            self._within[key] = np.isin(self.month % 12 + 1, months or range(1, 13)) & on_day & np.any(in_hours, axis=0)
        return self._within[key]

    def demands(self, steps: Indices, imported: Floats) -> tuple[Indices, Floats]:
        """For each metering interval of one scenario, the first step that begins in it, and its mean import."""
        step, length = 60 * self._case.step_minutes, 60 * self._case.demand_minutes
        if length == step:
            return steps, imported
        phase, ends = self._second[steps] % length, step * np.arange(1, len(steps) + 1)
        # An interval ends when its time is up, or early where the clocks change.
        is_last = (phase + step >= length) | np.r_[phase[1:] <= phase[:-1], False]
        borders = np.unique(np.r_[0.0, (ends - np.maximum(phase + step - length, 0.0))[is_last], ends[-1]].round(6))
        energy = np.interp(borders, np.r_[0.0, ends], np.r_[0.0, np.cumsum(step * imported)])
        first = np.minimum(np.ceil(borders[:-1] / step - 1e-9).astype(np.intp), len(steps) - 1)
        return steps[first], np.diff(energy) / np.diff(borders)

    def months_before(self, month: int, count: int, steps: Indices) -> list[int]:
        """Where the `steps` of a bill span one year, its later months stand in for those of the year before."""
        span = self.month[steps.max()] - self.month[steps.min()]
        is_year = span == 11 or (span == 12 and (self._clock[steps.max()] - self._clock[steps.min()]).days <= 366)
        before = list(range(month - count, month))
        return before + [earlier + 12 for earlier in before if is_year and earlier + 12 != month]
