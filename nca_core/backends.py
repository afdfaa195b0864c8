"""Choosing what runs the step."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .arrays import Floats
from .errors import MottleError, check_choice, first_line
from .files import PathLike
from .graph import Graph
from .reference import reference_step
from .rule import Rule

Stepper = Callable[[Floats, int, Floats], Floats]
"""(state, step key, fire rates) -> the next state. It may reuse the array that it was given one call before."""

cache_folder: Path | None = None


class Backend(NamedTuple):
    """Which step runs, and why."""

    name: str
    reason: str


def set_cache_folder(folder: PathLike) -> None:
    """Keep compiled kernels here, rather than beside the source. Call it before the first step."""
    global cache_folder
    cache_folder = Path(folder)


@functools.cache
def default_backend() -> Backend:
    """numba if it loads and compiles here, else NumPy."""
    try:
        from .kernels import step

        step.self_test()
    except Exception as error:  # A broken install fails in many ways: imports, DLLs, LLVM.
        return Backend("numpy", f"many times slower; numba failed: {first_line(error)}")
    return Backend("numba", "compiled for this CPU")


def choose_backend(name: str) -> Backend:
    check_choice("backend", name, ("auto", "numba", "numpy"))
    if name == "numpy":
        return Backend("numpy", "asked for")
    found = default_backend()
    if name not in ("auto", found.name):
        raise MottleError(f"the numba backend is not available, and NumPy is {found.reason}")
    return found


def make_stepper(backend: Backend, rule: Rule, graph: Graph, threads: int) -> Stepper:
    if backend.name == "numpy":
        return functools.partial(reference_step, rule, graph)
    from .kernels.step import FusedStepper

    return FusedStepper(rule, graph, threads)
