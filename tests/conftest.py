import os

import pytest

if int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")) > 1:  # Workers that each used every core would only queue.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["MOTTLE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def published():
    from nca_core import read_published
    from tests.helpers import outside

    return read_published(outside("models.json"))


@pytest.fixture(scope="session")
def vgg_weights():
    """The real ones, for judging how a texture looks."""
    from tests.helpers import outside

    pytest.importorskip("torch")
    return outside("vgg16.pth")


@pytest.fixture(scope="session")
def small_vgg(tmp_path_factory):
    """Narrow layers with random weights, for all that does not depend on what VGG has learned."""
    torch = pytest.importorskip("torch")
    from nca_core.training.losses.vgg import LAYERS

    random = torch.Generator().manual_seed(0)
    tensors = {}
    for index in LAYERS.values():
        inputs = 16 if index else 3
        tensors[f"features.{index}.weight"] = torch.randn(16, inputs, 3, 3, generator=random) * (2 / 9 / inputs) ** 0.5
        tensors[f"features.{index}.bias"] = torch.full((16,), 0.1)
    path = tmp_path_factory.mktemp("vgg") / "small.pth"
    torch.save(tensors, path)
    return path


@pytest.fixture(scope="session")
def distance(vgg_weights):
    from nca_core.training.losses.metrics import Metrics
    from nca_core.training.losses.vgg import Vgg

    return Metrics(Vgg(vgg_weights)).distance
