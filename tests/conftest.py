import os
from pathlib import Path

import pytest

from tests.helpers import shared

if int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")) > 1:  # Workers that each used every core would only queue.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def published():
    from nca_core import read_published

    return read_published(shared("data/published/models.json"))


@pytest.fixture(scope="session")
def vgg_weights():
    pytest.importorskip("torch")
    if not (path := os.environ.get("MOTTLE_VGG_WEIGHTS")):
        pytest.skip("MOTTLE_VGG_WEIGHTS does not name VGG-16's weights")
    return Path(path)


@pytest.fixture(scope="session")
def distance(vgg_weights):
    from nca_core.training.metrics import Metrics
    from nca_core.training.vgg import Vgg

    return Metrics(Vgg(vgg_weights)).distance
