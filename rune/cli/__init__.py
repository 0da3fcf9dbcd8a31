"""The `rune` command."""

from rune.cli.command import main

__all__ = ["main"]
