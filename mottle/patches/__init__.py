"""Sharpness beyond the cells: each points at a place in the full-size exemplar, and texels are read from there."""
