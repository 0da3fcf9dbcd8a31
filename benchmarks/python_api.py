"""Times `rune.include` beside cffi's ABI mode, one operation at a time: python benchmarks/python_api.py [WORD]...

Both use one small library, which is compiled first. Each figure is the CPU time of the best of several runs, which
the two take in turns, less that of the empty loop. With words, only the operations that have one in their name run.
"""

import array
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import cffi

import rune

HEADER = """
#define LIMIT 100
enum shade { DARK, LIGHT };
typedef struct { double x, y; } point;
typedef struct shape { point corner; int sides; unsigned filled : 1; char name[8]; struct shape *next; } shape;
typedef struct account account;
extern int counter;
int add(int a, int b);
double half(double x);
size_t length(const char *text);
const char *greeting(void);
account *the_account(void);
int balance(const account *a);
void split(int n, int *low);
double total(const double *values, int count);
double width(const shape *s);
point middle(point a, point b);
int repeat(int (*step)(int), int times);
int visit(int (*each)(shape *), shape *s, int times);
int notify(int (*each)(void *), void *context, int times);
int first(int count, ...);
"""
SOURCE = """
#include <string.h>
#include "sample.h"
struct account { int balance; };
int counter;
int add(int a, int b) { return a + b; }
double half(double x) { return x / 2; }
size_t length(const char *text) { return strlen(text); }
const char *greeting(void) { return "hello"; }
account *the_account(void) { static account one; return &one; }
int balance(const account *a) { return a->balance; }
void split(int n, int *low) { *low = n & 255; }
double total(const double *values, int count) { double sum = 0; while (count--) sum += *values++; return sum; }
double width(const shape *s) { return s->corner.x; }
point middle(point a, point b) { return (point){(a.x + b.x) / 2, (a.y + b.y) / 2}; }
int repeat(int (*step)(int), int times) { int sum = 0; while (times--) sum += step(times); return sum; }
int visit(int (*each)(shape *), shape *s, int times) { int sum = 0; while (times--) sum += each(s); return sum; }
int notify(int (*each)(void *), void *context, int times) { while (times--) each(context); return 0; }
int first(int count, ...) { return count; }
"""

COMMON = "account = lib.the_account(); doubles = array('d', range(8)); floats = list(doubles)"
RUNE_SETUP = f"""{COMMON}
s = lib.shape(); s.next = s; p = lib.point(1, 2); items = C.array("int", 8)
step = lambda n: n
each = lambda s: s.sides
handle = C.handle(floats); with_handle = lambda p: len(C.from_handle(p)); pointer = C.cast('int (*)(int, int)', lib.add)
"""
CFFI_SETUP = f"""{COMMON}
s = ffi.new("shape *"); s.next = s; held = ffi.new("point *", [1, 2]); p = held[0]; items = ffi.new("int[]", 8)
step = ffi.callback("int(int)", lambda n: n)
each = ffi.callback("int(shape *)", lambda s: s.sides)
handle = ffi.new_handle(floats); with_handle = ffi.callback("int(void *)", lambda p: len(ffi.from_handle(p)))
pointer = ffi.cast("int (*)(int, int)", lib.add)
"""
# The name of each operation, Rune's code for it, and cffi's where that differs.
OPERATIONS = [
    ("call with integers", "lib.add(1, 2)", None),
    ("call with a double", "lib.half(1.5)", None),
    ("call with bytes", "lib.length(b'text')", None),
    ("call with a string", "lib.length('text')", "lib.length('text'.encode())"),
    ("call with a handle", "lib.balance(account)", None),
    ("call with a struct's address", "lib.width(s)", None),
    ("call with structs by value", "lib.middle(p, p)", None),
    ("call with dicts for structs", "lib.middle({'x': 1, 'y': 2}, {'x': 3, 'y': 4})", None),
    ("call with a list", "lib.total(floats, 8)", None),
    ("call with a buffer", "lib.total(doubles, 8)", "lib.total(ffi.from_buffer('double[]', doubles), 8)"),
    (
        "call with an out-parameter",
        "n = Ref(); lib.split(7, n); n.value",
        "n = ffi.new('int *'); lib.split(7, n); n[0]",
    ),
    ("call with a callback", "lib.repeat(step, 1)", None),
    ("call with ...", "lib.first(1, 2)", "lib.first(1, ffi.cast('long', 2))"),
    ("call through a pointer", "pointer(1, 2)", None),
    ("call that gives a handle", "lib.the_account()", None),
    ("call that gives a string", "lib.greeting()", "ffi.string(lib.greeting()).decode()"),
    ("field read", "s.sides", None),
    ("field write", "s.sides = 4", None),
    ("field of a field", "s.corner.x", None),
    ("field through a pointer", "s.next.sides", None),
    ("field that is a pointer, written", "s.next = s", None),
    ("field of bits", "s.filled", None),
    ("field of text", "C.string(s.name)", "ffi.string(s.name).decode()"),
    ("item read", "items[3]", None),
    ("item write", "items[3] = 4", None),
    ("constant", "lib.LIMIT", None),
    ("constant of an enum", "lib.LIGHT", None),
    ("variable", "lib.counter", None),
    ("100 callbacks with an integer", "lib.repeat(step, 100)", None),
    ("100 callbacks with a pointer", "lib.visit(each, s, 100)", None),
    ("100 callbacks with a C.handle", "lib.notify(with_handle, handle, 100)", None),
    ("new struct", "lib.point(1, 2)", "ffi.new('point *', (1, 2))"),
    ("cast", "C.cast('int *', items)", "ffi.cast('int *', items)"),
]
RUNS = 15
SECONDS_A_RUN = 0.005


def libraries(folder):
    """The names that Rune's code sees, and those that cffi's does."""
    (folder / "sample.h").write_text("#include <stddef.h>\n" + HEADER)
    (folder / "sample.c").write_text(SOURCE)
    built = folder / "libsample.so"
    subprocess.run(
        [os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", "-o", built, folder / "sample.c"], check=True
    )
    ffi = cffi.FFI()
    ffi.cdef(HEADER)
    ours = {"lib": rune.include(folder / "sample.h", link=built), "C": rune.C, "Ref": rune.Ref, "array": array.array}
    theirs = {"lib": ffi.dlopen(str(built)), "ffi": ffi, "array": array.array}
    exec(RUNE_SETUP, ours)
    exec(CFFI_SETUP, theirs)
    return ours, theirs


def nanoseconds(*contestants):
    """For each pair of code and names."""
    timers = [
        timeit.Timer(code, timer=time.process_time, globals=names) for code, names in (*contestants, ("pass", {}))
    ]
    timers[0].timeit(10)
    turns = max(10, int(SECONDS_A_RUN / timers[0].timeit(100) * 100))
    *best, empty = map(min, zip(*[[timer.timeit(turns) for timer in timers] for _ in range(RUNS)], strict=True))
    return [1e9 * (seconds - empty) / turns for seconds in best]


def main():
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = libraries(Path(folder))
        print("| Operation | Rune | cffi | Ratio |\n| --- | --: | --: | --: |")
        for name, code, other_code in OPERATIONS:
            if any(word in name for word in sys.argv[1:] or [""]):
                own, other = nanoseconds((code, ours), (other_code or code, theirs))
                print(f"| {name} | {own:,.0f} ns | {other:,.0f} ns | {own / other:.1f} |", flush=True)


if __name__ == "__main__":
    main()
