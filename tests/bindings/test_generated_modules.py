"""Generated modules, used from a Python that has no Rune, no header and no compiler."""

import runpy
from pathlib import Path

import pytest
from support.c_judge import header
from support.c_libraries import require
from support.generated_modules import bind, passes, use

from rune.errors import RuneError
from rune.ffi.bindings import write_bindings
from rune.ffi.header.unit import Include, load


def test_zlib():
    require("zlib.h")
    bind(load([Include("zlib.h")]))
    passes("""
        import zlib
        assert c.crc32(0, b"123456789", 9) == c.crc32(crc=0, buf="123456789", len=9) == 0xCBF43926
        assert c.zlibVersion() == c.ZLIB_VERSION and "CRC-32" in c.crc32.__doc__
        out, size = bytearray(64), ffi.new("uLongf *", 64)
        assert c.compress(out, size, b"hello", 5) == c.Z_OK and zlib.decompress(out[: size[0]]) == b"hello"
        stream = ffi.new("z_stream *")
        assert c.deflateInit(stream, 6) == c.Z_OK == c.deflateEnd(stream)
        assert not hasattr(c, "getpid")
    """)


def test_sqlite_with_a_callback():
    require("sqlite3.h")
    bind(load([Include("sqlite3.h")]))
    passes("""
        out, rows = ffi.new("sqlite3 **"), []
        assert c.sqlite3_open(":memory:", out) == c.SQLITE_OK
        def on_row(context, count, values, names):
            rows.append([ffi.string(values[index]).decode() for index in range(count)])
        for callback in (on_row, ffi.callback("int (*)(void *, int n, char **, char **)", lambda *a: on_row(*a) or 0)):
            assert c.sqlite3_exec(out[0], "select 'åsa', 6 * 7", callback, None, None) == c.SQLITE_OK
        assert rows == [["åsa", "42"]] * 2
        assert c.sqlite3_exec(out[0], "nonsense", None, None, None) and "nonsense" in c.sqlite3_errmsg(out[0])
        assert ffi.string(c.sqlite3_mprintf("%s %d %.1f", "a", -1, 2.0)) == b"a -1 2.0"
        assert int(ffi.cast("intptr_t", c.SQLITE_TRANSIENT)) == -1
        assert ffi.string(c.sqlite3_version).decode() == c.sqlite3_libversion()
    """)


LAYOUTS = """
struct __attribute__((packed)) ticket { char zone; long serial; unsigned low : 3, wide : 30; int sign : 5; };
struct roomy { char a; int b __attribute__((aligned(64))); };
typedef struct { union { int i; float f; }; int : 4; unsigned flag : 1; __int128 big; short rest[]; } mixed;
typedef union { float f; int i; } either;
struct selfish { int n; int (*visit)(struct selfish); };
void fill(struct ticket *t);
struct ticket doubled(struct ticket t);
int bits_of(either e);
int flag_of(const mixed *m);
double _Complex turned(double _Complex z);
__int128 huge(void);
"""
LAYOUTS_SOURCE = """
void fill(struct ticket *t) { *t = (struct ticket){4, 5000000001, 5, 1000000000, -7}; }
struct ticket doubled(struct ticket t) { t.serial *= 2; t.sign *= 2; return t; }
int bits_of(either e) { return e.i; }
int flag_of(const mixed *m) { return m->flag + m->i + m->rest[1]; }
double _Complex turned(double _Complex z) { return z * 1.0i; }
"""


def test_packed_aligned_and_other_awkward_types(each_compiler):
    assert list(bind(header(LAYOUTS, LAYOUTS_SOURCE))) == ["huge"]
    passes("""
        t = ffi.new("struct ticket *")
        c.fill(t)
        assert (ffi.sizeof(c.ticket), ffi.alignof("struct ticket"), ffi.offsetof(c.ticket, "serial")) == (14, 1, 1)
        assert (t.serial, t.low, t.wide, t.sign) == (5000000001, 5, 1000000000, -7)
        twice = c.doubled(t[0])
        assert (twice.serial, twice.sign) == (10000000002, -14)
        assert all(int(ffi.cast("uintptr_t", each)) % 64 == 0 for each in [ffi.new(c.roomy) for _ in range(20)])
        assert c.bits_of({"f": 1.0}) == 0x3F800000 and c.turned(1 + 2j) == -2 + 1j
        assert c.flag_of(ffi.new("mixed *", {"i": 10, "flag": 1, "rest": [0, 100]})) == 111
        assert ffi.sizeof(c.selfish) == 16
        assert "cffi has no type for '__int128'" in fails(AttributeError, getattr, c, "huge")
    """)


NAMES = r'''
#include <stddef.h>
/* Has "quotes", a \backslash, \N{x} and """three""" of them" */
int lambda(int from, int, const char *__text) __asm__("lambda_v2") __attribute__((nonnull));
int len(void), absent(void);
const char *echo(const char *text);
void scribble(char *text);
extern int level;
extern const int fixed;
static const short table[] = {4, 5};
static int count;
static inline int bump(void) { return ++count; }
static inline int hopeless(void) { return absent(); }
/* A line
   print("of code") */
#define TEXT "a\"b\\\n\xff"
#define None 0
#define FOREVER __builtin_inf()
#define LEVEL_TWICE (2 * level)
#define GREET(text) lambda(1, 2, (text))
#define HALF(n) ((n) / 2)
'''
NAMES_SOURCE = """
int lambda(int a, int b, const char *text) { return a + b + text[0]; }
int len(void) { return 3; }
const char *echo(const char *text) { return text; }
void scribble(char *text) { text[0] = 'X'; }
int level = 4;
const int fixed = 9;
"""


def test_names_text_variables_and_macros():
    assert set(bind(header(NAMES, NAMES_SOURCE))) == {"hopeless"}
    passes(r'''
        assert c.lambda_(from_=1, arg1=2, text="a") == c.GREET("a") == 100 and c.len_() == 3 and c.None_ == 0
        assert 'Has "quotes", a \\backslash, \\N{x} and """three""" of them"' in c.lambda_.__doc__
        assert c.TEXT == 'a"b\\\n\udcff' == c.echo(c.TEXT) and c.echo(None) is None and c.FOREVER == float("inf")
        assert "text must not be null" in fails(ValueError, c.lambda_, 1, 2, None)
        kept, changed = b"kept", bytearray(b"ab")
        c.scribble(kept), c.scribble(changed)
        assert (kept.hex(), changed) == ("6b657074", b"Xb")
        c.level = 21
        assert (c.level, c.LEVEL_TWICE, c.fixed, list(c.table)) == (21, 42, 9, [4, 5])
        assert "const" in fails(AttributeError, setattr, c, "fixed", 1)
        assert (c.bump(), c.bump(), c.count) == (1, 2, 2) and "level" in dir(c)
        assert "'absent'" in fails(OSError, c.absent)
        assert "not a C type" in fails(ffi.error, ffi.new, "struct nowhere *")
    ''')


def test_writing_a_module_again_replaces_its_libraries():
    for number in (1, 2):
        bind(header("int f(void); static inline int g(void) { return f(); }", f"int f(void) {{ return {number}; }}"))
        assert runpy.run_path("made/bound.py")["g"]() == number
    assert len(list(Path("made").glob("*.so"))) == 2


def test_the_same_input_gives_the_same_bytes(monkeypatch):
    for folder in ("first", "second"):
        monkeypatch.setenv("RUNE_CACHE", f"{folder}-cache")
        bind(header(NAMES, NAMES_SOURCE), folder)
    first, second = ({file.name: file.read_bytes() for file in Path(at).iterdir()} for at in ("first", "second"))
    assert first == second and len(first) == 4


def test_a_declaration_that_the_compiler_rejects_costs_only_what_must_be_compiled():
    unit = header("int abs(int); mystery bad(void); static inline int one(void) { return 1; }\n#define A(n) abs(n)")
    assert set(bind(unit)) == {"bad", "one", "A"}
    passes("assert c.abs(-2) == 2")


def test_another_platform_is_refused():
    bind(header("#define N 1"))
    assert sorted(file.name for file in Path("made").iterdir()) == ["bound.py", "bound.pyi"]
    result = use("", before="import _cffi_backend; sys.platform = 'darwin'")
    assert "ImportError" in result.stderr and "generate it again" in result.stderr


@pytest.mark.parametrize(
    ("output", "source", "message"),
    [
        ("bound.txt", "", "must end in .py"),
        ("absent/bound.py", "", "no folder"),
        ("taken.py", "", "taken.pyi': it is a folder"),
        ("bound.py", "int f(void) { return oops; }", "oops"),
    ],
)
def test_a_failure_writes_nothing(output, source, message):
    Path("taken.pyi").mkdir()
    unit = header("int f(void);", source)
    before = set(Path().iterdir())
    with pytest.raises(RuneError, match=message):
        write_bindings(unit, output)
    assert set(Path().iterdir()) == before


def test_awkward_names_macros_and_variadic_values():
    text = """
        #include <string.h>
        typedef struct { long n; double x; } mixed;
        int TYPE_CHECKING(void); int fi(void); int \ufb01(void); double first(int n, ...); int unbuilt(int n);
        #define unbuilt(n) (fi() + abs(n))
        int abs(int);
        #define TRIO ((int[]){7, 8, 9})
        #define STARTS(s, p) (strncmp(s, p, sizeof(p) - 1) == 0)
    """
    source = """
        #include <stdarg.h>
        int TYPE_CHECKING(void) { return 1; } int fi(void) { return 2; } int \ufb01(void) { return 3; }
        double first(int n, ...) { va_list rest; va_start(rest, n); return va_arg(rest, double); }
    """
    assert "size of 'p'" in bind(header(text, source))["STARTS"]
    passes("""
        assert (c.TYPE_CHECKING(), c.fi(), c.fi_(), c.unbuilt(-3)) == (1, 2, 3, 5)
        trio = c.TRIO
        assert c.first(0, ffi.cast("float", 1.5)) == 1.5 and list(trio[0:3]) == [7, 8, 9]
        assert "mixes" in fails(TypeError, c.first, 0, ffi.new("mixed *")[0])
    """)


def test_the_c_librarys_files_and_exit_handlers():
    bind(header("#include <stdio.h>\n#include <stdlib.h>"), only=["fputs", "fflush", "atexit"])
    program = 'c.atexit(lambda: print("late")), c.fputs("text", sys.stdout), c.fflush(None)'
    assert passes(program) == "text"
