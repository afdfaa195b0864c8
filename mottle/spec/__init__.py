"""What a bake is asked to do. Nothing here imports SciPy, numba or Pillow."""
