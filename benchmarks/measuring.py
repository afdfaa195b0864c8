"""Timing, rows of the table, and the rule and mesh that are measured."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mottle
from mesh_ops import Mesh, unwrap
from mottle.jobs.demo import knot
from nca_core import Automaton, Graph, Rule


def seconds(work: Callable[[], object], repeats: int = 15, warm: bool = True) -> float:
    """The best time, since noise only ever adds, after a pause in which other libraries' threads stop spinning."""
    time.sleep(0.3)
    times = []
    for _ in range(repeats + warm):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[warm:])


def step_seconds(rule: Rule, graph: Graph, threads: int | None = None) -> float:
    automaton = Automaton(rule, graph, threads=threads, backend="numba")
    steps = max(2_000_000 // len(graph), 2)
    return seconds(lambda: automaton.step(steps)) / steps


def row(work: str, measured: str, ratio: float, at_least: float | None = None, at_most: float | None = None) -> str:
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}" if at_most else ""
    missed = ratio < (at_least or 0) or ratio > (at_most or np.inf)
    return f"| {work} | {measured} | {ratio:.2f} | {target} | {'**missed**' if missed else 'met' if target else ''} |"


def ms(*times: float) -> str:
    return " against ".join(f"{each * 1000:,.1f} ms" if each < 1 else f"{each:,.2f} s" for each in times)


def usual_rule() -> Rule:
    """12 channels and 96 hidden units."""
    return mottle.load_rule("lava")


def load(path: Path | None) -> Mesh:
    return mottle.load_mesh(path) if path else unwrap(knot())
