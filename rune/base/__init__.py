"""What every layer shares: source text, the cache, numerals and the version."""
