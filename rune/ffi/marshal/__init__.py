"""Conversions between Rune's values and C's, with a module for each family of C types."""
