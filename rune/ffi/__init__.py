"""C headers as Rune values: reading them, finding their libraries, and calling into them."""
