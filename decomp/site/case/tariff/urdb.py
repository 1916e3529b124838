"""Turn a record of OpenEI's Utility Rate Database into the keys of a hand-written tariff."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from decomp.core.errors import InputError
from decomp.core.validation import validate
from decomp.series.units import WATTS, factor
from decomp.site.case.schema import Config, Grid
from decomp.site.case.tariff.urdb_record import Period, RecordTier, Schedule, UrdbRecord, read_record

Keys = dict[str, Any]
_ENERGY_UNITS = {"kwh": "month", "kwh daily": "day", "kwh/kw": "demand", "kwh/kw daily": "demand_and_day"}
_ENERGY_UNITS |= {"kwh/kva": "demand", "kwh/kva daily": "demand_and_day"}
_ENDS = "up_to", "up_to_energy"
_PERIODS = {"$/month": "month", "$/day": "day", "$/year": "year"}


def with_urdb_tariff(config: Config, folder: Path, warnings: list[str]) -> Config:
    """The config with its `grid.urdb` written out, so that it no longer needs the file."""
    if not (config.grid and config.grid.urdb):
        return config
    path = folder / config.grid.urdb
    record, remarks = read_record(path)
    try:
        keys = _Translation(record, config, remarks).keys(config.grid)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings += [f"grid.urdb: {remark}" for remark in dict.fromkeys(remarks)]
    return config.model_copy(update={"grid": validate(Grid, keys, f"{path}, read as a tariff")})


class _Translation:
    def __init__(self, record: UrdbRecord, config: Config, remarks: list[str]) -> None:
        self.record, self.remarks = record, remarks
        self.kilowatts = WATTS[config.units.power] / WATTS["kW"]
        """In one unit of the case's power."""
        try:
            self.money = factor("USD/kWh", config.units, 1.0, is_price=True) / self.kilowatts
        except InputError:
            self.money = 1.0
            remarks.append(f"its prices are taken to be in {config.units.currency}, though most records are in USD.")

    def keys(self, grid: Grid) -> Keys:
        record = self.record
        keys = grid.model_dump(exclude_defaults=True, exclude={"urdb"})
        rates = list(self._energy_rates())
        has_blocks = any("tiers" in rate and rate["tiers_per"].startswith("demand") for rate in rates)
        keys["price"] = {"rates": rates}
        keys["demand_charges"] = [*self._flat_charges(has_blocks), *self._time_of_use_charges(), *self._coincident()]
        keys["fixed_charge"] = self._periodic(
            "fixedchargeunits", record.fixedchargefirstmeter, record.fixedchargeunits, record.fixedmonthlycharge, 0.0
        )
        keys["minimum_charge"] = self._periodic(
            "minchargeunits", record.mincharge, record.minchargeunits, record.minmonthlycharge, record.annualmincharge
        )
        if record.demandwindow and (keys["demand_charges"] or has_blocks):
            keys.setdefault("demand_minutes", record.demandwindow)
        if grid.net_metering or self._meters_net(grid, has_tiers=any("tiers" in rate for rate in rates)):
            return {"net_metering": {}} | keys
        return keys | self._export(keys.get("export", {}), is_asked=grid.export is not None)

    def _energy_windows(self) -> Iterator[tuple[Period, Keys]]:
        record = self.record
        schedules = record.energyweekdayschedule, record.energyweekendschedule
        for period, windows in _windows("energy", record.energyratestructure, *schedules):
            yield from ((period, window) for window in windows)

    def _energy_rates(self) -> Iterator[Keys]:
        if not self.record.energyratestructure:
            self.remarks.append("the record has no energyratestructure, so energy is free; add one to it.")
            yield {"price": 0.0}
        adjustments = self.record.fueladjustmentsmonthly or [0.0] * 12
        for period, window in self._energy_windows():
            units = self._energy_units(period)
            per = max(units, key=lambda unit: unit.startswith("demand"))
            for added in dict.fromkeys(adjustments[month - 1] for month in window["months"]):
                months = [month for month in window["months"] if adjustments[month - 1] == added]
                if len(set(units)) > 1:
                    prices = self._nested_prices(period, [unit == per for unit in units], added)
                else:
                    prices = self._prices("energy", period, 1.0 if per.startswith("demand") else self.kilowatts, added)
                yield window | {"months": months, "tiers_per": per} | prices

    def _energy_units(self, period: Period) -> list[str]:
        """What each tier's `max` measures, in the words of `tiers_per`. The last tier has no end to measure."""
        stated = [(tier.unit or "kWh").lower() for tier in period[:-1]] or ["kwh"]
        if unknown := set(stated) - _ENERGY_UNITS.keys():
            raise InputError(
                f"energyratestructure: tiers in {min(unknown)} cannot be modelled; "
                "restate their `max` and `unit` in kWh or kWh/kW"
            )
        if len({unit.endswith("daily") for unit in stated}) > 1:
            raise InputError(
                f"energyratestructure: one period has tiers in {' and '.join(sorted(set(stated)))}; "
                "restate the daily ones for a month, with 30.4 times their `max` and a `unit` without `daily`"
            )
        if any("kva" in unit for unit in stated):
            self.remarks.append("tiers in kWh/kVA are taken as kWh/kW, as if the power factor were 1.")
        return [_ENERGY_UNITS[unit] for unit in stated]

    def _nested_prices(self, period: Period, is_block: list[bool], added: float) -> Keys:
        """As SAM reads them: the kWh tiers that follow a kWh/kW tier divide that block, and replace its own rate.

        Those that come before any block divide the start of the first one.
        """
        block, tiers = _end(period[is_block.index(True)]), list[tuple[tuple[float, float], float]]()
        for tier, opens, is_followed_by_block in zip(period[:-1], is_block, [*is_block[1:], True], strict=True):
            block = _end(tier) if opens else block
            if opens and not is_followed_by_block:
                if tier.rate + tier.adj:
                    self.remarks.append(
                        "a kWh/kW tier is divided into the kWh tiers after it, so its rate is not used."
                    )
                continue
            ends = block, math.inf if opens else _end(tier) / self.kilowatts
            if min(ends) > 0 and not (tiers and ends <= tiers[-1][0]):  # else the tier holds no energy
                tiers.append((ends, self._price(tier.rate + tier.adj + added)))
        if not tiers or min(tiers[-1][0]) < math.inf:
            tiers.append(((math.inf, math.inf), self._price(period[-1].rate + period[-1].adj + added)))
        return {
            "tiers": [
                {"price": price} | {key: end for key, end in zip(_ENDS, ends, strict=True) if end < math.inf}
                for ends, price in tiers
            ]
        }

    def _price(self, stated: float) -> float:
        return round(stated * self.money * self.kilowatts, 10)

    def _prices(self, kind: str, period: Period, scale: float, added: float = 0.0) -> Keys:
        """The last tier's `max`, if it has one, is taken to mean no end."""
        if any(tier.max is None for tier in period[:-1]):
            raise InputError(f"a tier of its {kind} rates has no `max`, though another follows it; mend the record")
        prices = [self._price(tier.rate + tier.adj + added) for tier in period]
        ends = [*((tier.max or 0.0) / scale for tier in period[:-1]), None]
        tiers = [{"price": price, "up_to": end} for price, end in zip(prices, ends, strict=True) if end != 0]
        return {"tiers": tiers} if len(tiers) > 1 else {"price": prices[-1]}

    def _demand_prices(self, period: Period, key: str, unit: str | None) -> Keys | None:
        """None where the period is free."""
        if not any(tier.rate + tier.adj for tier in period):
            return None
        stated = {(tier.unit or unit or "kW").lower() for tier in period}
        if unknown := stated - {"kw", "kva"}:
            raise InputError(f"{key}: demand in `{min(unknown)}` cannot be modelled; write grid.demand_charges by hand")
        if "kva" in stated:
            self.remarks.append(f"{key} is kVA, which is taken as kW, as if the power factor were 1.")
        return self._prices("demand", period, self.kilowatts)

    def _flat_charges(self, has_blocks: bool) -> Iterator[Keys]:
        """Tiers in kWh/kW follow the billed demand, so their look-back needs a charge even where that is free."""
        record, ratchet, free = self.record, self._ratchet(), list(range(1, 13))
        periods = record.flatdemandstructure
        chosen = record.flatdemandmonths or ([0] * 12 if len(periods) == 1 else [])
        if periods and (not chosen or max(chosen) >= len(periods)):
            raise InputError("flatdemandmonths must name a period of flatdemandstructure for each month; mend it")
        for number, period in enumerate(periods):
            months = [month for month, own in enumerate(chosen, start=1) if periods[own] == period]
            is_new = period not in periods[:number]
            if months and is_new and (prices := self._demand_prices(period, "flatdemandunit", record.flatdemandunit)):
                free = [month for month in free if month not in months]
                yield {"months": months, "ratchet": ratchet} | prices
        if ratchet and has_blocks and free:
            yield {"months": free, "ratchet": ratchet, "price": 0.0}
        elif ratchet and len(free) == 12:
            self.remarks.append(
                "lookbackpercent lifts only a flat demand charge and kWh/kW tiers, and the record has none."
            )

    def _ratchet(self) -> Keys | None:
        record = self.record
        named = [month for month, counts in enumerate(record.lookbackmonths, start=1) if counts]
        if not record.lookbackpercent:
            return None
        if not (named or record.lookbackrange):
            self.remarks.append("lookbackpercent is left out, as the record names neither a range nor months for it.")
            return None
        if record.lookbackpercent > 1:
            raise InputError(f"lookbackpercent is {record.lookbackpercent:g}; write it as a fraction of 1")
        among = named or list(range(1, 13))
        return {"share": record.lookbackpercent, "months": record.lookbackrange or 11, "among": among}

    def _time_of_use_charges(self) -> Iterator[Keys]:
        record = self.record
        periods, schedules = record.demandratestructure, (record.demandweekdayschedule, record.demandweekendschedule)
        for period, (first, *others) in _windows("demand", periods, *schedules):
            if prices := self._demand_prices(period, "demandrateunit", record.demandrateunit):
                yield first | {"also": others} | prices

    def _coincident(self) -> Iterator[Keys]:
        """A record says in which hours the system may peak, and not when it did."""
        record, schedule = self.record, self.record.coincidentschedule
        for period, (first, *others) in _windows("coincident", record.coincidentratestructure, schedule, schedule):
            if prices := self._demand_prices(period, "coincidentrateunit", record.coincidentrateunit):
                self.remarks.append(
                    "its coincident charge is billed on the site's own peak in the scheduled hours, which is the most "
                    "that it can be. If you know when the system peaks, write the tariff by hand, with `at`."
                )
                yield first | {"also": others} | prices

    def _meters_net(self, grid: Grid, *, has_tiers: bool) -> bool:
        """A tariff that offers net metering does not say that this site may export."""
        if not self.record.has_net_metering or (grid.export and grid.export.price is not None):
            return False
        if has_tiers:
            self.remarks.append(
                "net metering (dgrules) cannot be combined with its energy tiers. Export earns its sell rates, if it "
                "has any, or else grid.export.price."
            )
        elif not (grid.export or self.record.sells):
            self.remarks.append("it offers net metering (dgrules). If the site may export, add `export: {}` to `grid`.")
        return bool(grid.export or self.record.sells) and not has_tiers

    def _periodic(self, key: str, amount: float, unit: str | None, monthly: float, yearly: float) -> Keys | None:
        """A record with both the new keys and the old ones states one charge twice."""
        period = _PERIODS.get((unit or "$/month").lower().replace(" ", ""), "")
        if amount and not period:
            raise InputError(f"{key}: `{unit}` is not known; use $/month, $/day or $/year")
        amounts = {"year": yearly} | ({period: amount} if amount else {"month": monthly})
        return {name: self.money * value for name, value in amounts.items() if value} or None

    def _export(self, own: Keys, *, is_asked: bool) -> Keys:
        periods, sells = self.record.energyratestructure, self.record.sells
        if "price" in own:
            if sells:
                self.remarks.append("its sell rates are left out, as grid.export.price is set.")
            return {}
        if (self.record.dgrules or "").lower() == "net billing hourly":
            self.remarks.append("it nets import and export by the hour (dgrules), and a plan nets them in each step.")
        if is_asked and not sells:
            raise InputError("the record has no sell rates; set grid.export.price")
        if any(len({tier.sell for tier in period}) > 1 for period in periods):
            self.remarks.append("sell rates differ between tiers, and export earns that of the first.")
        rates = [window | {"price": self._price(period[0].sell)} for period, window in self._energy_windows()]
        return {"export": own | {"price": {"rates": rates}}} if sells else {}


def _end(tier: RecordTier) -> float:
    """Records mark a tier that has no end by leaving `max` out, or with a number such as 1e38."""
    return math.inf if tier.max is None or tier.max >= 1e15 else tier.max


def _windows(kind: str, periods: list[Period], weekday: Schedule, weekend: Schedule) -> list[tuple[Period, list[Keys]]]:
    """Each period that is used, with the windows in which it applies."""
    if not periods:
        return []
    if len(periods) == 1 and not (weekday or weekend):
        weekday = weekend = [[0] * 24] * 12
    months: dict[tuple[int, str, tuple[str, ...]], list[int]] = defaultdict(list)
    for days, schedule in (("weekdays", weekday), ("weekends", weekend)):
        key = "coincidentschedule" if kind == "coincident" else f"{kind}{days[:-1]}schedule"
        if not schedule or max(map(max, schedule)) >= len(periods):
            raise InputError(
                f"{key} must name a period of {kind}ratestructure, counted from 0, for each month and hour; "
                "mend the record"
            )
        for month, row in enumerate(schedule, start=1):
            runs = [(period, list(hours)) for period, hours in groupby(range(24), row.__getitem__)]
            for period in sorted(set(row)):
                hours = tuple(f"{run[0]}-{run[-1] + 1}" for own, run in runs if own == period)
                months[period, days, hours].append(month)
    windows: dict[int, list[Keys]] = defaultdict(list)
    for (period, days, hours), own in sorted(months.items()):
        windows[period].append({"months": own, "days": days, "hours": hours})
    return [(periods[number], own) for number, own in windows.items()]
