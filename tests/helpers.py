import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


def shared(name):
    if not (path := ROOT.parent / "shared" / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def random_rule(channels=12, hidden=96, seed=0, size=0.1, **fields):
    from nca_core import Rule

    random = np.random.default_rng(seed)
    shapes = (4 * channels, hidden), (hidden,), (hidden, channels), (channels,)
    return Rule(*(random.normal(0, size, shape) for shape in shapes), **fields)


def random_micro(parameters, seed=0):
    from nca_core.micro import CHANNELS, micro_rule

    return micro_rule(
        np.random.default_rng(seed).integers(-40, 40, parameters).astype(np.int8).reshape(-1, CHANNELS[parameters])
    )


def flat_rule(*colors, name="flat"):
    """Each genome settles on one colour, so a picture shows plainly where it is."""
    from nca_core import Rule

    genomes = len(colors) if len(colors) > 1 else 0
    channels, targets = 3 + genomes, np.array(colors, float) - 0.5
    w1, w2 = np.zeros((4 * channels, channels)), np.zeros((channels, channels))
    w1[:channels], w2[:3, :3], w2[3:, :3] = np.eye(channels), -0.5 * np.eye(3), 0.5 * targets[:genomes]
    b1, b2 = (
        np.r_[[1.0] * 3, [0.0] * genomes],
        np.r_[0.5 + (0 if genomes else 0.5 * targets[0]) * np.ones(3), [0.0] * genomes],
    )
    return Rule(w1, b1, w2, b2, name=name, genomes=tuple(f"g{index}" for index in range(genomes)))


def stripes_rule():
    """Grows black and white stripes that lie across the pattern's up."""
    from nca_core import Rule

    linear = np.zeros((4, 5, 5))  # What is perceived, from which channel, into which.
    linear[0, 0, 0], linear[3, 0, 0], linear[2, 3, 0] = 0.0, 0.45, -1.0
    linear[0, 3, 3], linear[2, 0, 3], linear[3, 3, 3] = -0.12, 0.5, 0.4
    linear[0, 0, 0] = -0.04
    for copy in (1, 2):
        linear[0, 0, copy], linear[0, copy, copy] = 1, -1
    w = linear.reshape(20, 5)
    return Rule(
        np.hstack([w, -w]),
        np.zeros(10),
        np.vstack([np.eye(5), -np.eye(5)]),
        np.zeros(5),
        seed_noise=0.3,
        state_limit=0.45,
        name="stripes",
    )


def picture(path):
    from mottle.pictures import read_picture

    return read_picture(path, color=False)


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT), **{name: str(value) for name, value in more.items()}}


def python(*arguments, check=True, **variables):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert not check or done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}
