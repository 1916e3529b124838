"""Read a record of OpenEI's Utility Rate Database, and name whatever in it is not modelled."""

import time
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from decomp.core import limits
from decomp.core.document import parse_json, read_bytes
from decomp.core.errors import InputError
from decomp.core.schema import NonNegative, Number, Section, Whole
from decomp.core.validation import validate

_OTHER_NAMES = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "coincidentratestrux": "coincidentratestructure",
    "coincidentrateunits": "coincidentrateunit",
    "coincidentsched": "coincidentschedule",
} | {f"{kind}{days}sched": f"{kind}{days}schedule" for kind in ("energy", "demand") for days in ("weekday", "weekend")}
"""The download of the whole database uses these, where the API uses the others."""
_DESCRIPTIONS = (
    *("label", "uri", "_id", "name", "ratename", "utility", "eiaid", "sector", "servicetype", "description", "country"),
    *("source", "revisions", "approved", "is_default", "isdefault", "supersedes", "supercedes", "latest_update"),
    *("startdate", "enddate", "effectivedate", "phasewiring", "voltage", "peakkw", "demandunits", "fixedchargeeaaddl"),
    *("mindemand", "maxdemand", "demandmin", "demandmax", "demandhist", "energymin", "energymax", "energyhist"),
    *("minenergy", "maxenergy"),
)
"""Beginnings of the fields that describe a tariff, or say who may take it. They add nothing to one meter's bill."""


class RecordTier(Section):
    model_config = ConfigDict(extra="allow")
    rate: Number = 0.0
    adj: Number = 0.0
    max: Annotated[float, Field(ge=0)] | None = None
    unit: str | None = None
    sell: Number = 0.0


Period = Annotated[list[RecordTier], Field(min_length=1)]
Schedule = list[Annotated[list[Whole], Field(min_length=24, max_length=24)]]
_TWELVE: Any = Field(default=[], min_length=12, max_length=12)


class UrdbRecord(Section):
    """The fields that are modelled, under the API's names."""

    model_config = ConfigDict(extra="allow")
    energyratestructure: list[Period] = Field(default=[])
    energyweekdayschedule: Schedule = _TWELVE
    energyweekendschedule: Schedule = _TWELVE
    fueladjustmentsmonthly: list[Number] = _TWELVE
    demandratestructure: list[Period] = Field(default=[])
    demandweekdayschedule: Schedule = _TWELVE
    demandweekendschedule: Schedule = _TWELVE
    demandrateunit: str | None = None
    demandwindow: NonNegative = 0.0
    coincidentratestructure: list[Period] = Field(default=[])
    coincidentschedule: Schedule = _TWELVE
    coincidentrateunit: str | None = None
    flatdemandstructure: list[Period] = Field(default=[])
    flatdemandmonths: list[Whole] = _TWELVE
    flatdemandunit: str | None = None
    lookbackpercent: NonNegative = 0.0
    lookbackrange: Whole = 0
    lookbackmonths: list[bool] = _TWELVE
    fixedchargefirstmeter: NonNegative = 0.0
    fixedchargeunits: str | None = None
    fixedmonthlycharge: NonNegative = 0.0
    mincharge: NonNegative = 0.0
    minchargeunits: str | None = None
    minmonthlycharge: NonNegative = 0.0
    annualmincharge: NonNegative = 0.0
    dgrules: str | None = None
    usenetmetering: bool = False

    @property
    def has_net_metering(self) -> bool:
        return self.usenetmetering or (self.dgrules or "").lower() == "net metering"

    @property
    def sells(self) -> bool:
        return any(tier.sell for period in self.energyratestructure for tier in period)


def read_record(path: Path) -> tuple[UrdbRecord, list[str]]:
    """The record, and a remark on each field that may affect the bill and is left out."""
    data = read_bytes(path, limits.JSON_BYTES, "keep only the one record")
    try:
        content = parse_json(data, path)
    except InputError as error:
        raise InputError(
            f"{error}, or download the record again with format=json, and not as a page or a table"
        ) from None
    if isinstance(content, dict) and "error" in content:
        raise InputError(f"{path}: holds an error of OpenEI's API, and no tariff: {str(content['error'])[:200]}")
    while isinstance(content, dict) and (key := next((k for k in ("items", "urdb_response") if k in content), None)):
        content = content[key]
    if isinstance(content, list):
        if len(content) != 1:
            raise InputError(f"{path}: holds {len(content)} tariffs; download exactly one, with its label as `getpage`")
        (content,) = content
    record = validate(UrdbRecord, _plain(content), str(path))
    periods = [*record.energyratestructure, *record.demandratestructure, *record.flatdemandstructure]
    if not periods:
        raise InputError(f"{path}: holds no energy or demand rates; download the record with detail=full")
    extra = (record.model_extra or {}).items()
    left_out = [key for key, value in extra if _counts(value) and not key.startswith(_DESCRIPTIONS)]
    left_out = [key for key in left_out if not key.endswith("comments")]
    left_out += sorted({f"a tier's {key}" for period in periods for tier in period for key in tier.model_extra or ()})
    if record.dgrules and not record.has_net_metering and not record.dgrules.lower().startswith("net billing"):
        left_out.append(f"dgrules ({record.dgrules})")
    remarks = [f"these fields may affect the bill, and are not modelled: {', '.join(left_out)}."] if left_out else []
    priced = [tier for period in record.energyratestructure for tier in _priced_tiers(period)]
    if any(not {"rate", "adj"} & tier.model_fields_set for tier in priced):
        remarks.append("a tier of energyratestructure has no `rate`, so its energy is free.")
    if isinstance(end := (record.model_extra or {}).get("enddate"), int | float) and 0 < end < time.time():
        remarks.append(f"this tariff ended in {time.gmtime(end).tm_year}; look for the one that took its place.")
    return record, remarks


def _priced_tiers(period: Period) -> list[RecordTier]:
    """All but the kWh/kW tiers that only head the kWh tiers into which they are divided."""
    is_block = ["/" in (tier.unit or "") for tier in period[:-1]] + [True, True]
    return [tier for at, tier in enumerate(period) if not is_block[at] or is_block[at + 1]]


def _plain(node: Any, depth: int = 0) -> Any:
    """With the API's names in lower case, with no empty values, and with each period as a bare list of tiers."""
    if depth > limits.NESTING:
        return None
    if isinstance(node, list):
        return [_plain(item, depth + 1) for item in node]
    if not isinstance(node, dict):
        return node
    if len(node) == 1 and next(iter(node)).lower().endswith("tiers"):
        return _plain(next(iter(node.values())), depth + 1)
    named = {_OTHER_NAMES.get(key.lower(), key.lower()): value for key, value in node.items()}
    return {key: _plain(value, depth + 1) for key, value in named.items() if value not in (None, "", [])}


def _counts(value: Any) -> bool:
    """Whether a field holds anything but zeros."""
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(_counts, value)) if isinstance(value, list) else bool(value)
