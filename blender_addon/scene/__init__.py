"""From the scene to arrays, Layers and Settings."""
