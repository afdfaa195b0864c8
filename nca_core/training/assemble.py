"""Putting a Trainer together from a recipe."""

from collections.abc import Callable, Sequence

import torch

from ..base.errors import MottleError
from ..base.files import PathLike
from .exemplar import Exemplar, genome_names
from .losses.feature_loss import FeatureLoss, inception_observer, parse_feature, vgg_observer
from .losses.loss import Loss
from .losses.ott_loss import OttLoss
from .losses.style_loss import StyleLoss
from .losses.vgg import Vgg, WeightsUnavailableError, find_weights
from .models import Model, make_model
from .recipe import Recipe

MAX_EXEMPLARS = 64


def model_for(recipe: Recipe, exemplars: Sequence[Exemplar]) -> Model:
    """A new model with the exemplars' maps and, if there are several, a genome named after each."""
    if recipe.feature:
        if exemplars:
            raise MottleError("the feature loss takes no exemplar")
        return make_model(recipe, ("color",), ())
    if not 1 <= len(exemplars) <= MAX_EXEMPLARS:
        raise MottleError(f"training needs 1 to {MAX_EXEMPLARS} exemplars, not {len(exemplars)}")
    if len({exemplar.map_names for exemplar in exemplars}) > 1:
        held = "; ".join(f"{exemplar.name} has {', '.join(exemplar.map_names)}" for exemplar in exemplars)
        raise MottleError(f"the exemplars of one rule need the same maps: {held}")
    return make_model(recipe, exemplars[0].map_names, genome_names(exemplars))


def loss_for(
    recipe: Recipe,
    exemplars: Sequence[Exemplar],
    device: torch.device,
    weights: PathLike | None,
    download: bool,
    tell: Callable[[str], None],
) -> Loss:
    """The recipe's loss, or OTT where it needs VGG and no weights can be had."""
    if recipe.feature:
        network, layer, channel = parse_feature(recipe.feature)
        if network == "inception":
            return FeatureLoss(inception_observer(layer, weights, download, device), channel, device)
        return FeatureLoss(vgg_observer(Vgg(find_weights(weights, download=download), device), layer), channel, device)
    images = [torch.tensor(exemplar.stacked()).to(device) for exemplar in exemplars]
    if recipe.loss != "ott":
        try:
            vgg = Vgg(find_weights(weights, download=download), device, quick=True)
            return StyleLoss(vgg, images, use_gram=recipe.loss != "sliced", use_sliced=recipe.loss != "gram")
        except WeightsUnavailableError as error:
            tell(f"{error}; training with the OTT loss instead, which needs none")
    return OttLoss(
        images, patch_size=recipe.patch_size, levels=recipe.levels, patches=recipe.patches, contrast=recipe.contrast
    )
