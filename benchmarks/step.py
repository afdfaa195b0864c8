"""The step, against its peers and against the machine's SGEMM rate."""

import importlib.util
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mottle
from mesh_ops import scatter_cells
from nca_core import Graph

from . import peers
from .measuring import load, ms, row, seconds, step_seconds, usual_rule


def rows(mesh_path: Path | None) -> Iterator[str]:
    rule = usual_rule()
    grid = Graph.square(512)
    mesh = load(mesh_path)
    matrix = np.ones((2048, 2048), np.float32)
    flops = 2 * 2048**3 / seconds(lambda: matrix @ matrix)
    limit = rule.fire_rate * 2 * (rule.w1.size + rule.w2.size) / flops
    ours = step_seconds(rule, grid)
    yield row(
        "step, 512², share of the limit",
        f"{len(grid) / ours / 1e6:.1f} M cells/s; SGEMM {flops / 1e9:.0f} GFLOP/s",
        limit * len(grid) / ours,
        0.7,
    )
    single = step_seconds(rule, grid, 1), step_seconds(rule, grid, 2)
    yield row("two threads against one", ms(*single[::-1]), single[0] / single[1], 1.8)
    for name in (name for name in mottle.presets() if mottle.load_rule(name).micro is not None):
        micro = step_seconds(small := mottle.load_rule(name), grid)
        yield row(f"cost of µNCA-{small.parameters}, which fires every cell", ms(micro, ours), micro / ours)

    graph = scatter_cells(mesh, 250_000).graph
    on_mesh = step_seconds(rule, graph)
    yield row("step, 250,000 cells on the mesh, share of the limit", ms(on_mesh), limit * len(graph) / on_mesh, 0.55)
    large = step_seconds(rule, scatter_cells(mesh, 2_000_000).graph)
    yield row("rate at two million cells against 250,000", ms(large, on_mesh), 8 * on_mesh / large, 0.8)

    others = {"torch convolutions": seconds(peers.torch_convolutions(rule, 512), 5)}
    yield row(
        "step, 512², against torch convolutions", ms(ours, *others.values()), others["torch convolutions"] / ours, 15
    )
    others["depthwise"] = seconds(peers.torch_convolutions(rule, 512, grouped=True), 5)
    others["torch.compile"] = seconds(peers.torch_convolutions(rule, 512, grouped=True, compiled=True), 5)
    if importlib.util.find_spec("jax"):
        others["jax.jit"] = seconds(peers.jax_jit(rule, 512), 5)
    listed = ", ".join(f"{name} {ms(each)}" for name, each in others.items())
    yield row("step, 512², against the best peer", listed, min(others.values()) / ours, 8)
    if importlib.util.find_spec("torch_geometric"):
        passing = seconds(peers.torch_geometric(rule, graph), 3)
        yield row("step on the mesh against torch_geometric", ms(on_mesh, passing), passing / on_mesh, 25)
