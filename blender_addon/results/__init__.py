"""From a finished bake to the nodes that play it."""
