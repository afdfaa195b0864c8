"""The looks to pick from, and custom rules inside a .blend."""
