"""An exemplar's full-size maps as a rule keeps them, and back."""

import io

import numpy as np
from PIL import Image

from nca_core import MottleError
from nca_core.base.arrays import Floats
from nca_core.base.errors import first_line
from nca_core.model.finish import Detail
from nca_core.model.maps import MAPS

from .image_formats import quantize
from .pictures import as_rgb, resize

COLOR_QUALITY = 92
OTHER_QUALITY = 85
SMOOTH_MAPS = ("height", "roughness", "occlusion")
SMOOTH_PIXELS = 4
"""To a cell's width, at most, in those maps. The normal carries what is finer."""
SEAM = 1.6
"""A picture wraps if its opposite edges differ by less than this many times what rows near them do."""


def encode_detail(maps: dict[str, Floats], cells: tuple[int, int], *, guess_relief: bool) -> Detail:
    """maps: each (height, width, channels), and all of one size.  cells: that height and width in cells."""
    pictures = {}
    for name, values in maps.items():
        if name in SMOOTH_MAPS and len(values) > SMOOTH_PIXELS * cells[0] and "normal" in maps:
            values = resize(values, SMOOTH_PIXELS * cells[0], SMOOTH_PIXELS * cells[1])
        pixels = quantize(values[..., 0] if values.shape[2] == 1 else as_rgb(values), np.uint8)
        buffer = io.BytesIO()
        quality = COLOR_QUALITY if name == "color" else OTHER_QUALITY
        Image.fromarray(pixels).save(buffer, "JPEG", quality=quality, subsampling=0, progressive=True)
        pictures[name] = buffer.getvalue()
    return Detail(pictures, cells, _wraps(maps["color"]), guess_relief)


def decode_detail(detail: Detail) -> dict[str, Floats]:
    """Each map as (height, width, channels) from 0 to 1, at the colour's size."""
    maps = {}
    for name, data in detail.pictures.items():
        try:
            pixels = np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))
        except (OSError, ValueError, SyntaxError) as error:
            raise MottleError(f"the {name} picture of a rule's detail is damaged: {first_line(error)}") from error
        maps[name] = pixels[..., : MAPS[name].channels] / np.float32(255)
    height, width = (max(pixels, cells) for pixels, cells in zip(maps["color"].shape, detail.cells, strict=False))
    return {name: resize(values, height, width) for name, values in maps.items()}


def _wraps(color: Floats) -> bool:
    def is_seamless(rows: Floats) -> bool:
        """Rows a few apart, since a picture that was shrunk without wrapping has a slight seam."""
        across = np.abs(rows[1] - rows[-2]).mean()
        within = (np.abs(rows[3:12] - rows[:9]).mean() + np.abs(rows[-9:] - rows[-12:-3]).mean()) / 2
        return bool(across <= SEAM * within)

    return is_seamless(color) and is_seamless(color.swapaxes(0, 1))
