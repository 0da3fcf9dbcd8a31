"""Text to core tree: the reader for the reserved forms, and the expander that groups words by the forms in scope."""
