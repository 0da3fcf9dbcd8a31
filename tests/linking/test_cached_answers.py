"""The cache never changes an answer, and stays within its size."""

import os
import random
import shutil
from pathlib import Path
from unittest import mock

import pytest
from support.c_judge import header, shared_library, write
from support.c_libraries import compiler
from support.linking import module, returning
from support.scripts import output_of, run

from rune.base import cache, eviction, stamps
from rune.ffi.header import unit
from rune.ffi.header.unit import Include, load
from rune.ffi.shims import linker

MAIN = """
#include <edition.h>
#include "part.h"
#if __has_include(<extra.h>)
enum { EXTRA = 1 };
#else
enum { EXTRA = 0 };
#endif
int release(void);
"""
SCRIPT = 'include("../main.h", pkg: "top", link: "gadget")\nprint(EDITION, PART, EXTRA, FLAVOUR, release())'
PLACES = ["one", "two"]
RELEASES = [1, 2, 3]


class World:
    """Two working directories with the same layout, and the ways in which they and the environment can change."""

    def __init__(self, seed, monkeypatch):
        self.random, self.patch, self.root = random.Random(seed), monkeypatch, Path.cwd()
        self.compiler, self.count = " ".join(compiler()), 0
        for release in RELEASES:
            name = f"libgadget.so.{release}"
            shared_library(name, returning(release=release), f"-Wl,-soname,{name}")
        write("main.h", MAIN)
        for folder in "last", "sysroot/inc", "sysroot/other":
            self.define(f"{folder}/edition.h")
            self.define(f"{folder}/part.h")
        for place in PLACES:
            (self.root / place / "lib").mkdir(parents=True)
            self.define(f"{place}/other/edition.h")
            self.define(f"{place}/inc/part.h")
            self.new_soname(self.root / place / "lib")
        self.required = "left"
        for _ in range(2):
            self.change_requires()
            self.edit_required_module()
        monkeypatch.setenv("C_INCLUDE_PATH", str(self.root / "last"))
        monkeypatch.setenv("PKG_CONFIG_LIBDIR", f"{self.root}/first:{self.root}/modules")
        monkeypatch.setenv("LD_LIBRARY_PATH", "lib")
        self.change_folder()

    def another(self, values, present):
        return self.random.choice([value for value in values if value != present])

    def define(self, path):
        self.count += 1
        write(
            self.root / path, f"enum {{ {Path(path).stem.upper()} = {self.count} }};\n" * (Path(path).stem != "extra")
        )

    def toggle_header(self):
        folder = self.random.choice([self.root, Path.cwd() / "inc", Path.cwd() / "other"])
        path = folder / self.random.choice(["edition.h", "part.h", "extra.h"])
        path.unlink() if path.exists() else self.define(path)

    def edit_header(self):
        self.define(self.random.choice(["last/edition.h", "last/part.h"]))

    def change_folder(self):
        self.patch.chdir(self.root / self.another(PLACES, Path.cwd().name))

    def set(self, name, *values):
        self.patch.setenv(name, self.another(values, os.environ.get(name, values[0])))

    def change_cpath(self):
        self.set("CPATH", "", "inc", "other:inc")

    def change_cc(self):
        self.set("CC", self.compiler, f"{self.compiler} -Iinc", f"{self.compiler} -I other")

    def change_library_path(self):
        self.set("LD_LIBRARY_PATH", "lib", "../one/lib", f"{self.root}/two/lib")

    def change_sysroot(self):
        self.set("PKG_CONFIG_SYSROOT_DIR", "", str(self.root / "sysroot"))

    def new_soname(self, folder=None):
        folder = folder or Path(os.environ["LD_LIBRARY_PATH"])
        in_use = {link.resolve().name for link in self.root.glob("*/lib/libgadget.so")}
        name = self.random.choice([name for release in RELEASES if (name := f"libgadget.so.{release}") not in in_use])
        if not (folder / name).exists():
            shutil.copy(self.root / name, folder)
        (folder / "libgadget.so").unlink(missing_ok=True)
        (folder / "libgadget.so").symlink_to(name)

    def change_requires(self):
        self.required = self.another(["left", "right"], self.required)
        module("top", self.root / "modules", Requires=self.required)

    def edit_required_module(self):
        self.count += 1
        flags = f"-DFLAVOUR={self.count} -I/{self.random.choice(['inc', 'other'])}"
        module(self.required, self.root / self.random.choice(["modules", "first"]), Cflags=flags)

    def changes(self):
        """Every kind of change twice, in any order."""
        headers = [self.toggle_header, self.toggle_header, self.edit_header, self.change_cpath, self.change_cc]
        modules = [self.change_requires, self.edit_required_module, self.change_sysroot]
        changes = 2 * [*headers, *modules, self.new_soname, self.change_library_path, self.change_folder]
        return self.random.sample(changes, len(changes))


def answer(is_new_process=False, **environment):
    with (
        mock.patch.object(unit, "_units", {} if is_new_process else unit._units),
        mock.patch.object(linker, "_linkers", {} if is_new_process else linker._linkers),
        mock.patch.dict(os.environ, environment),
    ):
        outcome = run(SCRIPT)
    return outcome.output if outcome.error is None else outcome.error.message


@pytest.mark.parametrize(("seed", "has_settled"), [(1, False), (2, True)])
def test_after_any_changes_a_run_with_the_cache_equals_one_without(monkeypatch, tmp_path_factory, seed, has_settled):
    if has_settled:  # Files are then known by their times, and not by their contents.
        monkeypatch.setattr(stamps, "SETTLED_NANOSECONDS", 0)
    world, history, answers = World(seed, monkeypatch), [], set()
    answer()
    for step, change in enumerate(world.changes()):
        change()
        history.append(change.__name__)
        expected = answer(is_new_process=True, RUNE_CACHE=str(tmp_path_factory.mktemp("empty")))
        assert answer(is_new_process=step % 3 != 0) == expected, history
        answers.add(expected)
    assert len(answers) > 10 and all(each[0].isdigit() for each in answers)


@pytest.mark.parametrize(
    "question",
    [
        '#if __has_include("extra.h")',
        "#define WANTED <extra.h>\n#if __has_include(WANTED)",
        "#define HAS(name) __has_include(name)\n#if HAS(<extra.h>)",
    ],
)
def test_a_header_that_another_asks_about(question):
    text = f"{question}\nenum {{ HAS_EXTRA = 1 }};\n#else\nenum {{ HAS_EXTRA = 0 }};\n#endif\n"
    assert header(text, dirs=["."]).lookup("HAS_EXTRA").value == 0
    write("extra.h", "")
    assert header(text, dirs=["."]).lookup("HAS_EXTRA").value == 1


def test_a_header_that_newly_shadows_one_that_a_c_file_includes():
    write("part.h", "int part(void);")
    write("part.c", "#include <size.h>\n" + returning(part="SIZE"))
    for folder, size in ("second", 1), ("first", 2):
        write(f"{folder}/size.h", f"#define SIZE {size}")
        assert output_of('include("part.h", dirs: ["first", "second"])\nprint(part())') == str(size)


@pytest.mark.parametrize(("file", "option"), [("limit.h", "-E"), ("limit.c", "-shared")])
def test_a_file_that_is_saved_while_the_compiler_reads_it(monkeypatch, file, option):
    write("limit.h", "int limit(void); enum { LIMIT = 1 };")
    write("limit.c", returning(limit=1))
    saving = f'case " $* " in *" {option} "*) sed -i s/1/2/ {file}; [ -e saved ] || touch saved;; esac'
    write("saving", f'#!/bin/sh\n{" ".join(compiler())} "$@" || exit\n[ -e saved ] || {{ {saving}; }}\n').chmod(0o700)
    monkeypatch.setenv("CC", os.path.abspath("saving"))
    script = 'include "limit.h"\nprint(LIMIT + limit())'
    output_of(script)
    assert output_of(script) == "3"


def test_a_macro_is_not_compiled_from_a_newer_header_than_was_read():
    text = "#define MORE(n) (n + {})\n".format
    write("more.h", text(1))
    outcome = run(f'include "more.h"\nos.write("more.h", "{text(2).strip()}")\nprint(MORE(0))')
    assert outcome.output == "1\n" or "has changed since this run read it" in outcome.error.message
    write("more.h", text(1))
    assert output_of('include "more.h"\nprint(MORE(0))') == "1"


def test_unchanged_headers_give_the_same_unit_and_linker():
    first = header("int abs(int);")
    first_linker = linker.Linker.of(first)
    first_linker.address(first.lookup("abs"))
    assert load([Include("sample.h")]) is first and linker.Linker.of(first) is first_linker
    assert header("long labs(long);") is not first


def test_what_was_used_longest_ago_is_evicted(monkeypatch):
    monkeypatch.setenv("RUNE_CACHE_MB", "1")
    root = Path(os.environ["RUNE_CACHE"])
    foreign = write(root / "photos" / ("0" * 32), "x" * eviction.MEGABYTE)
    for key in range(100):
        cache.store("even" if key % 2 else "odd", key, bytes(50_000))
        assert cache.load("odd", 0) is not None
        assert sum(file.stat().st_size for file in root.glob("*/*") if file != foreign) <= eviction.MEGABYTE
    assert [key for key in (1, 51, 91, 99) if cache.load("even", key)] == [91, 99]
    assert foreign.exists()


def test_a_cache_with_no_room_only_costs_time(monkeypatch):
    monkeypatch.setenv("RUNE_CACHE_MB", "0")
    write("tiny.h", "int tiny(void);\n#define TINY() tiny()\n")
    write("tiny.c", returning(tiny=6))
    assert output_of('include "tiny.h"\nprint(tiny(), TINY())') == "6 6"
