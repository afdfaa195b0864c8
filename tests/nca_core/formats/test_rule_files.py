import numpy as np
import pytest
import safetensors.numpy

from mottle import export, grow, load_rule
from nca_core import Automaton, Graph, MottleError, read_rule, save_rule
from nca_core.formats.rule_file import pack, rule_to_bytes
from tests.helpers import random_codes, random_micro, random_rule, write_published

TEN = slice(0, 60, 6)


@pytest.mark.parametrize(
    "rule", [random_rule(genomes=("é", "b"), info={"by": "µ"}, gain=0.5, state_limit=2), random_micro(150)]
)
def test_a_rule_survives_its_file(rule, tmp_path):
    save_rule(rule, tmp_path / "a")
    found = read_rule(tmp_path / "a")
    assert np.array_equal(found.w2, rule.w2) and found.genomes == rule.genomes and found.state_limit == rule.state_limit
    assert rule_to_bytes(found) == rule_to_bytes(rule)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n" * 9, "not a Mottle rule"),
        (rule_to_bytes(random_rule())[:-9], "truncated"),
        (safetensors.numpy.save({"a": np.zeros(1)}), "not a Mottle rule"),
        (pack({"a": np.zeros(1)}, "mottle-rule", 99, {}), "newer Mottle"),
        (pack({}, "mottle-rule", 1, {}), "damaged"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named_for_what_it_is(data, cause, tmp_path):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(MottleError, match=cause):
        read_rule(tmp_path / "a")


@pytest.mark.parametrize("parameters", [68, 150, 264, 588])
def test_a_micro_rule_is_its_bytes(parameters, tmp_path):
    export(rule := random_micro(parameters), tmp_path / "a.bin")
    assert (tmp_path / "a.bin").stat().st_size == parameters
    assert np.array_equal(load_rule(tmp_path / "a.bin").w2, rule.w2)


def test_the_notebooks_state_dict_steps_as_the_notebook_does(tmp_path):
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    model = torch.nn.ModuleDict({"w1": torch.nn.Conv2d(48, 96, 1), "w2": torch.nn.Conv2d(96, 12, 1, bias=False)})
    torch.save(model.state_dict(), tmp_path / "ca.pt")
    sobel = torch.tensor([[-1.0, 0, 1], [-2, 0, 2], [-1, 0, 1]])
    same = torch.diag(torch.tensor([0.0, 1, 0]))
    kernels = torch.stack([same, sobel, sobel.T, torch.tensor([[1.0, 2, 1], [2, -12, 2], [1, 2, 1]])])
    x = torch.rand(12, 1, 8, 8) - 0.5
    seen = torch.nn.functional.conv2d(torch.nn.functional.pad(x, [1] * 4, "circular"), kernels[:, None]).reshape(
        1, 48, 8, 8
    )
    wanted = (x[:, 0] + model["w2"](model["w1"](seen).relu())[0]).detach().reshape(12, 64).T.numpy()
    automaton = Automaton(read_rule(tmp_path / "ca.pt"), Graph.square(8))
    automaton.state = before = x.reshape(12, 64).T.numpy()
    automaton.step()
    fired = (automaton.state != before).any(1)
    assert fired.sum() > 20 and np.allclose(automaton.state[fired], wanted[fired], atol=1e-4)


def test_pickled_code_is_not_run(tmp_path):
    torch = pytest.importorskip("torch")

    class Touches:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    torch.save({"w1.weight": Touches()}, tmp_path / "ca.pt")
    with pytest.raises(MottleError, match="pickled"):
        read_rule(tmp_path / "ca.pt")
    assert not (tmp_path / "ran").exists()


def test_a_models_json_gives_each_rule_its_own_weights(tmp_path):
    first, second = codes = random_codes()
    rule = load_rule(f"{write_published(tmp_path / 'models.json', codes)}:rule_2")
    assert np.allclose(np.vstack([rule.w1, rule.b1]), (first[2] - 127.0) * 2 / 255)
    assert np.allclose(np.vstack([rule.w2, rule.b2]), (second[2] - 127.0) * 2 / 255)


def test_all_the_published_rules_grow_a_pattern(published):
    contrasts = [grow(rule, size=48).std((0, 1)).max() for rule in published.values()]
    assert len(contrasts) == 66 and np.median(contrasts) > 0.1


def test_the_published_rules_keep_their_look_on_hexagons_and_turned(published, distance):
    hexagons = []
    turned = []
    for rule in list(published.values())[TEN]:
        plain = grow(rule, size=96)
        hexagons.append(distance(grow(rule, size=96, grid="hex"), plain))
        turned.append(distance(np.rot90(grow(rule, size=96, angle=90, seed=1), -1).copy(), plain))
    assert np.median(hexagons) < 0.3 and np.median(turned) < 0.25  # Unrelated textures are 0.5 and more apart.
