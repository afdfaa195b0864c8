"""A mesh as a surface, and points on it."""
