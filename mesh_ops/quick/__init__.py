"""Compiled twins of the slowest array code, which give the same result to the last bit."""
