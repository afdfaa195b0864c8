import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from mottle.files.photos import evenly_lit, is_unevenly_lit, suited_scale


def blobs(side, width, seed=0):
    """A texture whose contrast is at wavelengths of about six widths."""
    noise = np.random.default_rng(seed).normal(size=(side, side))
    band = gaussian_filter(noise, width, mode="wrap") - gaussian_filter(noise, 1.3 * width, mode="wrap")
    return ((0.45 + 0.1 * band / band.std())[..., None] * (1, 0.8, 0.6)).clip(0, 1).astype(np.float32)


Y, X = np.mgrid[-1:1:256j, -1:1:256j][..., None]
LIGHTS = {"slope": 1 + 0.35 * X + 0.1 * Y, "vignette": 1.2 - 0.35 * (X * X + Y * Y), "cast": 1 + X * (0.3, 0.2, 0)}


@pytest.mark.parametrize("light", LIGHTS)
def test_uneven_light_is_found_and_taken_out(light):
    true = blobs(256, 2)
    photo = (true * LIGHTS[light]).astype(np.float32)
    evened = evenly_lit(photo)
    assert is_unevenly_lit(photo) and not is_unevenly_lit(evened)
    assert np.allclose(evened.mean((0, 1)), photo.mean((0, 1)), atol=0.01)
    assert np.abs(evened * (true.mean() / evened.mean()) - true).mean() < 0.012


@pytest.mark.parametrize("width", [1, 4, 10])
def test_a_textures_own_patches_are_no_light(width):
    assert not any(is_unevenly_lit(blobs(256, width, seed)) for seed in range(5))


def test_only_a_scale_that_is_clearly_wrong_is_changed():
    scales = [suited_scale(blobs(1024, width), 128) for width in (2, 8, 20, 90)]
    assert scales[0] >= 2 and scales[1:3] == [1, 1] and scales[3] < 0.5
    assert suited_scale(blobs(128, 0.4), 128) == suited_scale(np.zeros((512, 512, 3)), 128) == 1
