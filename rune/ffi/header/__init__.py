"""From the name of a C header to its declarations. `rune.ffi.header.unit` is the way in."""
