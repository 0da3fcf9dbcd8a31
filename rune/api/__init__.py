"""Rune from Python. `rune/__init__.py` says what is public."""
