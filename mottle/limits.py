"""Refusing a bake that cannot fit, before anything is allocated."""

import os
from collections.abc import Sequence

from nca_core import MottleError

from .layers import Layer
from .settings import MAX_TEXELS

BYTES_PER_CELL, BYTES_PER_TEXEL = 700, 80


def memory_needed(cells: int, texels: int, channels: int) -> int:
    """Roughly, in bytes, with `channels` summed over the different rules."""
    return cells * (BYTES_PER_CELL + 16 * channels) + texels * BYTES_PER_TEXEL


def check_room(cells: int, texels: int, layers: Sequence[Layer]) -> None:
    if texels > MAX_TEXELS:
        raise MottleError(f"the tiles have {texels:,} texels together, and the limit is {MAX_TEXELS:,}; lower the size")
    channels = {getattr(layer.rule, "name", ""): getattr(layer.rule, "channels", 0) for layer in layers}
    needed = memory_needed(cells, texels, sum(channels.values()))
    if hasattr(os, "sysconf") and needed > (present := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise MottleError(
            f"this needs about {needed / 1e9:.0f} GB of memory, out of {present / 1e9:.0f}; lower the size or cells"
        )
