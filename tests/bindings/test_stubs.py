"""mypy and pyright must accept a program that runs, and reject each line of one that is all mistakes."""

import json
import os
import re
import subprocess
import sys

import pytest
from support.generated_modules import passes

HEADER = """
#include <stdbool.h>
#include <stdint.h>
#include <uchar.h>
typedef struct { double x, y; } point;
typedef struct canvas canvas;
typedef struct brush *brush_handle;
typedef enum { DARK, LIGHT } shade;
typedef int (*visitor)(const point *p, void *data);
typedef unsigned long count_t;
struct node { struct node *next; point point; char name[8]; const char *str; visitor visit; int flag : 2, from; };
struct clash { union { int i; float f; }; __int128 big; bool bool_; struct { short s; } inner[2]; };
int clash(struct clash *c);
canvas *canvas_new(void);
int canvas_open(canvas **out), canvas_draw(canvas *c, const point *p), brush_use(brush_handle b);
brush_handle brush_new(void);
point origin(void);
double total(const double *values, count_t count), norm(point p);
int fill(int *values, int64_t *wide, shade *s);
int walk(visitor visit, void *data), each(int (*step)(int)), left(const point *p, void *data);
int twice(int n), list(const char *const *words), type(const char16_t *text), say(const char *format, ...);
int needed(const char *text) __attribute__((nonnull));
const char *name(void);
long double precise(void);
extern int level;
extern const int fixed;
#define LIMIT 3
#define TITLE "title"
#define HALF(n) ((n) / 2)
#define UNIT { 1, 1 }
"""
SOURCE = """
int clash(struct clash *c) { return 0; }
canvas *canvas_new(void) { return 0; }
int canvas_open(canvas **out) { return 0; } int canvas_draw(canvas *c, const point *p) { return 0; }
int brush_use(brush_handle b) { return 0; } brush_handle brush_new(void) { return 0; }
point origin(void) { return (point){0, 0}; }
double total(const double *values, count_t count) { return 0; } double norm(point p) { return 0; }
int fill(int *values, int64_t *wide, shade *s) { return 0; }
int walk(visitor visit, void *data) { return visit ? visit(&(point){1, 2}, data) : 0; }
int each(int (*step)(int)) { return step(1); } int left(const point *p, void *data) { return 0; }
int twice(int n) { return 2 * n; } int list(const char *const *words) { return 0; }
int type(const char16_t *text) { return 0; } int say(const char *format, ...) { return 0; }
int needed(const char *text) { return 0; } const char *name(void) { return "name"; }
long double precise(void) { return 1; }
int level; const int fixed;
"""
RIGHT = """
import ctypes
from array import array
from pathlib import Path

import numpy as np

import bound as c
from bound import ffi, lib

p, node, out = ffi.new("point *"), ffi.new("struct node*"), ffi.new("canvas **")
p.x = 1
p.y += 0.5
node.next = node.next = ffi.NULL
node.next = node
node.point = p[0]
node.point = {"x": 1}
node.name, node.flag = b"abc", True
node.str = text = ffi.new("char[]", b"text")
node.visit = lib.left
node.visit = ffi.addressof(lib, "left")
height: float = node.next.point.y + c.origin().y + ffi.new(c.point).x + ffi.addressof(node.point).x
def area(at: c.point_ptr, whole: c.point) -> float:
    return at.x * whole.y
area(ffi.new("point[]", 3) + 1, c.origin())
c.canvas_open(out), c.canvas_draw(out[0], p), c.canvas_draw(None, {"x": 1}), c.canvas_draw(ffi.NULL, c.UNIT)
c.canvas_draw(ffi.gc(c.canvas_new(), lambda each: c.canvas_draw(each, None)), ffi.cast("point *", text))
c.brush_use(c.brush_new()), c.brush_use(ffi.cast(c.brush_handle, 0)), c.norm([1, 2]), c.norm(p[0])
c.total([1, 2.5], 2), c.total(array("d", [1]), np.int64(1)), c.total(np.ones(2), 2), c.total(ffi.new("double[2]"), 2)
c.total((ctypes.c_double * 2)(), 2), c.total(ffi.from_buffer("double[]", np.ones(2)), 2)
c.total(ffi.new("double[77]"), 2)
c.fill(ffi.new("int *"), ffi.new("long *"), ffi.new("shade *")), c.fill([0], None, ffi.new("unsigned int[]", 2))
names: list[str] = ["a"]
c.list_(names), c.list_(["a", b"b", None]), c.list_(ffi.new("char *[]", [text])), c.type("text")
c.say(Path("a"), 1), c.say(bytearray(1)), c.say(np.zeros(1, "u1")), c.say(ffi.buffer(text)), lib.say(b"%s", text)
def on_point(at: c.point_ptr, data: c.void_ptr) -> int:
    return int(at.x) + len(ffi.from_handle(data))
handle = ffi.new_handle([1])
c.walk(on_point, handle), c.walk(lambda at, _: int(at.y), p), c.walk(lib.left, None), c.each(lambda n: None)
c.each(c.twice), c.each(lib.twice), c.each(abs), lib.each(ffi.callback("int(int)", lambda n: n + 1))
@ffi.callback("visitor")
def visit(at: c.point_ptr, data: c.void_ptr) -> int:
    return 0
node.visit = visit
node.visit(p, ffi.NULL), lib.walk(ffi.callback("int(point*,void*)", on_point), handle)
words: list[bytes] = [ffi.string(lib.name()), ffi.string(lib.TITLE), ffi.buffer(text)[:], ffi.unpack(text, 2)]
label: str | None = c.name() or c.TITLE or ffi.string(ffi.cast("shade", 1))
number: int = c.HALF(c.LIMIT) + lib.LIMIT + lib.level + ffi.new(c.count_t)[0] + ffi.sizeof(c.point)
number = sum(ffi.new("int[2]")) + ffi.new("struct clash *").inner[1].s + len(node.name[0])
number = int(ffi.cast("uintptr_t", p)) + (p + 1 - p) + ffi.addressof(lib, "level")[0]
height = c.HALF(1.5) + c.precise() + float(lib.precise())
c.level = lib.level = 2
assert c.canvas_new() == ffi.NULL and isinstance(p, ffi.CData) and c.point.kind == "struct"
with ffi.new("char[]", 2) as scratch:
    ffi.memmove(scratch, b"a", 1)
"""
WRONG = """
c.canvas_draw(p, p)
c.canvas_draw(c.brush_new(), p)
c.canvas_draw(out, p)
c.canvas_open(out[0])
c.canvas_open(ffi.new("point **"))
c.canvas_draw(None, node)
c.norm(p)
lib.canvas_draw(None, p)
lib.canvas_draw(ffi.NULL, p[0])
lib.say("text")
lib.absent
lib.LIMIT = 4
lib.fixed = 1
c.needed(None)
c.twice("1")
c.twice(1.5)
c.twice(p)
c.total(ffi.new("int[]", 2), 2)
c.total(ffi.new("float[2]"), 2)
c.total(array("i"), 0)
c.total(b"bytes", 0)
c.total(["1"], 1)
c.fill(ffi.new("long *"), None, None)
c.fill(ffi.cast("unsigned int *", 0), None, None)
c.list_("word")
c.list_([1])
p.z = 1.0
p.z
p.x = "far"
p[0].x.upper()
node.next = p
node.next = None
node.str = "text"
node.point.z
node.visit = on_point
node.visit = lib.twice
node.visit = ffi.addressof(lib, "twice")
c.canvas_new().width
ffi.new("int *")[0] = "1"
c.each(lambda a, b: a)
c.each(lambda n: "text")
c.each(str.upper)
c.each(visit)
c.walk(lambda at, _: at.z, None)
c.each(ffi.callback("int(int)", on_point))
ffi.callback("visitor")(c.twice)
ffi.gc(p, c.brush_use)
ffi.string(p)
c.name().upper()
"""
FIRST_WRONG_LINE = RIGHT.count("\n") + 2
WRONG_LINES = dict(enumerate(WRONG.strip().split("\n"), FIRST_WRONG_LINE))


@pytest.fixture(scope="module")
def folder(made):
    (made / "user.py").write_text(RIGHT + WRONG)
    return made


def judge(errors):
    assert [error for error in errors if error[0] != "user.py" or error[1] not in WRONG_LINES] == []
    assert [text for line, text in WRONG_LINES.items() if line not in [error[1] for error in errors]] == []


def test_what_is_accepted_runs(made):
    passes(RIGHT, folder=made)


def test_mypy(folder):
    pytest.importorskip("mypy")
    command = [sys.executable, "-m", "mypy", "--strict", "--cache-dir", os.devnull, "user.py"]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    judge([(file, int(line), text) for file, line, text in re.findall(r"(.*):(\d+): error: (.*)", output)])


def test_pyright(folder):
    pytest.importorskip("pyright")
    command = [sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable, "bound.pyi", "user.py"]
    environment = {**os.environ, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}  # Otherwise it looks for a newer version.
    output = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True).stdout
    errors = [each for each in json.loads(output)["generalDiagnostics"] if each["severity"] == "error"]
    judge([(os.path.basename(each["file"]), each["range"]["start"]["line"] + 1, each["message"]) for each in errors])
