"""Dataclass fields that carry their help text and range, so that checks, flags and job files all agree."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from .errors import MottleError, check_choice, check_number, check_whole, is_keyed


def option(default: Any, about: str, *bounds: Any, keyable: bool = False) -> Any:
    """`bounds` are the lowest and highest value, both int or both float, or one tuple of choices."""
    return dataclasses.field(default=default, metadata={"help": about, "bounds": bounds, "keyable": keyable})


def check_options(settings: Any) -> None:
    """Refuse values outside their bounds. An option whose default is None may be None."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        bounds = field.metadata.get("bounds")
        if is_keyed(value) and not field.metadata.get("keyable"):
            raise MottleError(f"{field.name} cannot change from frame to frame")
        if bounds is None or (value is None and field.default is None):
            continue
        if isinstance(field.default, bool) or field.type == bool | None:
            check_choice(field.name, value, (True, False))
        elif len(bounds) == 1:
            check_choice(field.name, value, *bounds)
        elif bounds:
            check = check_whole if isinstance(bounds[0], int) else check_number
            for each in value.values.values() if is_keyed(value) else [value]:
                check(field.name, each, *bounds)


def check_names(given: Iterable[str], known: Iterable[str], what: str) -> None:
    if unknown := set(given) - set(known):
        raise MottleError(f"{what} has no option {min(unknown)[:60]!r}")


def field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]
