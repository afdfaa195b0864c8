# ruff: noqa: E402
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from nca_core import Graph
from tests.helpers import random_rule

torch = pytest.importorskip("torch")
from torch._subclasses.fake_tensor import FakeTensorMode

from nca_core.training.assemble import loss_for, model_for
from nca_core.training.backprop import Roller
from nca_core.training.exemplar import Exemplar
from nca_core.training.losses.metrics import Metrics
from nca_core.training.losses.ott_loss import transport_cost
from nca_core.training.losses.vgg import Vgg
from nca_core.training.pool import Pool
from nca_core.training.recipe import Recipe
from nca_core.training.trainer import Trainer


@pytest.mark.parametrize("normalise", [False, True])
@pytest.mark.parametrize(
    "graph", [Graph.square(9), Graph.hexagonal(10, 7, wrap=False).transformed(angle=np.arange(70))]
)
@pytest.mark.parametrize("way", ["fused", "replayed"])
def test_every_way_back_is_autograd(graph, normalise, way):
    rule = random_rule(12, 37, hidden_limit=0.5, state_limit=1.1)
    keys = [[1, 2, 3, 2**32 - 1], [5, 6, 7, 8]]
    results = []
    start, pull = torch.randn(2, 2, len(graph), 12, generator=torch.Generator().manual_seed(0))
    again = Roller(way, normalise=normalise)
    for roll in (Roller("plain", normalise=normalise), again, again):
        inputs = [
            (start / 2).requires_grad_(),
            *(torch.tensor(w, requires_grad=True) for w in (rule.w1, rule.b1, rule.w2, rule.b2)),
        ]
        last = roll(rule, graph, keys, inputs[0], inputs[1:])
        results.append([last, *torch.autograd.grad((last * pull).sum(), inputs)])
    for plain, *others in zip(*results):
        assert all((plain - other).norm() < 1e-3 * plain.norm() for other in others)


def test_sinkhorn_is_near_the_exact_transport():
    points, targets = np.random.default_rng(0).normal([[[0]], [[0.5]]], 1, (2, 128, 6)).astype(np.float32)
    costs = cdist(points, targets)
    assert float(transport_cost(torch.tensor(points), torch.tensor(targets))) == pytest.approx(
        costs[linear_sum_assignment(costs)].mean(), rel=0.05
    )


def test_texture_distance_is_the_mean_relative_difference_of_gram_matrices(small_vgg):
    """Against the definition, on torch's own layers."""
    tensors = torch.load(small_vgg)
    pictures = np.random.default_rng(0).random((2, 32, 40, 3), np.float32) ** np.float32([[[[1]]], [[[3]]]])
    values = torch.tensor((pictures - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)).float().permute(0, 3, 1, 2)
    differences = []
    for index in range(19):
        if f"features.{index}.weight" in tensors:
            weights = tensors[f"features.{index}.weight"], tensors[f"features.{index}.bias"]
            values = torch.nn.functional.conv2d(values, *weights, padding=1).relu()
        if index in (4, 9, 16):
            values = torch.nn.functional.max_pool2d(values, 2)
        if index in (0, 5, 10, 17):
            found, wanted = torch.einsum("bihw,bjhw->bij", values, values)
            differences.append((found - wanted).norm() / wanted.norm())
    assert Metrics(Vgg(small_vgg)).distance(*pictures) == pytest.approx(float(np.mean(differences)), rel=1e-3)


@pytest.mark.parametrize("changes", [{"loss": "ott"}, {"loss": "vgg", "quantize": True}])
def test_every_tensor_is_on_the_chosen_device(changes, request):
    """Fake tensors refuse to mix devices, as real ones do. `meta` stands in for a graphics card."""
    weights = request.getfixturevalue("small_vgg") if changes["loss"] == "vgg" else None
    recipe = Recipe(size=16, min_steps=2, max_steps=2, levels=2, calm=0.5, **changes)
    device = torch.device("meta")
    exemplars = [Exemplar(name, {"color": np.zeros((32, 32, 3))}) for name in "ab"]
    model = model_for(recipe, exemplars)
    trainer = Trainer(model, loss_for(recipe, exemplars, device, weights, False, print), recipe, device)
    rule = model.rule()
    weights = model.weights()
    labels = np.arange(512).reshape(2, 256) // 200 % 2
    with FakeTensorMode(allow_non_fake_inputs=True):
        states, losses = trainer.grow_and_score(
            rule, weights, torch.zeros(2, 256, rule.channels, device=device), labels, np.array([True, False])
        )
        with pytest.raises(RuntimeError, match=r"[Dd]evice"):
            losses + torch.zeros(2)
    assert trainer.roller.way == "plain" and states.device == losses.device == device and losses.requires_grad


def test_the_pool_restarts_genomes_in_turn_and_trains_on_borders():
    rule = random_rule(genomes=("a", "b", "c"))
    pool = Pool(rule, Recipe(size=16, seed_every=1, pool=16), np.random.default_rng(0))
    restarted = []
    for slot in range(16):
        pool.restart(slot)
    for iteration in range(4):
        for grid in pool.grids.values():
            grid.state[:, 0] = 1
            grid.loss = 0
        restarted += [
            sorted(set(grid.labels)) for grid in pool.sample(iteration).values() if not grid.state[:, 0].any()
        ]
    assert restarted[:3] == [[0], [1], [2]] and len(restarted[3]) == 2


def test_quantised_weights_are_bytes():
    model = model_for(Recipe(quantize=True), [Exemplar("a", {"color": np.zeros((16, 16, 3))})])
    assert len(np.unique(model.rule().w1)) <= 255


def test_the_gram_matrixs_gradient():
    from nca_core.training.losses.style_loss import gram

    assert torch.autograd.gradcheck(gram, torch.arange(15.0, dtype=torch.double).view(5, 3).requires_grad_())
