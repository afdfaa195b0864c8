import numpy as np
import pytest
from scipy import ndimage, stats

from mottle import noise
from nca_core.noise import GALLERY, Noise, Plane, Radial, Spectral, Star, white_noise

LAWS = {
    "uniform": stats.uniform,
    "gaussian": stats.norm,
    "cauchy": stats.cauchy,
    "laplace": stats.laplace,
    "exponential": stats.expon,
    "pareto": stats.pareto(1),
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("time", [0, 0.37, 5.5])
def test_noise_has_its_distribution_at_any_time(name, time):
    assert stats.kstest(white_noise(name, 50_000, seed=1, time=time), LAWS[name].cdf).pvalue > 0.01


def test_noise_evolves_smoothly_and_loops():
    frames = np.array([white_noise("gaussian", 9000, time=time, period=4) for time in np.linspace(0, 4, 41)])
    changes = np.diff(frames, axis=0).std(1)
    assert np.allclose(frames[0], frames[-1]) and changes.max() < 2 * changes.min() < 0.5


@pytest.mark.parametrize(
    "kernel",
    [
        *(Radial(shape, 2) for shape in ("gaussian", "laplace", "cauchy", "inverse", "inverse-log", "log", "disk")),
        Star(5, 2, 1),
    ],
)
def test_the_fft_is_a_direct_convolution(kernel):
    image = np.random.default_rng(0).random((9, 11))
    y, x = np.mgrid[-4:5, -5:6].astype(float)
    weights = kernel.at(x, y) / (kernel.at(x, y).sum() if isinstance(kernel, Radial) else 1)
    assert np.allclose(
        Plane(9, 11).convolve(image.ravel(), kernel), ndimage.convolve(image, weights, mode="wrap").ravel()
    )


@pytest.mark.parametrize(("boundary", "mode"), [("zero", "constant"), ("symmetric", "reflect")])
def test_other_boundaries(boundary, mode):
    image = np.random.default_rng(0).random((16, 20))
    found = Plane(16, 20, boundary=boundary).convolve(image.ravel(), Radial("gaussian", 1.5))
    assert np.allclose(found, ndimage.gaussian_filter(image, 1.5, mode=mode, truncate=8).ravel())


def test_spectral_decay_has_its_slope():
    spectrum = np.abs(np.fft.fft2(Plane(64).convolve(np.eye(1, 64 * 64).ravel(), Spectral(1.5)).reshape(64, 64)))
    assert spectrum[0, 2] / spectrum[0, 8] == pytest.approx(8)


@pytest.mark.parametrize(("name", "folds"), [("snowflakes", 6), ("dandelions", 13), ("heptachords", 7)])
def test_stars_have_their_symmetry(name, folds):
    angles = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    star = np.fft.fftshift(Plane(128).convolve(np.eye(1, 128**2).ravel(), GALLERY[name].kernel).reshape(128, 128))
    ring = ndimage.map_coordinates(star, [64 + 20 * np.sin(angles), 64 + 20 * np.cos(angles)])
    assert 1 + np.abs(np.fft.rfft(ring))[1:].argmax() == folds


@pytest.mark.parametrize("name", GALLERY)
def test_each_texture_is_seeded_and_tiles(name):
    image = noise(name, size=201)
    assert np.array_equal(image, noise(name, size=201)) and not np.array_equal(image, noise(name, size=201, seed=1))
    steps = np.abs(np.roll(image, 1, 1) - image).mean((0, 2))
    assert image.std() > 0.01 and steps[0] <= steps[1:].max() * 1.2


def test_heavy_tails_do_not_ring_at_4096():
    plane = Plane(4096)
    kernel = Radial("disk", 2)
    values = np.minimum(white_noise("pareto", len(plane)), Noise().cap)
    found = plane.convolve(values, kernel).reshape(4096, 4096)
    y, x = np.mgrid[-1:2, -1:2]
    wanted = ndimage.convolve(values.reshape(4096, 4096)[:64], kernel.at(x, y) / 9, mode="wrap")
    assert values.max() > 1e6 and found.min() >= 1 and np.allclose(found[2:62], wanted[2:62], rtol=1e-6)
