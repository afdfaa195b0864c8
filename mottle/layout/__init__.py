"""The cells that a texture grows on, and paint as values on them."""
