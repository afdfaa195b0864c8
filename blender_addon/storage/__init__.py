"""Where bakes are on disk, and who plays them."""
