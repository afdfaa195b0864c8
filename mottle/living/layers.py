"""Looks stacked as in a paint program."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from nca_core import MottleError, Rule, default_backend
from nca_core.base.arrays import Floats
from nca_core.base.options import check_options, option
from nca_core.model.finish import Finish
from nca_core.model.maps import MAPS
from nca_core.model.rule import finish_of

from ..files.looks import Look, LookSource, load_look, own_size, trained_scale
from ..files.paint_files import load_flow_direction, load_paint
from ..motion.flow import FASTEST
from ..spec.costs import EXEMPLAR_CELLS
from ..spec.limits import MAX_FLOW, MAX_LAYERS
from ..spec.paint import Keyed, Paint
from ..spec.settings import AXES, MOTIONS, Settings
from .steering import Motion


@dataclass(frozen=True, eq=False)
class Layer:
    """A look, and a mask for where it shows. Later layers cover earlier ones, and what none covers is transparent.

    rule: a preset's name, a rule file, a Rule, `noise:name` or a Noise. Layers of one rule grow in one state.
    mask: a number, an array, a picture, a noise, a Ball or a Solid. It and `strength` may be Keyed.
    `real_size`, and `motion` and those after it, are the bake's own options unless they are given. Layers that
    differ in those grow apart, even if they have one rule.
    """

    rule: LookSource
    mask: Paint = option(None, "where the layer shows", keyable=True)
    _: KW_ONLY
    genome: int | str = 0
    strength: float | Keyed = option(1.0, "the layer's opacity", 0.0, 1.0, keyable=True)
    softness: float = option(1.0, "how far the mask's edge is feathered, in cells", 0.0, 32.0)
    contrast: float = option(0.0, "0 takes the mask as it is, and 1 cuts it at a half", 0.0, 1.0)
    invert: bool = option(False, "show where the mask is not")
    glow: float | None = option(None, "make colours brighter than this glow, in place of the look's own glow", 0.0, 1.0)
    metallic: float | None = option(None, "make the look this metallic all over", 0.0, 1.0)
    real_size: float | None = option(None, "the width that its exemplar covers, in the mesh's units", 1e-9, 1e12)
    spot: Paint = option(None, "a mask that the layer spreads out from, over those below")
    motion: str | None = option(None, "live keeps changing, and settle comes to rest", MOTIONS)
    flow: float | Keyed | None = option(None, "cells a frame that it travels", -MAX_FLOW, MAX_FLOW, keyable=True)
    flow_direction: Paint = option(None, "which way it flows")
    flow_speeds: Paint = option(None, "a mask for how much of the flow each place has")
    cancel_drift: bool | None = option(None, "stop it from creeping in a direction of its own")
    regrow: Paint = option(None, "a mask for the part of its kept pattern that grows anew")

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def is_keyed(self) -> bool:
        return isinstance(self.mask, Keyed) or isinstance(self.strength, Keyed) or self.spot is not None

    @property
    def is_opaque(self) -> bool:
        return self.mask is None and self.spot is None and not self.invert and self.strength == 1

    def loaded(self) -> "Layer":
        """With its rule and mask read in, and its genome as an index."""
        look = load_look(self.rule)
        genome = look.genome_index(self.genome) if isinstance(look, Rule) else 0
        paints: dict[str, Any] = {
            name: load_paint(getattr(self, name)) for name in ("mask", "spot", "flow_speeds", "regrow")
        }
        direction = load_flow_direction(self.flow_direction)
        return dataclasses.replace(self, rule=look, genome=genome, flow_direction=direction, **paints)

    @property
    def maps(self) -> tuple[str, ...]:
        """Once it is loaded, all that it shows: those of its cells or of its detail, and any that follow from them."""
        return finish_of_layer(self).maps(self.rule.maps if isinstance(self.rule, Rule) else ("color",))


Looks: TypeAlias = "LookSource | Layer | Sequence[LookSource | Layer]"


def load_layers(looks: Looks, genome: int | str = 0) -> list[Layer]:
    """From one look, or a sequence of looks and Layers. `genome` is for those that are not Layers."""
    listed = list(looks) if isinstance(looks, Sequence) and not isinstance(looks, str) else [looks]
    if not 1 <= len(listed) <= MAX_LAYERS:
        raise MottleError(f"a bake takes 1 to {MAX_LAYERS} layers, not {len(listed)}")
    layers = (look if isinstance(look, Layer) else Layer(look, genome=genome) for look in listed)
    return [layer.loaded() for layer in layers]


def look_of(layer: Layer) -> Look:
    return load_look(layer.rule)


def finish_of_layer(layer: Layer) -> Finish:
    """Of a loaded layer."""
    own = finish_of(layer.rule, int(layer.genome)) if isinstance(layer.rule, Rule) else Finish()
    return Finish(
        own.detail,
        own.glow if layer.glow is None else layer.glow,
        own.metallic if layer.metallic is None else layer.metallic,
    )


def has_detail(layers: Sequence[Layer]) -> bool:
    return any(finish_of_layer(layer).detail for layer in layers)


def settles(layers: Sequence[Layer]) -> bool:
    return any(layer.motion == "settle" for layer in layers)


def without_detail(layer: Layer) -> Layer:
    if not isinstance(layer.rule, Rule):
        return layer
    finishes = tuple(dataclasses.replace(finish, detail=None) for finish in layer.rule.finishes)
    return dataclasses.replace(layer, rule=dataclasses.replace(layer.rule, finishes=finishes))


def finished(layers: Sequence[Layer], settings: Settings, *, is_flat: bool = False) -> list[Layer]:
    """Loaded layers, with what loaded settings say of all. Detail is drawn by numba, so without that there is none."""
    keeps_detail = settings.detail != "off" and has_detail(layers) and default_backend().name == "numba"
    done = []
    for layer in layers:
        glow = settings.glow if layer.glow is None else layer.glow
        metallic = settings.metallic if layer.metallic is None else layer.metallic
        layer = dataclasses.replace(layer, real_size=_usual_width(layer, _real_size(layer, settings)))
        done.append(dataclasses.replace(layer if keeps_detail else without_detail(layer), glow=glow, metallic=metallic))
    return [_with_motion(layer, settings, AXES["y"] if is_flat else settings.up_axis) for layer in done]


def _real_size(layer: Layer, settings: Settings) -> float | None:
    if layer.real_size or not settings.own_size or not isinstance(layer.rule, Rule):
        return layer.real_size or settings.real_size
    if (size := own_size(layer.rule) or settings.real_size) is None:
        raise MottleError(f"{layer.rule.name} has no size of its own: give it a real_size")
    return size


def _usual_width(layer: Layer, real_size: float | None) -> float | None:
    """What EXEMPLAR_CELLS would cover. That is a finished layer's real size, so that equal ones mean equal cells."""
    if real_size is None or not isinstance(layer.rule, Rule):
        return real_size
    if detail := finish_of_layer(layer).detail:
        return real_size * EXEMPLAR_CELLS / detail.cells[1]
    return real_size / trained_scale(layer.rule)


def _with_motion(layer: Layer, settings: Settings, up: Sequence[float]) -> Layer:
    """What changes nothing is left as None, so that the bake's fingerprint is as without it."""

    def chosen(name: str) -> Any:
        return getattr(settings, name) if getattr(layer, name) is None else getattr(layer, name)

    is_rule = isinstance(layer.rule, Rule)
    motion = chosen("motion") or (layer.rule.info.get("motion") if isinstance(layer.rule, Rule) else None)
    flow = chosen("flow")
    flows = any(flow.values.values()) if isinstance(flow, Keyed) else flow != 0
    direction = chosen("flow_direction")
    if flows and not is_rule:
        raise MottleError("a noise texture has no cells to carry, so it cannot flow: train a rule on it")
    steps = settings.steps_per_frame
    if not (isinstance(flow, Keyed) or isinstance(steps, Keyed)) and 0 < steps * FASTEST < abs(flow):
        raise MottleError(f"a flow of {flow:g} cells a frame needs at least {abs(flow) / FASTEST:g} steps a frame")
    if chosen("regrow") is not None and settings.keep is None:
        raise MottleError("regrow needs a kept pattern to regrow a part of: give keep as well")
    if isinstance(direction, str) and direction == "down":
        direction = tuple(0 - part for part in up)
    return dataclasses.replace(
        layer,
        motion="settle" if motion == "settle" else None,
        flow=flow if flows else None,
        flow_direction=direction if flows else None,
        flow_speeds=chosen("flow_speeds") if flows else None,
        cancel_drift=(is_rule and not flows and chosen("cancel_drift")) or None,
        regrow=chosen("regrow"),
    )


def motion_of(layer: Layer) -> Motion:
    """Of a finished layer."""
    flow = 0.0 if layer.flow is None else layer.flow
    return Motion(layer.motion == "settle", flow, layer.flow_direction, layer.flow_speeds, bool(layer.cancel_drift))


def map_names(layers: Sequence[Layer]) -> tuple[str, ...]:
    """Those that any of the loaded layers has."""
    names = tuple(name for name in MAPS if any(name in layer.maps for layer in layers))
    if "color" not in names:
        raise MottleError("none of the layers has a colour map")
    return names


def stack(opacities: Sequence[Floats]) -> list[Floats]:
    """How much of each cell each layer shows, once those above have covered it. All are (cells,)."""
    shares = []
    uncovered = np.ones_like(opacities[0])
    for opacity in reversed(opacities):
        shares.append(opacity * uncovered)
        uncovered = uncovered * (1 - opacity)
    return shares[::-1]
