"""Cells on a surface, and their graph."""
