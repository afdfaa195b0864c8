"""An object's settings and paint at the present frame, as the Layers and Settings that the library takes."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from mathutils.geometry import interpolate_bezier

from mesh_ops import Mesh
from mottle import Ball, Layer, MottleError, Picture, Slope, Solid, Strokes, Toward
from mottle.spec.catalog import NOISE
from mottle.spec.paint import Paint
from mottle.spec.settings import Settings
from nca_core.base.arrays import Floats

from ..looks import stored_rules
from . import mesh_data
from .mesh_data import MeshData
from .settings import STEPS_PER_FRAME


class Reader:
    """Textures grow in the object's space, turned and scaled as the world had it when the Reader was made."""

    def __init__(self, obj: Any) -> None:
        self.space = np.eye(4)
        self.space[:3, :3] = np.array(obj.matrix_world)[:3, :3]
        if not abs(np.linalg.det(self.space)) > 0:
            raise MottleError(f"{obj.name} has a scale of zero at the frame where the texture starts")
        self._solids: dict[str, Mesh] = {}

    @contextlib.contextmanager
    def at_present(self, obj: Any, depsgraph: Any) -> Iterator["Reader"]:
        """Vertex colours belong to the base mesh. Even then, masks come through modifiers that keep its shape."""
        self._obj = obj
        self._settings = obj.mottle
        self._depsgraph = depsgraph
        mirrored = bool(np.linalg.det(self.space) < 0)
        try:
            with mesh_data.evaluated(obj, depsgraph, mirrored) as shown:
                self.shown = self.data = self._painted = shown
                if self._settings.target == "VERTICES":
                    self.data = MeshData(obj, obj.data, mirrored)
                    self._painted = shown if shown.counts == self.data.counts else self.data
                yield self
        finally:
            del self._obj, self._settings, self._depsgraph

    def layers(self) -> list[Layer]:
        settings = self._settings
        layers = [_layer(settings, None)] if settings.use_base else []
        for each in (layer for layer in settings.layers if layer.enabled):
            shaping = {name: getattr(each, name) for name in ("strength", "softness", "contrast", "invert")}
            layers.append(_layer(each, self.mask(each.mask), **shaping))
        if not layers:
            raise MottleError("there is nothing to grow: turn on Cover Everything, or add a layer")
        return layers

    def settings(self) -> Settings:
        """Those that a bake and a preview share."""
        settings = self._settings
        return Settings(
            cells=settings.cells,
            seed=settings.seed,
            detail="auto" if settings.detail else "off",
            steps_per_frame=settings.speed * STEPS_PER_FRAME,
            smoothing=settings.smoothing,
            spot=self._spot(),
            spread_speed=settings.spread_speed,
            wound=self.mask(settings.wound),
            rates=self.mask(settings.rates),
            free_genomes=settings.free_genomes,
            up=settings.axis.lower(),
            direction=self._direction(),
            angle=math.degrees(settings.angle),
            sizes=self.mask(settings.sizes),
            vertex_cells=settings.vertex_cells,
            backend=settings.backend.lower(),
        )

    def _spot(self) -> Paint:
        if self._settings.start != "SPOT":
            return 1.0 if self._settings.start == "NOTHING" else None
        spot = self.mask(self._settings.spot)
        if spot is None:
            raise MottleError("there is no spot to spread from: paint one under Animate")
        return spot

    def mask(self, mask: Any) -> Paint:
        if mask.source == "NONE":
            return None
        if mask.source == "NOISE":
            return NOISE + mask.noise
        if mask.source == "IMAGE":
            return self._picture(mask.image, mask.uv_map)
        if self._settings.target == "TILE":
            raise MottleError("a flat tile's masks must be images or noises")
        if mask.source == "VERTEX_GROUP":
            return self._painted.weights(mask.vertex_group)
        if mask.source == "ATTRIBUTE":
            return self._painted.attribute(mask.attribute)
        return self._painted.slot(mask.material_slot) if mask.source == "MATERIAL" else self._volume(mask.object)

    def _picture(self, image: Any, uv_map: str) -> Picture:
        pixels = mesh_data.image_pixels(_chosen(image, "an image"))
        return Picture(pixels, None if self._settings.target == "TILE" else self.data.uvs(uv_map))

    def _placement(self, other: Any) -> Floats:
        """From another object's space to the texture's."""
        own, theirs = (
            each.evaluated_get(self._depsgraph).matrix_world for each in (self._obj, _chosen(other, "an object"))
        )
        return self.space @ np.array(own.inverted_safe(), np.float64) @ np.array(theirs, np.float64)

    def _volume(self, other: Any) -> Ball | Solid:
        matrix = self._placement(other)
        if other.type != "MESH":
            scale = abs(np.linalg.det(matrix[:3, :3])) ** (1 / 3)
            return Ball(tuple(matrix[:3, 3]), other.empty_display_size * scale)
        if other == self._obj:
            raise MottleError(f"{other.name} cannot be its own mask: choose another object")
        with mesh_data.evaluated(other, self._depsgraph) as data:
            mesh = data.mesh(np.eye(4))
            kept = self._solids.get(other.name)
        if kept is None or not np.array_equal(kept.vertices, mesh.vertices):
            self._solids[other.name] = mesh
        return Solid(self._solids[other.name], matrix)

    def _direction(self) -> Paint:
        settings = self._settings
        kind = self._settings.comb
        if kind == "AXIS":
            return None
        if kind == "UV":
            return "v"
        if kind == "IMAGE":
            return self._picture(settings.comb_image, "")
        if kind == "SLOPE":
            return Slope(self.mask(settings.slope))
        if kind == "ATTRIBUTE":
            return self._painted.attribute(settings.comb_attribute, vectors=True) @ self.space[:3, :3].T
        matrix = self._placement(settings.comb_object)
        if kind == "CURVE":
            lines = [line @ matrix[:3, :3].T + matrix[:3, 3] for line in _lines(settings.comb_object)]
            return Strokes(lines) if lines else None
        return tuple(matrix[:3, 2]) if kind == "EMPTY" else Toward(tuple(matrix[:3, 3]))


def _layer(look: Any, mask: Paint, **shaping: Any) -> Layer:
    glow = look.glow if look.use_glow else None
    metallic = look.metallic if look.use_metallic else None
    return Layer(stored_rules.rule_of(look), mask, genome=look.genome, glow=glow, metallic=metallic, **shaping)


def _chosen(data: Any, what: str) -> Any:
    if data is None:
        raise MottleError(f"a mask or the direction is set to {what}, but none is chosen: choose one")
    return data


def _lines(curve: Any) -> list[Floats]:
    if curve.type != "CURVE":
        raise MottleError(f"{curve.name} is not a curve: choose one, or press Draw")
    lines = []
    for spline in curve.data.splines:
        knots = list(spline.bezier_points or spline.points)
        knots += knots[:1] * spline.use_cyclic_u
        if spline.type == "BEZIER":
            points = []
            for start, end in itertools.pairwise(knots):
                points += interpolate_bezier(start.co, start.handle_right, end.handle_left, end.co, 8)
        else:
            points = [knot.co.xyz for knot in knots]
        if len(points) > 1:
            lines.append(np.array(points))
    return lines
