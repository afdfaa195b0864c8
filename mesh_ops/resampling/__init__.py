"""From values on cells to values at texels or vertices."""
