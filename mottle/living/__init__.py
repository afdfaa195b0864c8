"""Layers alive on cells, and how time turns into their states."""
