"""Finding a header's library, and the symbols in it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.c_judge import ffi, function, header, linker_of, shared_library, write
from support.c_libraries import compiler, require_program

from rune.errors import RuneError
from rune.ffi.header.unit import Include, Options, load

DECLARED, DEFINED = "int answer(void);", "int answer(void) { return 42; }"


def answer(unit):
    return function(unit, "answer", "int(void)")()


@pytest.mark.parametrize("file", ["libsample.so", "sample.so"])
def test_a_library_beside_the_header(file):
    shared_library(file, DEFINED)
    assert answer(header(DECLARED)) == 42


def test_a_c_file_beside_the_header_is_built_with_its_defines_and_again_when_it_changes():
    write("part.h", "#define PART 2\n")
    source = '#include "part.h"\nint answer(void) { return N + PART; }'
    assert answer(header(DECLARED, source, defines=["N=40"])) == 42
    write("part.h", "#define PART 3\n")
    assert answer(header(DECLARED, source, defines=["N=40"])) == 43


def test_a_damaged_library_in_the_cache_is_built_again():
    header(DECLARED, DEFINED)
    program = "from rune.ffi.header.unit import *; from rune.ffi.shims.linker import Linker\n"
    program += "u = load([Include('sample.h')]); Linker(u).address(u.lookup('answer'))"
    subprocess.run([sys.executable, "-c", program], check=True)
    for file in Path(os.environ["RUNE_CACHE"]).rglob("*.so"):
        os.truncate(file, 5000)
    assert answer(load([Include("sample.h")])) == 42


def test_a_later_include_shares_the_earlier_librarys_state():
    first = header("int next(void);", "int next(void) { static int n; return ++n; }")
    assert function(first, "next", "int(void)")() == 1
    header(DECLARED, '#include "../sample.h"\nint answer(void) { return next(); }', name="more/other")
    both = load([*first.includes, Include("more/other.h"), Include("stdio.h")])
    assert (answer(both), function(both, "next", "int(void)")()) == (2, 3)


def test_the_library_of_a_header_that_another_includes_is_found():
    header("int base(void);", "int base(void) { return 40; }", name="lower/base")
    assert function(header('#include "lower/base.h"\n', name="wrapper"), "base", "int(void)")() == 40
    assert answer(header(DECLARED, '#include "lower/base.h"\nint answer(void) { return base() + 2; }')) == 42


def test_a_headers_own_library_comes_before_the_c_library():
    source = "int getpid(void) { return -5; } int inner(void) { return getpid(); }"
    unit = header("int getpid(void), inner(void);\nstatic inline int outer(void) { return getpid(); }", source)
    assert [function(unit, name, "int(void)")() for name in ("getpid", "inner", "outer")] == [-5, -5, -5]
    assert function(load([Include("unistd.h")]), "getpid", "int(void)")() == os.getpid()


def test_asm_labels_are_followed():
    source = 'int answer(void) { return 42; } int old(void) __asm__("answer"); int old(void) { return 1; }'
    assert answer(header('int answer(void) __asm__("answer_v2");', source)) == 42


@pytest.mark.parametrize("link", ["other", "lib/libother.so", "libother.so", "script", "versioned"])
def test_a_named_library(link):
    shared_library("lib/libother.so", DEFINED)
    shared_library("lib/libversioned.so.3", DEFINED)
    write("lib/libscript.so", "/* INPUT(nothing) */\nGROUP ( AS_NEEDED ( -lother ) -lm )")
    options = {"link": [link], "library_dirs": ["lib"]}
    write("sample.h", DECLARED)
    assert answer(load([Include("sample.h", Options(**options), ["lib"])])) == 42


def test_a_static_archive_is_linked():
    require_program("ar", "binutils")
    subprocess.run([*compiler(), "-c", "-fPIC", write("part.c", DEFINED)], check=True)
    subprocess.run(["ar", "rcs", "libparts.a", "part.o"], check=True)
    assert answer(header(DECLARED, link=["parts"], library_dirs=["."])) == 42


def test_a_guess_is_kept_only_if_it_has_most_of_the_header():
    shared_library("lib/libwidget2.so", DEFINED + "int second(void) { return 2; }")
    assert answer(header(DECLARED + "int second(void), third(void);", name="widget/api", library_dirs=["lib"])) == 42
    with pytest.raises(RuneError, match=r"libwidget2\.so \(which lacks most"):
        answer(header(DECLARED + "int third(void), fourth(void);", name="widget", library_dirs=["lib"]))


def test_a_module_names_the_library(monkeypatch):
    require_program("pkg-config", "pkg-config")
    shared_library("lib/libunrelated.so", DEFINED)
    write("modules/gadget-1.pc", f"Name: g\nDescription: g\nVersion: 1\nLibs: -L{Path.cwd()}/lib -lunrelated\n")
    monkeypatch.setenv("PKG_CONFIG_PATH", str(Path("modules").absolute()))
    assert answer(header(DECLARED, name="gadget")) == answer(header(DECLARED, pkg=["gadget-1"])) == 42


def test_a_missing_symbol_is_an_error_until_its_library_appears():
    with pytest.raises(RuneError, match=r"'answer' is in no library \(tried .*the C and maths libraries\).* -l"):
        answer(header(DECLARED))
    shared_library("libsample.so", DEFINED)
    assert answer(header(DECLARED)) == 42


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("int answer(void) { return oops; }", r"cannot build a library from .*oops.*sample\.c:2"),
        ("int absent(void); int answer(void) { return absent(); }", r"sample\.c needs 'absent'"),
        ("extern int absent; int answer(void) { return absent; }", r"cannot load .*sample\.c.*absent"),
    ],
)
def test_a_broken_c_file_costs_only_its_own_symbols(source, message):
    unit = header(f"#include <stdlib.h>\n{DECLARED}", source)
    assert function(unit, "abs", "int(int)")(-3) == 3
    with pytest.raises(RuneError, match=message):
        answer(unit)


def test_a_file_that_is_no_library_is_named():
    write("libjunk.so", "junk")
    with pytest.raises(RuneError, match=r"libjunk\.so is not a library"):
        linker_of(header(DECLARED, link=["./libjunk.so"]))


def test_the_c_librarys_variables_are_the_live_ones(monkeypatch):
    unit = header("extern char **environ;")
    monkeypatch.setenv("RUNE_TEST_MARK", "here")
    entries, found = ffi.cast("char ***", linker_of(unit).address(unit.lookup("environ")))[0], []
    while entries[len(found)]:
        found.append(ffi.string(entries[len(found)]))
    assert b"RUNE_TEST_MARK=here" in found


def test_a_function_that_the_c_library_has_only_as_an_archive():
    unit = load([Include("pthread.h")])
    assert function(unit, "pthread_atfork", "int(void *, void *, void *)")(ffi.NULL, ffi.NULL, ffi.NULL) == 0


def test_a_library_can_be_named_by_its_file():
    shared_library("lib/libodd.so.1", "int odd(void) { return 7; }")
    unit = header("int odd(void);", link=[":libodd.so.1"], library_dirs=["lib"])
    assert function(unit, "odd", "int(void)")() == 7
