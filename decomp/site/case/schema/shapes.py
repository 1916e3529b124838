"""Helpers for keys that take several shapes, or that limit each other."""

from typing import Any

from pydantic import BeforeValidator, Discriminator

from decomp.core.schema import Section


def _shape(value: Any) -> str:
    """Tell union members apart by shape, so that an error speaks of the one the user meant."""
    if isinstance(value, dict | Section):
        is_tariff = (
            bool({"rates", "default", "tiers"} & value.keys()) if isinstance(value, dict) else hasattr(value, "rates")
        )
        return "<tariff>" if is_tariff else "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    is_word = isinstance(value, str) and (
        value in ("all", "mean", "cyclic", "straight_line") or value.startswith("macrs_")
    )
    return "<word>" if is_word else "<number>"


def by_shape(expected: str) -> Discriminator:
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=f"must be {expected}")


def require_ordered(section: Section, low: str, high: str) -> None:
    least, most = getattr(section, low), getattr(section, high)
    if least is not None and most is not None and least > most:
        raise ValueError(f"{low} ({least:g}) is above {high} ({most:g}); lower the one or raise the other")


def one_or_more(item: Any) -> BeforeValidator:
    """A single value stands for a list of one."""
    return BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value], item | list[item])
