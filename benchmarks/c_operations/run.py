"""Times each operation on C values in Rune and in hand-written cffi: python benchmarks/c_operations/run.py [WORD]

A figure is the processor time of one turn of a loop, the best of several runs that alternate between the two.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

import cffi

import rune

HERE = Path(__file__).parent
TURNS = 20_000
RUNS = 7

RUNE_START = """
    var b = body(); var p = pair(1, 2); var n = node(label: "a"); var m = node(); n.next = m
    var items = C.array("int", 8); var buffer = C.buffer("some text"); var labels = C.array("const char *", 1000)
    for i in 0 until 1000 { labels[i] = string(i) }
    var f = x -> x; var g = q -> q.x; var negate = negation(); var token = C.handle(b); var end; var q
"""
CFFI_START = """
    b = ffi.new("body *"); p = ffi.new("pair *", [1, 2])[0]; n = ffi.new("node *"); m = ffi.new("node *")
    n.label = label = ffi.new("char[]", b"a"); n.next = m
    items = ffi.new("int[]", 8); buffer = ffi.new("char[]", b"some text")
    kept = [ffi.new("char[]", str(i).encode()) for i in range(1000)]; labels = ffi.new("const char *[]", kept)
    f = ffi.callback("step", lambda x: x); g = ffi.callback("float(pair)", lambda q: q.x)
    negate = lib.negation(); token = ffi.new_handle(b); text = "some text"; words = ["a", "bc", "def"]
"""
CFFI_EXTRAS = """
    int twice(int); node *link_nodes(node *, node *); long strtol(const char *, char **, int);
    int snprintf(char *, size_t, const char *, ...); int sscanf(const char *, const char *, ...);
    void *memcpy(void *, const void *, size_t); void *malloc(size_t); void free(void *);
"""
# The operation, in Rune and with cffi.
OPERATIONS = {
    "call with integers": ("add(i, 2)", "lib.add(i, 2)"),
    "call with floats": ("scale(1.5, 2)", "lib.scale(1.5, 2)"),
    "string argument": ('length("some text")', "lib.length(text.encode())"),
    "string that C may change": ('first_of("some text")', 'lib.first_of(ffi.new("char[]", text.encode()))'),
    "string result": ("greeting()", "ffi.string(lib.greeting()).decode()"),
    "list argument": ("total([1, 2, 3], 3)", "lib.total([1, 2, 3], 3)"),
    "list of strings": (
        'count_words(["a", "bc", "def"])',
        'lib.count_words([ffi.new("char[]", word.encode()) for word in words] + [ffi.NULL])',
    ),
    "object for a struct": ("pair_sum(x: 1, y: 2)", 'lib.pair_sum(ffi.new("pair *", {"x": 1, "y": 2}))'),
    "named arguments": ("add(a: i, b: 2)", "lib.add(i, 2)"),
    "out-parameter": ("divide(i, 3, &q)", 'q = ffi.new("int *"); lib.divide(i, 3, q); q[0]'),
    "pointer out-parameter": (
        'strtol("12 3", &end, 10)',
        'end = ffi.new("char **"); libc.strtol(b"12 3", end, 10); end[0]',
    ),
    "checked length": ("memcpy(buffer, items, 8)", "libc.memcpy(buffer, items, 8)"),
    "malloc and free": ("free(malloc(16))", "libc.free(libc.malloc(16))"),
    "structs by value": ("pair_add(p, p)", "lib.pair_add(p, p)"),
    "struct result with pointers": ("node_copy(n)", "lib.node_copy(n)"),
    "pointer result": ("node_next(n)", "lib.node_next(n)"),
    "variadic call": ("sum_of(2, i, 3)", 'lib.sum_of(2, ffi.cast("long", i), ffi.cast("long", 3))'),
    "printf format": ('snprintf(buffer, 9, "%d", i)', 'libc.snprintf(buffer, 9, b"%d", ffi.cast("int", i))'),
    "scanf format": ('sscanf("12", "%d", &q)', 'q = ffi.new("int *"); libc.sscanf(b"12", b"%d", q); q[0]'),
    "function pointer": ("negate(i)", "negate(i)"),
    "callback": ("apply(f, i)", "lib.apply(f, i)"),
    "callback with a struct": ("apply_to_pair(g)", "lib.apply_to_pair(g)"),
    "scoped callback": ("apply(C.callback(f), i)", 'lib.apply(ffi.callback("step", lambda x: x), i)'),
    "macro": ("TWICE(i)", "lib.twice(i)"),
    "macro that stores a pointer": ("LINK(n, m); LINK(n, n)", "lib.link_nodes(n, m); lib.link_nodes(n, n)"),
    "field": ("p.x", "p.x"),
    "nested field": ("b.position.x", "b.position.x"),
    "store into a field": ("p.x = 3", "p.x = 3"),
    "store a struct": ("b.position = p", "b.position = p"),
    "store an object": ("b.position = (x: 1, y: 2)", 'b.position = {"x": 1, "y": 2}'),
    "bit-field": ("b.bounces = 5; b.moving", "b.bounces = 5; b.moving"),
    "char array field": (
        'b.name = "some text"; C.string(b.name)',
        "b.name = text.encode(); ffi.string(b.name).decode()",
    ),
    "pointer field": ("n.next", "n.next"),
    "store a pointer": ("n.next = m", "n.next = m"),
    "store a string": ('n.label = "some text"', 'n.label = label = ffi.new("char[]", text.encode())'),
    "pointer that C moved": ("swap_labels(labels); labels[0]", "lib.swap_labels(labels); labels[0]"),
    "array item": ("items[3] = items[2]", "items[3] = items[2]"),
    "loop over an array": ("for x in items { }", "for x in items: pass"),
    "pointer arithmetic": ("items + 2 - items", "items + 2 - items"),
    "pointer comparison": ("items < items + 1", "items < items + 1"),
    "new struct": ("pair(1, 2)", 'ffi.new("pair *", [1, 2])'),
    "new struct with pointers": ("node(next: m, value: 1)", 'ffi.new("node *", {"next": m, "value": 1})'),
    "new array": ('C.array("int", 8)', 'ffi.new("int[]", 8)'),
    "buffer from text": ('C.buffer("some text")', 'ffi.new("char[]", text.encode())'),
    "cast": ('C.cast("char *", items)', 'ffi.cast("char *", items)'),
    "cast of a number": ('C.cast("float", i)', 'ffi.cast("float", i)'),
    "sizeof": ("C.sizeof(pair)", 'ffi.sizeof("pair")'),
    "offsetof": ('C.offsetof(pair, "y")', 'ffi.offsetof("pair", "y")'),
    "address": ("C.address(items)", 'int(ffi.cast("uintptr_t", items))'),
    "bytes": ("C.bytes(buffer, 4)", "ffi.unpack(buffer, 4)"),
    "object from a struct": ("C.object(p)", '{"x": p.x, "y": p.y}'),
    "own": ("C.own(handle_open(), handle_close)", "ffi.gc(lib.handle_open(), lib.handle_close)"),
    "own and release": (
        "C.release(C.own(handle_open(), handle_close))",
        "ffi.release(ffi.gc(lib.handle_open(), lib.handle_close))",
    ),
    "handle": ("C.handle(b)", "ffi.new_handle(b)"),
    "from_handle": ("C.from_handle(token)", "ffi.from_handle(token)"),
    "global variable": ("counter", "lib.counter"),
    "store into a global": ("kit.counter = i", "lib.counter = i"),
    "errno": ("errno", "ffi.errno"),
    "C.errno": ("C.errno", "ffi.errno"),
}


def seconds(loop: Callable[[int], object]) -> float:
    started = time.process_time()
    loop(TURNS)
    return (time.process_time() - started) / TURNS


def main() -> None:
    header = (HERE / "kit.h").read_text()
    ffi, runtime, ratios = cffi.FFI(), rune.Runtime(), []
    ffi.cdef(header[header.index("typedef") : header.index("#define")] + CFFI_EXTRAS)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", f"{folder}/kit.so", HERE / "kit.c"], check=True)
        names = {"ffi": ffi, "lib": ffi.dlopen(f"{folder}/kit.so"), "libc": ffi.dlopen(None)}
    runtime["kit"] = runtime.include(HERE / "kit.h")
    print("| Operation | Rune, ns | cffi, ns | Ratio |\n| --- | --: | --: | --: |")
    for name, (ours, theirs) in OPERATIONS.items():
        if all(word in name for word in sys.argv[1:]):
            rune_loop = runtime.eval(
                f"func () {{ {RUNE_START}\nturns -> for i in 0 until turns {{ {ours}; null }} }}"
            )()
            loop = f"    def loop(turns):\n        nonlocal label\n        for i in range(turns):\n            {theirs}"
            exec(f"def start():{CFFI_START}{loop}\n    return loop, kept", names)
            cffi_loop, _kept = names["start"]()
            runs = [(seconds(rune_loop), seconds(cffi_loop)) for _ in range(RUNS)]
            our_best, their_best = map(min, zip(*runs, strict=True))
            ratios.append(our_best / their_best)
            print(f"| {name} | {our_best * 1e9:.0f} | {their_best * 1e9:.0f} | {ratios[-1]:.1f} |", flush=True)
    print(f"\nGeometric mean {geometric_mean(ratios):.2f}, worst {max(ratios):.1f}")


if __name__ == "__main__":
    main()
