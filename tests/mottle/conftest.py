import itertools

import numpy as np
import pytest

import mottle
from tests.helpers import picture


@pytest.fixture
def film(tmp_path):
    """Bakes, each to a folder of its own, and gives the colour of every frame."""
    numbers = itertools.count()

    def bake(surface, looks, **options):
        baked = mottle.bake(surface, looks, tmp_path / str(next(numbers)), **{"maps": "color", "size": 64, **options})
        return np.array([picture(baked.path(frame)) for frame in baked.frames])

    return bake
