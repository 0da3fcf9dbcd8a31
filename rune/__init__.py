"""Rune: use C libraries straight from their headers."""
