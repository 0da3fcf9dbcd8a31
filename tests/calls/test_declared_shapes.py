"""What declarations say beyond their types, and what later headers add to earlier ones."""

from array import array

import pytest
from support.c_judge import each_compiler, own_cache_and_folder, write  # noqa: F401
from support.scripts import error_of, output_of

import rune

HEADER = """
typedef struct { int x, y; } pt;
typedef struct { const char *name; int *v; } box;
typedef struct node { struct node *next; } node;
static inline int one(pt p) { return 10 * p.x + p.y; }
static inline int flip(pt *p) { *p = (pt){p->y, p->x}; return p->x; }
static inline box pass(box b) { return b; }
static inline int third(const int a[static 3]) { return a[2]; }
static inline int letter(const char a[static 3]) { return a[2]; }
static inline int corner(int m[2][3]) { return m[1][2]; }
static inline void vla(int r, int c, double m[r][c]) { m[r - 1][c - 1] += m[0][1]; }
static inline int leaf(int n) { return n; }
static inline int *same(int *p) { return p; }
static inline char *shuffle(char **s) { char *t = s[0]; s[0] = s[1]; s[1] = t; s[2] += 1; s[3] = 0; return t; }
typedef unsigned char uuid[16];
static inline void stamp(uuid u) { u[15] = 7; }
static inline int last(const uuid u) { return u[15]; }
static inline void far(char text[64]) { text[40] = 1; }
static inline int total(const int a[8], int n) { return n ? a[n - 1] + total(a, n - 1) : 0; }
static inline void fill(int a[32], int n) { while (n--) a[n] = 5; }
#define LEAF(a, n) leaf(n)
"""
START = 'include "s.h"\n'


@pytest.fixture(autouse=True)
def written_header(own_cache_and_folder):  # noqa: F811
    write("s.h", HEADER)


@pytest.mark.parametrize(
    ("script", "output"),
    [
        ("l = [1, 2]; print(one(1, 2), flip(3, 4), flip(l), l, flip([[5, 6]]))", "12 4 2 [2, 1] 6"),
        ("m = [[1, 2], [3, 4]]; vla(2, 2, m); print(m[1], corner([[1], [4, 5, 6]]))", "[3.0, 6.0] 6"),
        ('print(third([1, 2, 3]), third(C.array("int", 3)), letter("abc"), C.cast("int", -2.5))', "3 0 99 -2"),
        (
            'b = pass(box(name: "x" + "y", v: [7])); for i in 1 to 99 { C.array("int", [1, 1]) }\n'
            "print(C.string(b.name), b.v[0])",
            "xy 7",
        ),
    ],
)
def test_accepted(script, output):
    assert output_of(START + script) == output


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("third(null)", "cannot be null"),
        ("third([1, 2, 3]); third([1, 2])", "array of 3 items, and got only 2"),
        ('third(C.array("int", 3)); third(C.array("int", 2))', "got only 2"),
        ('letter("abc"); letter("a")', "got only 2"),
        ("fill([0], 1); fill([0], 2)", "past the end of a list of 1 item"),
        ('fill(C.array("int", 32), 0); fill(C.array("int", 2), 0)', "got only 2"),
        ("fill(&x, 1); fill(&y, 32)", "more than the one int"),
        ("stamp(C.buffer(16)); stamp(C.buffer(16)); stamp(C.buffer(2))", "array of 16 items, and got only 2"),
        ("far(&c)", "more than the one char"),
        ("vla(2, 2, [[1, 2], [3]])", "all as long"),
        ("one(pt(), 2)", "takes 1 argument"),
        ('C.cast("int", 1e30)', "cannot hold"),
        ('C.sizeof("struct {int a;}")', "in a header"),
        ('C.new("int", [3])', "C.array"),
        ("n = (next: null); n.next = n; node(n)", "leads back"),
        ('LEAF(1, "xy")', "parameter 'n' needs an integer"),
    ],
)
def test_refused(script, message):
    assert message in error_of(START + script).message


@pytest.mark.parametrize(
    ("script", "output"),
    [
        ('print(total([1, 2], 2), total([1], 8), total(C.array("int", [3, 4]), 2))', "3 1 7"),
        ("var l = [0, 0]; var x; fill(l, 2); fill(&x, 1); print(l, x)", "[5, 5] 5"),
        ('var w; stamp(&w); stamp(&w); stamp("ab"); print(w.count, last(w), last("ab"))', "16 7 0"),
    ],
)
def test_an_array_parameter_without_static_takes_fewer_items(script, output):
    assert output_of(f"{START}for turn in 1 to 2 {{ {script} }}").splitlines() == [output] * 2


def test_the_first_call_and_the_native_ones_after_it_agree():
    script = """
        for i in 1 to 3 {
            var s = ["a", "bé", "cd", "e"]; var first = shuffle(s); var n = 5; var p = same(&n); var m = 6; same(&m)
            print(s[0], s[1], C.string(s[2]), s[3], C.string(first), p[0], C.sizeof(C.cast("short", 3)))
        }
    """
    assert output_of(START + script).splitlines() == ["bé a d null a 5 2"] * 3


def test_a_buffer_must_be_as_large_as_the_declared_array():
    header = rune.include("s.h")
    assert header.corner(array("i", range(6))) == 5
    for short in (array("i"), array("i", range(5))):
        with pytest.raises(rune.RuneError, match="array of 2 items"):
            header.corner(short)


def test_a_transparent_union_takes_each_of_its_members():
    script = """
        include("netinet/in.h", "unistd.h", defines: (_GNU_SOURCE: 1))
        s = socket(AF_INET, SOCK_DGRAM, 0); at = sockaddr_in(); n = C.sizeof(at)
        print(getsockname(s, at, &n), at.sin_family == AF_INET, close(s))
    """
    assert output_of(script) == "0 true 0"


@pytest.mark.usefixtures("each_compiler")
def test_later_headers_share_the_state_of_earlier_ones(tmp_path):
    # The path makes the code, and so the state, this test's own.
    write("s1.h", f"""
        static int n; static inline int inc(void) {{ return ++n + !"{tmp_path}"[n]; }}
        static inline int ticket(void) {{ static int last; return ++last + !"{tmp_path}"[last]; }}
    """)  # fmt: skip
    write("s2.h", """
        static int *at = &n; static int own; static inline int get(void) { return *at + own++; }
        static inline int hide(int n) { return n; } static inline int next(void) { return ticket(); }
    """)  # fmt: skip
    write("s3.h", "static inline int both(void) { return 10 * inc() + own; }")
    script = """
        include "s1.h"; inc(); ticket()
        include "s2.h"; print(get(), n, inc(), hide(9), next(), ticket())
        include "s3.h"; print(both(), n)
    """
    assert output_of(script) == "1 1 2 9 2 3\n31 3"


def test_a_later_header_completes_the_struct_of_an_earlier_pointer():
    write("a.h", "struct s; static inline struct s *made(void) { static int n[] = {4, 5}; return (struct s *)n; }")
    write("b.h", "struct s { int v; };")
    assert output_of('include "a.h"; p = made(); include "b.h"; p.v += 2; print(p.v, p[1].v, (p + 1).v)') == "6 5 5"


def test_a_source_that_does_not_compile_is_the_whole_complaint():
    write("bad.h", "int f(void);")
    write("bad.c", "int f(void) { return nope; }")
    message = error_of('include "bad.h"; f()').message
    assert "nope" in message and "-l" not in message.rpartition("bad.c")[2] and "no library" not in message
