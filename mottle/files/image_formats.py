"""Pixels to PNG and EXR bytes.

PNG is written here because Pillow cannot write 16-bit colour, compress on several threads, or stream rows.
"""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from nca_core.base.arrays import Floats, Stored
from nca_core.base.threads import map_threads, spans

FORMATS = {"png": ".png", "png16": ".png", "exr": ".exr"}
"""Each image format's file extension."""
STORED_TYPES = {"png": np.uint8, "png16": np.uint16, "exr": np.float16, "float": np.float32}
_COLOR_TYPES = {1: 0, 3: 2, 4: 6}
_BAND_BYTES = 2**18


def srgb_to_linear(values: Floats) -> Floats:
    return np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(values: Floats) -> Floats:
    return np.where(values <= 0.0031308, values * 12.92, 1.055 * np.maximum(values, 0) ** (1 / 2.4) - 0.055)


def quantize(values: Floats, kind: type[np.uint8 | np.uint16]) -> Stored:
    """Values from 0 to 1 as the nearest unsigned integers."""
    return (np.clip(values, 0, 1) * np.float32(np.iinfo(kind).max) + np.float32(0.5)).astype(kind)


def to_stored(values: Floats, format: str, *, color: bool) -> Stored:
    """(..., channels) values as a format stores them. EXR colour is linear, with alpha premultiplied."""
    if format.startswith("png"):
        return quantize(values, np.uint8 if format == "png" else np.uint16)
    values = np.clip(values, 0, 1)
    if format == "float":
        return values
    if color:
        values[..., :3] = srgb_to_linear(values[..., :3]) * (values[..., 3:] if values.shape[-1] == 4 else 1)
    return values.astype(np.float16)


def encode(stored: Stored) -> bytes:
    """The file for (height, width, 1, 3 or 4 channels) from `to_stored`."""
    if stored.dtype == np.float16:
        return _encode_exr(stored)
    return b"".join(png_pieces([stored], len(stored)))


def png_pieces(strips: Iterable[Stored], height: int) -> Iterator[bytes]:
    """A PNG, from strips of rows that add up to `height`. The bytes do not depend on the thread count."""
    checksum = zlib.adler32(b"")
    above = None
    for strip in strips:
        rows = np.ascontiguousarray(strip, strip.dtype.newbyteorder(">")).view(np.uint8).reshape(len(strip), -1)
        if above is None:
            header = struct.pack(">IIBB3x", strip.shape[1], height, 8 * strip.itemsize, _COLOR_TYPES[strip.shape[2]])
            yield b"\x89PNG\r\n\x1a\n" + _chunk(b"IHDR", header) + _chunk(b"IDAT", b"\x78\x01")
            above = np.zeros_like(rows[0])
        filtered = np.full((len(rows), 1 + rows.shape[1]), 2, np.uint8)  # Filter 2: each row less the one above.
        np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
        filtered[0, 1:] = rows[0] - above
        above = rows[-1]
        checksum = zlib.adler32(filtered.data, checksum)
        bands = [filtered[band] for band in spans(len(rows), _BAND_BYTES // rows.shape[1] + 1)]
        yield from map_threads(_deflate, bands) if len(bands) > 1 else map(_deflate, bands)
    yield _chunk(b"IDAT", b"\x03\x00" + struct.pack(">I", checksum)) + _chunk(b"IEND", b"")


def _deflate(rows: Stored) -> bytes:
    """A run of deflate blocks that stands alone. Textures do not repeat, so searching for matches gains nothing."""
    packer = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
    return _chunk(b"IDAT", packer.compress(rows.data) + packer.flush(zlib.Z_SYNC_FLUSH))


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))


def _encode_exr(pixels: Stored) -> bytes:
    import OpenEXR

    planes = np.broadcast_to(pixels, (*pixels.shape[:2], 3)) if pixels.shape[2] == 1 else pixels
    channels = {"RGBA"[: planes.shape[2]]: np.ascontiguousarray(planes)}
    buffer = io.BytesIO()
    OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}, channels).write(buffer)
    return buffer.getvalue()


def decode_exr(data: bytes) -> Floats:
    """(height, width, 1, 3 or 4 channels), as stored."""
    import OpenEXR

    channels = OpenEXR.File(io.BytesIO(data)).channels()
    usual = (name for ending in ("RGBA", "RGB", "Y", ".Combined") for name in channels if name.endswith(ending))
    name = next(usual, next(iter(channels)))
    return np.atleast_3d(channels[name].pixels).astype(np.float32)
