"""The parts of the build that pyproject.toml cannot state: the C extensions, and headers/ as a package."""

from glob import glob

from setuptools import Extension, find_packages, setup

setup(
    packages=[*find_packages(include=["rune", "rune.*"]), "rune.headers"],
    package_dir={"rune.headers": "headers"},
    cffi_modules=["native/register_calls.py:builder"],
    ext_modules=[
        Extension(
            "rune._native",
            sources=sorted(glob("native/**/*.c", recursive=True)),
            depends=sorted(glob("native/**/*.h", recursive=True)),
            extra_compile_args=["-std=gnu11", "-O2", "-fvisibility=hidden", "-fno-plt"],
        )
    ],
)
