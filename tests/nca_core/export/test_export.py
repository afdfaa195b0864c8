import dataclasses
import shutil
import subprocess

import numpy as np
import pytest

from mottle import export
from nca_core import Automaton, Graph
from nca_core.export import to_glsl, to_shadertoy
from tests.helpers import random_micro, random_rule

RULES = {
    "clamped": random_rule(hidden_limit=0.5, update_limit=0.3, state_limit=1, seed_noise=0.5, gain=0.5),
    "family": random_rule(9, 21, genomes=("a", "b */ #error\n"), name="*/ x\n#error \\", seed_noise=0.5),
    "tinted": random_rule(5, 8, seed_noise=0.5, gain=0.5, tints=np.random.default_rng(0).normal(0.1, 0.3, (1, 4, 3))),
    "tinted family": random_rule(
        11, 8, maps=("color", "normal"), genomes=("a", "b"), tints=np.random.default_rng(1).normal(0.1, 0.3, (2, 6, 5))
    ),
    "micro68": random_micro(68),
    "micro150": random_micro(150),
}
SIDE = 12
STEPS = 4
SEED = 7
_VERTEX = "#version 330\nvoid main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }"
_SHADERTOY = """#version 330
uniform sampler2D iChannel0; uniform int iFrame; uniform vec3 iResolution; out vec4 shown;
{}
void main() {{ mainImage(shown, gl_FragCoord.xy); }}"""


def reference(rule, seed=SEED, genome=None):
    automaton = Automaton(
        rule,
        Graph.square(SIDE),
        seed=seed,
        genome=int(bool(rule.genomes)) if genome is None else genome,
        backend="numpy",
    )
    automaton.step(STEPS)
    return automaton


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
@pytest.mark.parametrize("name", RULES)
def test_exported_c_is_the_reference(name, tmp_path):
    export(rule := RULES[name], tmp_path / "rule.c")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-O1", "rule.c", "-o", "rule"], cwd=tmp_path, check=True)
    made = subprocess.check_output([tmp_path / "rule", *map(str, (SIDE, STEPS, SEED, int(bool(rule.genomes))))])
    pixels = np.frombuffer(made[-3 * SIDE**2 :], np.uint8).reshape(-1, 3)
    assert np.abs(pixels - 255 * reference(rule).maps()["color"]).max() < 0.6


@pytest.fixture(scope="module")
def gl():
    moderngl = pytest.importorskip("moderngl")
    try:
        context = moderngl.create_standalone_context(backend="egl", libgl="libGL.so.1", libegl="libEGL.so.1")
    except Exception as error:
        pytest.skip(f"no OpenGL driver: {error}")
    yield context
    context.release()


def draw(gl, source, rule, frames):
    """The state after a pass for each dict of uniforms."""
    planes = -(-rule.channels // 4)
    program = gl.program(_VERTEX, source)
    textures = [gl.texture((planes * SIDE, SIDE), 4, dtype="f4") for _ in range(2)]
    for uniforms in frames:
        for name, value in uniforms.items():
            if name in program:
                program[name] = value
        textures[0].use()
        gl.framebuffer([textures[1]]).use()
        gl.vertex_array(program, []).render(vertices=3)
        textures.reverse()
    texels = np.frombuffer(textures[0].read(), np.float32).reshape(SIDE, planes, SIDE, 4)
    return texels.swapaxes(1, 2).reshape(SIDE**2, -1)[:, : rule.channels]


@pytest.mark.parametrize("name", RULES)
def test_exported_glsl_is_the_reference(name, gl):
    rule = RULES[name]
    frames = [{"grid": (SIDE, SIDE), "seed": SEED, "genome": 1, "mode": 0}] + [
        {"mode": 1, "step_number": n} for n in range(STEPS)
    ]
    assert np.allclose(draw(gl, to_glsl(rule), rule, frames), reference(rule).state, atol=1e-3)


@pytest.mark.parametrize("name", ["family", "tinted", "tinted family"])
def test_exported_glsl_shows_the_references_colours(name, gl):
    rule = RULES[name]
    frames = [{"grid": (SIDE, SIDE), "seed": SEED, "genome": 1, "mode": 0}]
    frames += [*({"mode": 1, "step_number": n} for n in range(STEPS)), {"mode": 2}]
    shown = draw(gl, to_glsl(rule), rule, frames)[:, :3].reshape(SIDE, SIDE, 3)[::-1]
    assert np.allclose(shown.reshape(-1, 3), reference(rule).maps()["color"], atol=1e-3)


def test_the_shadertoy_form_is_the_reference(gl):
    rule = dataclasses.replace(RULES["clamped"], name="toy")
    frames = [{"iFrame": frame, "iResolution": (3 * SIDE, SIDE, 1)} for frame in range(STEPS + 1)]
    source = _SHADERTOY.format(to_shadertoy(rule))
    assert np.allclose(draw(gl, source, rule, frames), reference(rule, 0).state, atol=1e-3)
    shown = draw(gl, source.replace("// #define", "#define"), rule, frames[:1])
    assert (shown[:, 3] == 1).all()
