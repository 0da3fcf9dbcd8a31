import re
import shutil
import subprocess
import sys
from pathlib import Path

from support.c_libraries import require

from rune.ffi.bindings import write_bindings
from rune.ffi.header.unit import Include, load


def test_the_sample_package_runs():
    require("zlib.h")
    shutil.copytree(Path(__file__).parents[2] / "samples/bindings/squeeze", "squeeze")
    write_bindings(load([Include("zlib.h")]), "squeeze/zlib_c.py")
    output = subprocess.check_output([sys.executable, "-m", "squeeze"], env={"PATH": ""}, text=True)
    assert re.fullmatch(r"500 bytes became \d\d\nand came back\n", output)
