"""A bake, a training or a batch, from start to finish."""
