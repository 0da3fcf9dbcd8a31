"""Macros that use more of an argument than its value, or whose results point to their own temporaries."""

import pytest
from support.c_judge import each_compiler, own_cache_and_folder, write  # noqa: F401
from support.scripts import error_of, output_of

HEADER = r"""
#include <alloca.h>
#include <netinet/in.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/select.h>
typedef struct { int x, y; } pt;
typedef struct { int *items; const char *name; } bag;
static inline void bump(int *p) { ++*p; }
static inline void bump_long(long *p) { *p += 1L << 40; }
static inline int peek(const int *p) { return *p; }
static inline int add(const int *p, int n) { return n ? *p + add(p + 1, n - 1) : 0; }
int only_a_macro(int n);
#define only_a_macro(n) ((n) + 1)
#define DEF (&(pt){3, 4})
#define VEC(...) ((int[]){__VA_ARGS__})
#define BAG(n) ((bag){(int[]){n, n + 1}, "b"})
#define BAG_INIT {(int[]){5, 6}, "c"}
#define NESTED (&(bag){(int[]){7, 8}, "d"})
#define DIGITS(n) strcpy((char[8]){0}, (n) ? "one" : "zero")
#define LEND(b) ((b)->items = (int[]){1})
#define STARTS(s, p) (strncmp(s, p, sizeof(p) - 1) == 0)
#define LITLEN(s) (sizeof(s) - 1)
#define PASTED(s) strlen("<" s ">")
#define COUNT(a) (sizeof (a) / sizeof (a)[0])
#define ZERO(a) memset((a), 0, sizeof((a)))
#define TOTAL(a) add(a, COUNT(a))
#define BUMP(v) bump(&(v))
#define BUMP_LONG(v) bump_long(&(v))
#define PEEK(v) peek(&(v))
#define INC(x) ((x)++)
#define SWAP(a, b) do { __typeof__(a) t = (a); (a) = (b); (b) = t; } while (0)
#define LOWER(a, b) if ((b) < (a)) (a) = (b)
#define MASK(a, b) ((a) & (b))
#define STORE(p, v) (*(int *)(p) = (v))
#define SAY(out, ...) sprintf(out, __VA_ARGS__)
#define TAGGED(out, format, ...) sprintf(out, "%d:" format, 7, ##__VA_ARGS__)
#define HALF(out, x) sprintf(out, "%.1f", x)
#define SCAN(...) sscanf(__VA_ARGS__)
#define LAST(a, ...) (__VA_ARGS__)
#define NEW(T) ((T *)alloca(sizeof(T)))
#define PTI(a, b) {a, b}
#define BROKEN (1 / 0)
#define ENDLESS (-1.0 / 0)
"""
START = 'include "m.h"; out = C.buffer(32); v = 1; p = pt(1, 2)\n'


@pytest.fixture(autouse=True)
def written_header(own_cache_and_folder):  # noqa: F811
    write("m.h", HEADER)


@pytest.mark.usefixtures("each_compiler")
def test_a_result_that_points_to_a_temporary_stays_good():
    script = """
        all = [DEF, VEC(1, 2), VEC(3, 4), BAG(8), bag(BAG_INIT), NESTED, DIGITS(1), DIGITS(0)]
        print(all[0].y, all[1][1], all[2][1], all[3].items[1], all[4].items[1], all[5].items[1], C.string(all[6]))
    """
    assert output_of(START + script) == "4 2 4 9 6 8 one"


@pytest.mark.parametrize(
    ("script", "output"),
    [
        ('print(STARTS("hello world", "hello"), STARTS("help", "hello"), LITLEN("é"), LITLEN("abc"))', "1 0 2 3"),
        (r'print(PASTED("a\"\\\n"), PASTED("??/"), UINT64_C(5), INT64_C(-6))', "6 5 5 -6"),
        (
            'a = C.array("int", [1, 2, 3]); print(COUNT(a), COUNT(C.array("int", 5))); ZERO(a); print(a)',
            "3 5\n[0, 0, 0]",
        ),
        ("print(TOTAL([1, 2, 3]), TOTAL([4]))", "6 4"),
        ("BUMP(&v); BUMP(&p.x); BUMP_LONG(&n); print(INC(&v), v, p.x, n, PEEK(9))", "2 3 2 1099511627776 9"),
        ("w = 1 << 40; SWAP(&v, &w); LOWER(&p.y, -1); print(v, w, p.y)", "1099511627776 1 -1"),
        ("STORE(p, MASK(6, 3)); print(p.x)", "2"),
        (
            "s = fd_set(); FD_SET(3, &s); FD_ZERO(&s); print(FD_ISSET(3, &s), IN6_IS_ADDR_LOOPBACK(&in6addr_loopback))",
            "0 1",
        ),
        ('for f in ["%s %f", "%c %d"] { SAY(out, f, "b", 1); print(C.string(out)) }', "b 1.000000\nb 1"),
        ('TAGGED(out, "%s", "x"); print(C.string(out)); HALF(out, 2); print(C.string(out))', "7:x\n2.0"),
        ('SCAN("4 2.5", "%d %lf", &a, &b); print(a, b, LAST(1, "b"), VEC("a")[0])', "4 2.5 b 97"),
        ("print(pt(PTI(1, 2)), only_a_macro(1), ENDLESS < -1e308)", "pt(x: 1, y: 2) 2 true"),
    ],
)
def test_a_macro_has_the_meaning_that_it_has_in_c(script, output):
    assert output_of(START + script) == output


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("BUMP(v)", "write &x"),
        ("INC(p.x)", "write &x"),
        ("INC(&unset)", "give it a value first"),
        ("LEND(bag())", "temporary of the macro's"),
        ("PASTED(out)", "pastes as a literal"),
        ('SAY(out, "%s", 5)', "argument 3"),
        ('SAY(out, "%d %d", 5)', "has no value for %d"),
        ("NEW(4)", "stands for a type"),
        ("BROKEN", "division by zero"),
    ],
)
def test_what_cannot_have_that_meaning_is_refused(script, message):
    assert message in error_of(START + script).message
