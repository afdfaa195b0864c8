"""Reading and making UV layouts."""
