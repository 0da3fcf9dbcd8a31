"""Installed headers, with no flags: their facts against the compiler, and their libraries."""

import pytest
from support.c_judge import disagreements, linker_of
from support.c_libraries import LIBRARIES, require, require_program

from rune.ffi.header.declarations import RETURNS_TWICE, Function, Unusable
from rune.ffi.header.own_declarations import own_declarations
from rune.ffi.header.unit import Include, load

KERNEL_HEADERS = ["linux/bpf.h", "linux/videodev2.h", "linux/perf_event.h", "linux/input.h", "linux/usb/ch9.h"]


def check(unit):
    wrong, count = disagreements(unit)
    assert wrong == {} and count > 20
    declarations = map(unit.lookup, unit.keys())
    unusable = [each for each in declarations if isinstance(each, Unusable) and each.reason != RETURNS_TWICE]
    assert [each.name for each in unusable if "macro" not in each.reason] == []


@pytest.mark.parametrize("name", [name for name in LIBRARIES if name != "jpeglib.h"])  # That needs stdio.h first.
def test_a_library_needs_no_flags(name):
    require(name)
    require_program("pkg-config", "pkg-config")
    unit = load([Include(name)])
    check(unit)
    functions = [each for each in own_declarations(unit) if isinstance(each, Function) and not each.inline]
    # Vulkan's header also declares the functions of its drivers.
    libraries = linker_of(unit).libraries
    assert sum(libraries.find(each.symbol) is not None for each in functions) > len(functions) / 3


@pytest.mark.parametrize("names", [["libc.h"], KERNEL_HEADERS], ids=["libc", "kernel"])
def test_system_headers(each_compiler, names):
    check(load([Include(name) for name in names]))


def test_headers_loaded_together_each_find_their_library():
    require("zlib.h", "sqlite3.h")
    unit = load([Include("zlib.h"), Include("math.h"), Include("sqlite3.h")])
    assert all(linker_of(unit).address(unit.lookup(name)) for name in ("crc32", "cos", "sqlite3_open"))
