"""The step and its gradient, compiled by numba. Importing a module here imports numba."""
