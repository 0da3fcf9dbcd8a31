"""The outside tools that Rune drives: the C compiler, pkg-config and cffi's backend."""
