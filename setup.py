"""The parts of the build that pyproject.toml cannot state: the C extensions, and headers/ as a package."""

import sys
import sysconfig
from glob import glob

from setuptools import Extension, find_packages, setup

if sysconfig.get_config_var("Py_GIL_DISABLED"):
    sys.exit(
        "Rune cannot be installed on a free-threaded Python, since its collector relies on the global interpreter lock."
        " Use the ordinary build: python{0}.{1}, not python{0}.{1}t.".format(*sys.version_info)
    )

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
