"""Of several functions with one name, Rune calls the one that a C program would."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support.c_judge import shared_library, write
from support.c_libraries import compiler, require
from support.linking import archive, in_c, returning, versioned_library
from support.scripts import command, output_of


def in_rune(headers, calls, options=""):
    names = ", ".join(f'"{header}"' for header in headers.split())
    return output_of(f"include({names}{options and ', '}{options})\nprint({', '.join(calls)})")


@pytest.mark.parametrize(
    ("directive", "expected"),
    [("", "2 2"), ('__asm__(".symver pick, " "pick@PICK_1");', "1 1")],
    ids=["default", "symver"],
)
def test_the_version_of_a_symbol(directive, expected):
    versioned_library("libpick.so")
    write("pick.h", f"int pick(void);\n{directive}\n#define PICK() pick()\n")
    calls = ["pick()", "PICK()"]
    assert in_rune("pick.h", calls) == in_c("pick.h", calls, "-lpick") == expected


def test_a_symver_can_give_an_old_version_another_name():
    versioned_library("libpick.so")
    write(
        "pick.h",
        'int pick(void), first(void);\n__asm__(".symver first,pick@PICK_1");\n#define BOTH() (first() + pick())',
    )
    calls = ["first()", "pick()", "BOTH()"]
    assert in_rune("pick.h", calls) == in_c("pick.h", calls, "-lpick") == "1 2 3"


def test_a_c_file_gets_the_default_version():
    versioned_library("libpick.so")
    write("user.h", "int picked(void);")
    write("user.c", "int pick(void); int picked(void) { return pick(); }")
    assert in_rune("user.h", ["picked()"], 'link: "./libpick.so"') == "2"


def test_the_headers_definitions_win_for_the_library_too():
    source = "int level = 1, hook(void); int run(void) { return level++ * 100 + own() * 10 + hook(); }"
    shared_library("libengine.so", returning(own=1, seven=7) + source)
    write("engine.h", "int run(void), seven(void);\nint level = 5;\n" + returning(own=2, hook="seven()"))
    script = 'include "engine.h"\nprint(own(), run(), level)'
    assert output_of(script) == "2 527 6"
    assert in_c("engine.h", ["run()"], "-lengine") == "527"


def test_a_c_file_and_its_header_have_one_copy_of_the_headers_variable():
    write("tally.h", "int count = 3; void add(void);\nint get(void) { return count; }")
    write("tally.c", '#include "tally.h"\nvoid add(void) { count++; }')
    assert output_of('include "tally.h"\nadd()\nprint(count, get())') == "4 4"


def test_a_function_that_is_only_for_inlining_works_with_or_without_a_library():
    shared_library("libquick.so", returning(plain=1, emitted=1))
    bodies = "inline int plain(void) { return 2; } extern inline int emitted(void) { return 2; }\n"
    write("quick.h", bodies + "inline int alone(int n) { return n > 0 ? plain() : -1; }\n#define ALONE() alone(0)")
    calls = ["plain()", "emitted()"]
    assert in_rune("quick.h", calls) == in_c("quick.h", calls, "-lquick") == "1 2"
    assert in_rune("quick.h", ["alone(0)", "ALONE()"]) == "-1 -1"


OWN_NAMES = """
#include <stdlib.h>
#include <string.h>
extern char **environ;
static int early;
int step(void) { return 1; }
int crc32(void) { return 2; }
int getpid(void) { return 3; }
__attribute__((constructor)) static void start(void) { early = getpid() + !environ; }
int walk(void) { free(strdup("x")); return step() * 1000 + crc32() * 100 + early * 10 + (environ != 0); }
"""


def test_a_librarys_calls_to_its_own_functions_stay_in_it():
    shared_library("libwalk.so", OWN_NAMES)
    write("walk.h", "int walk(void);")
    assert in_rune("walk.h", ["walk()"]) == in_c("walk.h", ["walk()"], "-lwalk") == "1231"


def test_on_a_python_that_is_not_position_independent_and_has_zlib():
    """As Debian's is. It holds the live `environ` and `stdout` itself, and leaves the C library's copies unset."""
    require("zlib.h")
    program = "#include <Python.h>\nextern char **environ; const char *zlibVersion(void);\n"
    program += (
        "int main(int n, char **words) { return !environ || !stdout || !zlibVersion() || Py_BytesMain(n, words); }"
    )
    settings = sysconfig.get_config_vars()
    flags = (
        "-I{INCLUDEPY} -L{LIBDIR} -L{LIBPL} -Wl,-rpath,{LIBDIR} -lpython{LDVERSION} {LINKFORSHARED} {LIBS} {SYSLIBS}"
    )
    arguments = ["-fno-pie", "-no-pie", write("python.c", program), "-o", "python", "-lz"]
    subprocess.run([*compiler(), *arguments, *shlex.split(flags.format(**settings))], check=True)
    shared_library("libwalk.so", OWN_NAMES)
    write("walk.h", "int walk(void), crc32(void); extern char **environ;\n#define BOTH() (crc32() + !environ)\n")
    package = Path(sys.modules["rune"].__file__).parent.parent
    paths = {"PYTHONHOME": sys.base_prefix, "PYTHONPATH": os.pathsep.join([str(package), *sys.path])}
    arguments = ["./python", "-m", "rune", "--include", "walk.h", "-e", "print(walk(), BOTH(), environ != null)"]
    assert subprocess.check_output(arguments, env=os.environ | paths, text=True) == "1231 2 true\n"


def test_a_librarys_own_allocator_never_gets_the_c_librarys_blocks():
    allocator = "static char room[64]; void *malloc(unsigned long size) { return room; }\n"
    allocator += "void free(void *block) { if (block != room) __builtin_trap(); }\n"
    shared_library("libalone.so", allocator + returning(alone="malloc(1) == room"), "-fno-builtin")
    shared_library(
        "libmixed.so", allocator + "char *strdup(char *);" + returning(mixed='free(strdup("x")), 1'), "-fno-builtin"
    )
    write("alone.h", "int alone(void);")
    write("mixed.h", "int mixed(void);")
    assert in_rune("alone.h", ["alone()"]) == in_rune("mixed.h", ["mixed()"]) == "1"


def test_libraries_that_are_named_together_keep_the_order_of_a_link():
    shared_library("libmock.so", returning(reading=1))
    shared_library("libsensor.so", returning(reading=2, report="reading() * 10"))
    write("sensor.h", "int reading(void), report(void);\n#define READING() reading()\n")
    calls = ["reading()", "report()", "READING()"]
    assert in_rune("sensor.h", calls, 'link: ["./libmock.so", "./libsensor.so"]') == "1 10 1"
    assert in_c("sensor.h", calls, "-lmock", "-lsensor") == "1 10 1"


def test_a_named_library_comes_before_the_dependency_of_an_earlier_one():
    shared_library("libbase.so", returning(name=1, base=0))
    shared_library("libtop.so", "int base(void);" + returning(top="base()"), "-L.", "-lbase")
    shared_library("libother.so", returning(name=2))
    write("both.h", "int top(void), name(void);")
    assert in_rune("both.h", ["name()"], 'link: ["./libtop.so", "./libother.so"]') == "2"


@pytest.mark.parametrize("how", ["beside", "source", "named", "named for both"])
def test_each_headers_object_has_its_own_librarys_function(how):
    options = {}
    for side, number in ("left", 1), ("right", 2):
        write(f"{side}.h", f"int name(void), {side}_inner(void);\n#define NAME() name()\n")
        source = returning(name=number, **{f"{side}_inner": "name()"})
        if how == "source":
            write(f"{side}.c", source)
        else:
            shared_library(f"lib{side}.so" if how == "beside" else f"lib/lib{side}.so", source)
        named = {"named": f'"lib/lib{side}.so"', "named for both": '["lib/libleft.so", "lib/libright.so"]'}
        options[side] = f", link: {named[how]}" if how in named else ""
    script = "".join(f'{side} = include("{side}.h"{options[side]})\n' for side in options)
    assert output_of(script + "print(left.name(), right.name(), name(), right.NAME(), NAME())") == "1 2 1 2 1"
    if how != "named for both":
        assert output_of(script + "print(left_inner(), right_inner())") == "1 2"


def test_a_macro_follows_its_library_where_two_have_one_soname():
    for number in 1, 2:
        write(f"{number}/gadget.h", "int release(void);\n#define RELEASE() release()\n")
        shared_library(f"{number}/libgadget.so", returning(release=number), "-Wl,-soname,libgadget.so.1")
        assert in_rune(f"{number}/gadget.h", ["release()", "RELEASE()"]) == f"{number} {number}"


def test_a_preloaded_library_wins_and_finds_the_next_definition():
    shared_library("libgadget.so", returning(size=1, inner="size()"))
    wrapper = returning(size='10 + ((int (*)(void))dlsym(RTLD_NEXT, "size"))()', mine=-1)
    shared_library("wrapper.so", f"#define _GNU_SOURCE\n#include <dlfcn.h>\n{wrapper}")
    write("gadget.h", "int size(void), inner(void);\n#define SIZE() size()\n")
    write("part.h", "int mine(void);")
    write("part.c", returning(mine=5))
    calls, preload = ["size()", "inner()", "SIZE()", "mine()"], {"LD_PRELOAD": str(Path("wrapper.so").absolute())}
    done = command("--include", "gadget.h", "--include", "part.h", "-e", f"print({', '.join(calls)})", env=preload)
    assert done.stdout.strip() == in_c("gadget.h part.h", calls, "part.c", "-lgadget", env=preload) == "11 11 11 5"


def test_ld_library_path_chooses_the_file_of_a_soname(monkeypatch):
    shared_library("libgadget.so", returning(release=1), "-Wl,-soname,libgadget.so.1")
    shared_library("newer/libgadget.so.1", returning(release=2), "-Wl,-soname,libgadget.so.1")
    write("gadget.h", "int release(void);\n#define RELEASE() release()\n")
    monkeypatch.setenv("LD_LIBRARY_PATH", "newer")
    calls = ["release()", "RELEASE()"]
    assert in_rune("gadget.h", calls) == in_c("gadget.h", calls, "-lgadget") == "2 2"


@pytest.mark.parametrize("loader", ["library", "script"])
def test_a_plugin_sees_the_symbols_of_its_host(loader):
    name = f"value_for_the_{loader}"
    opening = "void *dlopen(char *, int); void *load(char *path) { return dlopen(path, 2); }"
    shared_library("libhost.so", returning(**{name: 41}) + opening * (loader == "library"))
    shared_library("plugin.so", f"int {name}(void);" + returning(plugin_main=f"{name}() + 1"))
    write("host.h", f"#include <dlfcn.h>\nint {name}(void); void *load(const char *);")
    path = Path("plugin.so").absolute()
    opened = f'load("{path}")' if loader == "library" else f'dlopen("{path}", RTLD_NOW)'
    script = f'include "host.h"\nprint(C.cast("int (*)(void)", dlsym({opened}, "plugin_main"))())'
    assert output_of(script) == "42"


def test_looking_a_symbol_up_leaves_errno_and_dlerror_alone():
    shared_library("libplain.so", "#include <errno.h>\n" + returning(last="errno"))
    write("plain.h", "#include <dlfcn.h>\n#include <errno.h>\nint last(void);")
    script = (
        'include "plain.h"\nC.errno = 77\nprint(last())\ndlopen("./absent.so", RTLD_NOW)\nprint(C.string(dlerror()))'
    )
    assert output_of(script).startswith("77\n./absent.so: ")


def test_an_archives_hidden_functions_are_the_programs_own():
    archive("libshy.a", returning(shy=4), flags=["-fPIC", "-fvisibility=hidden"])
    write("shy.h", "int shy(void);")
    assert in_rune("shy.h", ["shy()"], 'link: "./libshy.a"') == in_c("shy.h", ["shy()"], "-lshy") == "4"
