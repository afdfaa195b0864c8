"""The one error type that reaches users, and the checks that raise it."""

import math
import numbers


class MottleError(ValueError):
    """A problem the user can mend. The message is one line that names the cause."""


def check_whole(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise MottleError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")


def check_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse anything but a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise MottleError(f"{name} must be a number {span}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Refuse anything but one of `choices`."""
    if value not in choices:
        raise MottleError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def first_line(error: BaseException) -> str:
    """A foreign exception's cause, short enough to quote in a message of ours."""
    text = getattr(error, "strerror", None) or str(error).strip()
    return text.splitlines()[0][:200] if text else type(error).__name__
