"""Reading meshes, pictures, exemplars and looks, and encoding images."""
