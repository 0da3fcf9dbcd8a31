"""What cannot be loaded is an error that names the cause, and never the end of the process."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.c_judge import shared_library, write
from support.linking import archive, module, returning, versioned_library
from support.scripts import error_of, output_of, run

from rune.ffi.toolchain.backend import LOADER


def message(use, header="int top(void);", options=""):
    write("top.h", header)
    return error_of(f'include("top.h"{options})\n{use}').message


def test_a_function_that_has_only_its_cplusplus_name():
    shared_library("libtop.so", 'int top(void) __asm__("_Z3topv");' + returning(top=1))
    assert 'only under its C++ name, _Z3topv: declare it in extern "C"' in message("top()")


def test_a_cplusplus_name_in_an_archive():
    archive(
        "libtop.a", 'int top(void) __asm__("_Z3topv"), __cxa_begin_catch(void);' + returning(top="__cxa_begin_catch()")
    )
    assert "libtop.a has it only under its C++ name" in message("top()", options=', link: "./libtop.a"')


def test_an_earlier_headers_library_does_not_stand_in_for_one_that_failed():
    write("first.h", "int top(void);")
    write("top.h", "int top(void);")
    shared_library("libfirst.so", returning(top=1))
    for name, text in ("top.c", "#error broken"), ("libtop.so", None):
        write(name, text) if text else shared_library(name, "int gone(void);" + returning(top="gone()"))
        script = 'include "first.h"\nlater = include "top.h"\nprint(top())\nlater.top()'
        outcome = run(script)
        assert outcome.output == "1\n" and name in outcome.error.message


def test_an_archive_that_is_not_position_independent():
    archive("libtop.a", "#include <stdio.h>\n" + returning(top='fputs("x", stderr)'), flags=["-fno-pic"])
    write("top.h", "int top(void);")
    assert "compiled without -fPIC" in error_of('include("top.h", link: "./libtop.a")').message


@pytest.fixture
def dependency():
    """The path of the library that libtop.so depends on."""
    versioned_library("libpicked.so.1", "libpicked.so.1")
    shared_library("libtop.so", "int pick(void);" + returning(top="pick()", getpid=0), "./libpicked.so.1")
    return Path("libpicked.so.1")


def test_a_missing_dependency(dependency):
    dependency.unlink()
    assert "libtop.so depends on libpicked.so.1, which is missing" in message("top()")
    assert "is in no library" not in message("top()")


def test_the_c_library_does_not_stand_in_for_one_that_failed(dependency):
    dependency.unlink()
    assert "which is missing" in message("getpid()", "int top(void), getpid(void);")


def test_a_dependency_that_is_cut_short(dependency):
    os.truncate(dependency, 5000)
    assert "libpicked.so.1 is cut short" in message("top()")


def test_a_dependency_that_has_lost_its_versions(dependency):
    shared_library(dependency, returning(pick=1), "-Wl,-soname,libpicked.so.1", "-nostdlib")
    assert "needs versions of its symbols that" in message("top()")


def test_a_modules_library_that_lacks_a_function(monkeypatch):
    shared_library("lib/libpart.so", "int nowhere(void);" + returning(top="nowhere()"))
    module("part", Libs=f"-L{Path.cwd()}/lib -lpart")
    monkeypatch.setenv("PKG_CONFIG_PATH", str(Path("modules").absolute()))
    assert "libpart.so needs 'nowhere'" in message("top()", options=', pkg: "part"')


def test_an_archive_that_is_cut_short():
    archive("libtop.a", returning(top=1))
    os.truncate("libtop.a", 300)
    assert "libtop.a is cut short" in message("top()", options=', link: "./libtop.a"')


def test_a_weak_function_that_no_library_has():
    header = "int top(void) __attribute__((weak));\nstatic inline int has_top(void) { return top != 0; }"
    assert "'top' is in no library" in message("assert(has_top() == 0)\ntop()", header)


def test_a_version_that_the_library_lacks():
    versioned_library("libtop.so")
    assert "but not in the version PICK_9" in message("pick()", 'int pick(void); __asm__(".symver pick,pick@PICK_9");')


@pytest.mark.parametrize("use", ["top()", "TWICE(1)"])
def test_a_cache_that_is_mounted_noexec(monkeypatch, use):
    def refuse(libraries, dependencies=(), own=(), *_, **__):
        raise OSError(f"{[*own, *libraries][0]}: failed to map segment from shared object")

    write("top.c", returning(top=int.from_bytes(use.encode()[:3])))
    monkeypatch.setattr(LOADER, "open", refuse)
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_NOEXEC))
    said = message(use, "int top(void);\n#define TWICE(n) (n * 2 + 7654321)")
    assert "mounted noexec: set RUNE_CACHE to another folder" in said


def test_a_library_that_was_rebuilt_since_it_was_loaded():
    write("top.h", "int top(void);")
    for _ in range(2):  # The same build again is no change.
        shared_library("libtop.so", returning(top=1))
        assert output_of('include "top.h"\nprint(top())') == "1"
    shared_library("libtop.so", returning(top=2))
    assert "libtop.so was rebuilt since this process loaded it" in message("top()")


def test_a_function_that_a_library_got_while_the_script_ran():
    shared_library("libtop.so", returning(top=1))
    shared_library("newer.so", returning(top=1, added=2))
    use = 'top()\nrename("newer.so", "libtop.so")\nadded()'
    assert "was rebuilt since" in message(use, "#include <stdio.h>\nint top(void), added(void);")
