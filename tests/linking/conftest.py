from support.c_judge import each_compiler, own_cache_and_folder  # noqa: F401
