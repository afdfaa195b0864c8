"""From values on cells to files in a folder."""
