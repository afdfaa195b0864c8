"""Keeping the last of each thing that is slow to make, for the next bake in this process."""

from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")

_kept: dict[str, tuple[object, Any]] = {}


def reuse(slot: str, key: object, make: Callable[[], Value]) -> Value:
    """What `make` gave the last time that this slot had this key, or else what it gives now."""
    found = _kept.pop(slot, None)
    if found is None or found[0] != key:
        found = None  # Let the old value go before making a new one as large.
        found = key, make()
    _kept[slot] = found
    value: Value = found[1]
    return value


def forget() -> None:
    """Free what is kept."""
    _kept.clear()
