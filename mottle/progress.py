"""How long work reports on itself."""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Progress(NamedTuple):
    """`done` of `total` in a `stage` such as growing or baking. A `note` is something that the user should read.

    An empty stage means that the last one goes on.
    """

    stage: str
    done: float = 0
    total: float = 0
    note: str = ""


Report = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    """The Report that says nothing."""


def finish(work: Generator[Progress, None, Result], progress: Report) -> Result:
    """Run work to its end, passing on what it reports."""
    while True:
        try:
            reported = next(work)
        except StopIteration as stop:
            result: Result = stop.value
            return result
        progress(reported)
