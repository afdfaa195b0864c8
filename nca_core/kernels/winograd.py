"""3x3 convolution on a torus by Winograd's F(4x4, 3x3) (Lavin and Gray, 2016).

It takes a quarter of the multiplications of a direct convolution, which is most of the cost of a VGG loss.
"""

import numpy as np

from ..base.arrays import Floats
from ..base.threads import map_threads, spans
from .matmul import COLUMNS, ROWS, TILE, aligned_zeros, dense, pack_layer, round_up, store_tile, tile
from .simd import Pointer, inline, kernel, load, pointer, splat, store

_INPUT = [
    [4, 0, -5, 0, 1, 0],
    [0, -4, -4, 1, 1, 0],
    [0, 4, -4, -1, 1, 0],
    [0, -2, -1, 2, 1, 0],
    [0, 2, -1, -2, 1, 0],
    [0, 4, 0, -5, 0, 1],
]
_OUTPUT = [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1], [0] * 6, [0] * 6]
_FILTER = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], np.float32) / 24
_MATRICES = np.array([_INPUT, _OUTPUT], np.float32)
_BLOCK = 6 * ROWS


def pack_filters(filters: Floats) -> Floats:
    """From (outputs, inputs, 3, 3), both counts multiples of 16: a packed layer for each of a patch's 36 points."""
    transformed = (_FILTER @ filters @ _FILTER.T).transpose(2, 3, 1, 0)
    layers = [pack_layer(layer) for row in transformed for layer in row]
    packed = aligned_zeros(36, *layers[0].shape)
    packed[:] = layers
    return packed


@inline
def _transform(matrix: Pointer, patch: Pointer) -> None:
    """In place, `matrix @ patch @ matrix.T` for a 6x6 patch of vectors. The 36 vectors after it are scratch."""
    for source, target in ((0, 36), (36, 0)):
        for line in range(6):
            sums = tile(matrix, 0, 6, 1, patch, (source + line) * COLUMNS, 6 * COLUMNS, 6, splat(0.0, TILE))
            store_tile(patch, (target + 6 * line) * COLUMNS, COLUMNS, sums)


@kernel
def _convolve_tiles(
    images: Floats,
    filters: Floats,
    out: Floats,
    matrices: tuple[Floats, Floats],
    scratch: tuple[Floats, ...],
    first: int,
    stop: int,
) -> None:
    _, height, width, inputs = images.shape
    outputs = out.shape[3]
    across = (width + 3) // 4
    down = (height + 3) // 4
    source = pointer(images)
    target = pointer(out)
    patch = pointer(scratch[0])
    spread = pointer(scratch[1])
    products = pointer(scratch[2])
    spread_stride = scratch[1].shape[1]
    product_stride = scratch[2].shape[1]
    pixels = np.empty(36, np.int64)
    for start in range(first, stop, _BLOCK):
        count = min(_BLOCK, stop - start)
        for row in range(count):
            image = (start + row) // (across * down)
            y = (start + row) // across % down
            x = (start + row) % across
            for point in range(36):
                line = image * height + (4 * y + point // 6 - 1) % height
                pixels[point] = (line * width + (4 * x + point % 6 - 1) % width) * inputs
            for channel in range(0, inputs, COLUMNS):
                for point in range(36):
                    store(patch, point * COLUMNS, load(source, pixels[point] + channel, TILE))
                _transform(pointer(matrices[0]), patch)
                for point in range(36):
                    store(spread, point * spread_stride + row * inputs + channel, load(patch, point * COLUMNS, TILE))
        for point in range(36):
            a = pointer(scratch[1][point])
            b = pointer(filters[point])
            c = pointer(scratch[2][point])
            dense(TILE, a, inputs, count, b, inputs, c, outputs, -np.inf, np.inf)
        for row in range(count):
            image = (start + row) // (across * down)
            y = (start + row) // across % down
            x = (start + row) % across
            for channel in range(0, outputs, COLUMNS):
                for point in range(36):
                    store(
                        patch, point * COLUMNS, load(products, point * product_stride + row * outputs + channel, TILE)
                    )
                _transform(pointer(matrices[1]), patch)
                for dy in range(min(4, height - 4 * y)):
                    for dx in range(min(4, width - 4 * x)):
                        pixel = (image * height + 4 * y + dy) * width + 4 * x + dx
                        store(target, pixel * outputs + channel, load(patch, (6 * dy + dx) * COLUMNS, TILE))


def convolve(images: Floats, filters: Floats, threads: int) -> Floats:
    """(batch, height, width, outputs) from contiguous (batch, height, width, inputs) and packed filters."""
    batch, height, width, inputs = images.shape
    out = np.empty((batch, height, width, filters.shape[1] * COLUMNS), np.float32)
    tiles = batch * -(-height // 4) * -(-width // 4)

    def work(span: slice) -> None:
        rows = min(_BLOCK, round_up(span.stop - span.start, ROWS))
        # The odd cache line keeps the 36 rows from all falling in one cache set.
        buffers = (aligned_zeros(36, rows * channels + COLUMNS) for channels in (inputs, out.shape[3]))
        scratch = aligned_zeros(72, COLUMNS), *buffers
        _convolve_tiles(images, filters, out, tuple(_MATRICES), scratch, span.start, span.stop)

    map_threads(work, spans(tiles, round_up(-(-tiles // threads), ROWS)), threads)
    return out
