"""C values as Rune values: memory, conversions, calls, callbacks, and headers as objects."""
