"""A bake or a training, from start to finish."""
