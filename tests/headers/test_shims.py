"""Compiled code for inline functions, macros, and calls that libffi cannot make."""

import struct
import threading

import pytest
from support.c_judge import ffi, function, header, linker_of, run_shim

from rune.errors import RuneError
from rune.ffi.header.unit import Include, load
from rune.ffi.shims.c_text import TRAMPOLINES
from rune.ffi.shims.macro_shims import initialiser_shim, macro_shim, reader_shim, usage_of
from rune.ffi.shims.signatures import describe


def macro(unit, name, *types):
    return macro_shim(linker_of(unit), unit.lookup(name), [unit.parse_type(type) for type in types])


def test_every_kind_of_inline_function_has_an_address(each_compiler):
    unit = header(
        """
        int absent(void);
        inline int in_c99(int n) { return 2 * n; }
        extern inline __attribute__((gnu_inline, always_inline)) int in_gnu(int n) { return 3 * n; }
        int defined_here(int n) { return 4 * n; }
        int unrelated(void) { return absent(); }
        static inline int hopeless(int n) { return absent(); }
        """
    )
    assert [function(unit, name, "int(int)")(5) for name in ("in_c99", "in_gnu", "defined_here")] == [10, 15, 20]
    with pytest.raises(RuneError, match="'absent', which 'hopeless' needs, is in no library"):
        linker_of(unit).address(unit.lookup("hopeless"))


def test_statics_share_their_state_between_functions_macros_and_units(each_compiler):
    unit = header("""
        static int count;
        static inline int bump(void) { return ++count; }
        static inline int bump_twice(void) { bump(); return bump(); }
        static inline int ticket(void) { static int n; return ++n; }
        #define BUMP_BY(n) (count += (n) + 0 * ticket())
        #define DOUBLED (BUMP_BY(0) * 2)
    """)
    assert (function(unit, "bump", "int(void)")(), function(unit, "bump_twice", "int(void)")()) == (1, 3)
    assert run_shim(macro(unit, "BUMP_BY", "int"), "int(int)", 10) == 13
    assert run_shim(reader_shim(linker_of(unit), unit.lookup("DOUBLED")), "int(void)") == 26
    assert function(unit, "ticket", "int(void)")() == 3
    later = load([*unit.includes, Include("stdio.h")])
    assert ffi.cast("int *", linker_of(later).address(later.lookup("count")))[0] == 13


def test_static_and_thread_local_variables():
    unit = header(
        "static const short table[] = {4, 5}; extern __thread int outer; static __thread int inner = 2;",
        "__thread int outer = 1;",
    )
    assert ffi.cast("short *", linker_of(unit).address(unit.lookup("table")))[1] == 5

    def places():
        return [ffi.cast("int *", linker_of(unit).address(unit.lookup(name))) for name in ("outer", "inner")]

    for place in places():
        place[0] += 10
    seen = []
    thread = threading.Thread(target=lambda: seen.extend(place[0] for place in places()))
    thread.start()
    thread.join()
    assert (seen, [place[0] for place in places()]) == ([1, 2], [11, 12])


MACROS = """
typedef struct { int x, y; } point;
typedef struct node { struct node *next; long big : 40; enum { RED } colour; char name[4]; } node;
typedef unsigned long tally;
tally count_of(const node *list, int limit);
#define HALF(n) ((n) / 2)
#define LOW(n) ((unsigned char)(n))
#define COUNT(list, limit) count_of((list), limit)
#define ANY(list) count_of((const node *)(list), 1)
#define FIELD_X(p) ((p).x)
#define ARROW_Y(p) ((p)->y)
#define FLIP(p) do { int t = (p).x; (p).x = (p).y; (p).y = t; } while (0)
#define MAKE(a, b) ((point){a, b})
#define NEXT(n) ((n)->next)
#define BIG(n) ((n)->big)
#define COLOUR(n) ((n)->colour)
#define NAME(n) ((n)->name)
#define PICK(n) ((n) ? "yes" : "no")
#define NOTHING(n) ((void)(n))
#define FIRST(a, ...) (a)
#define WIDE(n) ((__int128)(n) << 64)
#define FIRST_BYTE(n) (*(const char *)&(n))
#define SET(n) ((n) = 1)
#define QUOTE(n) #n
#define UNDECLARED(n) nowhere(n)
#define ORIGIN { .y = 7 }
#define CORNER MAKE(1, 2)
"""
SOURCE = "tally count_of(const node *list, int limit) { return limit; }"


def test_a_macro_has_the_compilers_result_type(each_compiler):
    unit = header(MACROS, SOURCE)
    expected = {
        ("HALF", "int"): "int",
        ("HALF", "double"): "double",
        ("LOW", "long"): "unsigned char",
        ("COUNT", "node", "int"): "unsigned long",
        ("NEXT", "node *"): "struct node *",
        ("BIG", "node *"): "long",
        ("NAME", "node[2]"): "char *",
        ("PICK", "int"): "const char *",
        ("NOTHING", "int"): "void",
        ("FLIP", "point"): "void",
        ("MAKE", "int", "int"): "point",
        ("FIRST", "float", "int", "int"): "float",
        ("FIRST_BYTE", "int"): "char",
        ("WIDE", "int"): "__int128",
    }
    results = {call: macro(unit, *call).type.result for call in expected}
    assert {call: type.identity for call, type in results.items()} == {
        call: unit.parse_type(text).identity for call, text in expected.items()
    }
    assert results["PICK", "int"].target.const and not results["NAME", "node[2]"].target.const
    assert macro(unit, "COLOUR", "node").type.result.size >= 4


def test_a_macro_works_on_the_very_struct_or_on_its_address():
    unit, point = header(MACROS, SOURCE), ffi.new("int[]", [1, 2])
    run_shim(macro(unit, "FLIP", "point"), "void(void *)", point)
    assert [run_shim(macro(unit, name, "point"), "int(void *)", point) for name in ("FIELD_X", "ARROW_Y")] == [2, 1]
    make = macro(unit, "MAKE", "int", "int")
    run_shim(make, "void(int, int, void *)", 8, 9, point)
    assert make.indirect_result and list(point) == [8, 9]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (("HALF",), r"HALF\(n\) takes 1 argument, not 0"),
        (("HALF", "char *"), r"HALF\(char \*\).*invalid operands.*sample\.h:6"),
        (("COUNT", "point *", "int"), "incompatible pointer"),
        (("COUNT", "int", "int"), "integer"),
        (("SET", "int"), "lvalue"),
        (("QUOTE", "int"), "quotes the text"),
        (("UNDECLARED", "int"), "nowhere"),
    ],
)
def test_a_macro_that_would_go_wrong_is_refused(each_compiler, call, message):
    with pytest.raises(RuneError, match=message):
        macro(header(MACROS, SOURCE), *call)


def test_neither_strict_warnings_nor_the_headers_macros_disturb_a_shim(monkeypatch):
    monkeypatch.setenv("CC", "cc -Wall -Wextra -Werror")
    unit = header("#define unused\n#define flatten 1\n#define visibility 2\n#define ONE(n) 1\n")
    assert run_shim(macro(unit, "ONE", "int"), "int(int)", 5) == 1


def test_forwarded_types():
    unit, counts = header(MACROS), {"COUNT": 2, "ANY": 1, "HALF": 1}
    forwarded = [
        list(map(str, usage_of(linker_of(unit), unit.lookup(name), count).types)) for name, count in counts.items()
    ]
    assert forwarded == [["const node *", "int"], ["const void *"], ["None"]]


def test_initialisers_and_expressions_fill_structs(each_compiler):
    unit, point = header(MACROS), ffi.new("int[]", [5, 5])
    run_shim(initialiser_shim(linker_of(unit), unit.lookup("ORIGIN"), unit.parse_type("point")), "void(void *)", point)
    assert list(point) == [0, 7]
    run_shim(reader_shim(linker_of(unit), unit.lookup("CORNER")), "void(void *)", point)
    assert list(point) == [1, 2]
    with pytest.raises(RuneError, match="'ORIGIN' as a 'node'"):
        initialiser_shim(linker_of(unit), unit.lookup("ORIGIN"), unit.parse_type("node"))


AWKWARD = """
typedef union { float f; int i; } either;
typedef struct __attribute__((packed)) { char a; long b; } tight;
tight mix(either e, int n, double _Complex z, __int128 big);
long total(either e, ...);
int apply(either (*f)(tight, int));
"""
AWKWARD_SOURCE = """
#include <stdarg.h>
tight mix(either e, int n, double _Complex z, __int128 big) { return (tight){n, e.i + __imag__ z + (big >> 64)}; }
long total(either e, ...) { va_list l; va_start(l, e); return e.i + va_arg(l, double); }
int apply(either (*f)(tight, int)) { return f((tight){1, 20}, 300).i; }
"""


def test_values_that_libffi_cannot_pass_go_through_pointers(each_compiler):
    unit = header(AWKWARD, AWKWARD_SOURCE)
    mix, total, out = unit.lookup("mix"), unit.lookup("total"), ffi.new("char[9]")
    shim = linker_of(unit).caller(mix.type)
    assert (shim.indirect, shim.indirect_result, shim.signature.direct) == ((1, 3, 4), True, True)
    values = ffi.new("int *", 1), 7, ffi.new("double[]", [0, 20]), ffi.new("long[]", [0, 300])
    run_shim(shim, "void(long, void *, int, void *, void *, void *)", linker_of(unit).address(mix), *values, out)
    assert struct.unpack("=bq", ffi.buffer(out)) == (7, 321)
    shim = linker_of(unit).caller(total.type, [unit.parse_type("double")])
    assert run_shim(shim, "long(long, void *, double)", linker_of(unit).address(total), ffi.new("int *", 1), 2.0) == 3


def test_a_call_can_be_compiled_without_any_header(each_compiler):
    unit, source = load([]), load([Include("complex.h")])
    shim = linker_of(unit).caller(unit.parse_type("double (double _Complex)"))
    assert (
        run_shim(
            shim, "double(long, void *)", linker_of(source).address(source.lookup("cabs")), ffi.new("double[]", [3, 4])
        )
        == 5
    )


def test_trampolines_outlast_their_first_library(each_compiler):
    unit = header(AWKWARD, AWKWARD_SOURCE)
    type = unit.lookup("apply").type.parameters[0].target
    assert str(describe(0, type).signature) == "void (tight *, int, either *)"

    def receiver(extra):
        def receive(tight, n, out):
            out[0] = sum(struct.unpack("=bq", ffi.buffer(tight, 9))) + n + extra

        return ffi.callback("void(char *, int, int *)", receive)

    receivers = [receiver(extra) for extra in range(TRAMPOLINES + 2)]
    trampolines = [linker_of(unit).trampoline(type, int(ffi.cast("long", each))) for each in receivers]
    assert list(map(function(unit, "apply", "int(long)"), trampolines)) == [321 + n for n in range(len(receivers))]
