"""The step and its gradient, compiled by numba. Every module here but `cache` imports numba."""
