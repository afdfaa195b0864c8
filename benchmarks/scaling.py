"""How a whole bake's time and peak memory grow. Each runs in a new process."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mottle
from mottle.jobs.demo import knot

from .measuring import ms, row


def _bake(triangles: int, **options: int) -> None:
    import resource

    sides = round((triangles / 16) ** 0.5)
    mesh = knot(8 * sides, sides)
    uvs = (np.stack(np.divmod(mesh.faces, sides), -1) / (8 * sides, sides)).astype(np.float32)
    uvs += (uvs.max(1, keepdims=True) - uvs > 0.5).astype(np.float32)  # Where the tube closes.
    mottle.grow("lava", size=8, steps=1)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        mottle.bake(
            mottle.Mesh(mesh.vertices, mesh.faces, uvs),
            "lava",
            folder,
            **{"size": 512, "frames": 4, "warmup": 30} | options,
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(json.dumps([time.perf_counter() - start, peak / 1e9]))


def _measure(**options: int) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, "-m", __name__, json.dumps(options)]))


def rows(mesh_path: Path | None) -> Iterator[str]:
    few, many = (_measure(triangles=10_000, cells=20_000, frames=frames)[1] for frames in (20, 200))
    yield row("peak memory of ten times the frames", f"{many:.3f} GB against {few:.3f} GB", many / few, at_most=1.02)
    base = {"triangles": 100_000, "cells": 60_000}
    short = _measure(**base)[0]
    for name, count in base.items():
        long = _measure(**base | {name: 10 * count})[0]
        yield row(f"time of ten times the {name}", ms(long, short), long / short, at_most=12)
    taken, peak = _measure(triangles=1_000_000, cells=2_000_000, size=4096, frames=2, warmup=8)
    yield row(
        "a million triangles, two million cells and 4096², against 4 GB",
        f"{peak:.2f} GB, in {ms(taken)}",
        peak / 4,
        at_most=1,
    )


if __name__ == "__main__":
    _bake(**json.loads(sys.argv[1]))
