"""Writing, compiling and caching C, for what a library and libffi cannot do alone."""
