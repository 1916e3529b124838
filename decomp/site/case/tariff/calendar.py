"""What depends on the local calendar: time-of-use tariffs and billing months."""

import numpy as np
import pandas as pd

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.site.case.schema import Tariff, TimeWindow, minutes_of, tiers_of

HOLIDAY = 7
"""A public holiday is an eighth day of the week, which also answers to `sun` and `weekends`."""
DAY_NAMES = {name: [day] for day, name in enumerate(("mon", "tue", "wed", "thu", "fri", "sat"))}
DAY_NAMES |= {"sun": [6, HOLIDAY], "weekdays": [0, 1, 2, 3, 4], "weekends": [5, 6, HOLIDAY], "holidays": [HOLIDAY]}


class Calendar:
    """The steps' starts on the site's wall clock, with the public holidays of a `region`."""

    def __init__(self, clock: pd.DatetimeIndex, region: str | None) -> None:
        self.clock, self._region = clock, region
        self._holidays = _holidays(region, range(clock.year.min(), clock.year.max() + 2)) if region else None
        self._starts = self._places(clock)

    def within(self, window: TimeWindow) -> Flags:
        """Which steps begin in the window."""
        return self._week_table(window)[self._starts]

    def rates(self, tariff: Tariff) -> Indices:
        """The number of the rate at which each step begins, or −1 for the default."""
        return self._rate_table(tariff)[self._starts]

    def prices(self, tariff: Tariff, step_minutes: float) -> Floats:
        """The first tier's mean price over each step, so that a step across a change of rate pays its share of each."""
        default = np.nan if tariff.default is None else tariff.default
        table = np.array([*(tiers_of(rate)[0].price for rate in tariff.rates), default])[self._rate_table(tariff)]
        first, change = table[self._starts], np.zeros(len(self.clock))
        for minute in range(1, count := max(1, round(step_minutes))):
            change += table[self._places(self.clock + pd.Timedelta(minutes=minute))] - first
        prices = first + change / count
        if (is_uncovered := np.isnan(prices)).any():
            when = f"{self.clock[is_uncovered.argmax()]:%A %d %B, %H:%M}"
            raise InputError(f"no rate covers the step from {when}; add one, or a `default` price")
        return prices

    def _rate_table(self, tariff: Tariff) -> Indices:
        table = np.full((12, HOLIDAY + 1, 1440), -1)
        for number, rate in reversed(list(enumerate(tariff.rates))):
            table[self._week_table(rate)] = number
        return table

    def _week_table(self, window: TimeWindow) -> Flags:
        """Whether the window holds, by month, day of the week and minute of the day."""
        if "holidays" in window.days and not self._region:
            raise InputError("`days: holidays` needs to know whose they are; set grid.holidays, such as US or DE-BY")
        every_day = np.arange(HOLIDAY + 1)
        months = np.isin(np.arange(1, 13), window.months or np.arange(1, 13))
        days = np.isin(every_day, [day for name in window.days for day in DAY_NAMES[name]] or every_day)
        minute, minutes = np.arange(1440), np.full(1440, not window.hours)
        for begin, end in map(minutes_of, window.hours):
            minutes |= (minute >= begin) & (minute < end) if begin < end else (minute >= begin) | (minute < end)
        return months[:, None, None] & days[:, None] & minutes

    def _places(self, clock: pd.DatetimeIndex) -> tuple[Indices, Indices, Indices]:
        days = clock.day_of_week.to_numpy()
        if self._holidays is not None:
            days = np.where(clock.normalize().isin(self._holidays), HOLIDAY, days)
        return clock.month.to_numpy() - 1, days, (60 * clock.hour + clock.minute).to_numpy()


def _holidays(region: str, years: range) -> pd.DatetimeIndex:
    import holidays  # slow to import, and seldom needed

    country, _, part = region.upper().partition("-")
    try:
        return pd.DatetimeIndex(list(holidays.country_holidays(country, subdiv=part or None, years=years)))
    except NotImplementedError:
        raise InputError(f"grid.holidays: `{region}` is not known; use an ISO 3166 code, such as US or DE-BY") from None
