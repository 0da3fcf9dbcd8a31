"""The memory behind C values: its bounds, what keeps what alive, and ownership."""
