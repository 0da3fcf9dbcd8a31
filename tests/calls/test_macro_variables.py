"""The type that `&x` has in a macro, and the checks of the functions that a macro passes its arguments to."""

import pytest
from support.c_judge import each_compiler, own_cache_and_folder, write  # noqa: F401
from support.scripts import error_of, output_of

import rune

HEADER = r"""
#include <stdio.h>
#include <string.h>
typedef struct { int x, y; } pt;
static inline int add(int a, int b) { return a + b; }
static inline long wide(long a) { return a; }
static inline unsigned same(unsigned a) { return a; }
static inline int tiny(unsigned char a) { return a; }
static inline int sum(pt *p) { return p->x + p->y; }
static inline void name(void *at) { *(const char **)at = "named"; }
static inline void *steal(void *at) { void *old = *(void **)at; *(void **)at = 0; return old; }
#define ZERO(p) memset((p), 0, sizeof(*(p)))
#define COPY(to, from) memcpy((to), (from), sizeof *(to))
#define FRESH(p) (ZERO(p), sum(p))
#define NAME(pp) name((char *)(pp))
#define TYPED_NAME(pp) name((const char **)(pp))
#define SETBIT(v, n) ((v) |= 1ul << (n))
#define OUTL(p) (*(p) = 1L << 40)
#define MAYBE(p) do { if (p) *(p) += 1L << 40; } while (0)
#define AS_INT(p) (*(int *)(p) = -1)
#define AS_LONG(p) (*(long *)(p) = -(1L << 40))
#define VIA_INT(p) do { int *q = (p); *(p) = 1; *q -= 3; } while (0)
#define SCAN(v) sscanf("-4", "%d", &(v))
#define ADD(a, b) add(a, (b))
#define CAST(a) add((int)(a), 0)
#define HALF(a) add((a) / 2, 0)
#define EITHER(a) (sizeof(a) > 4 ? wide(a) : add(a, 0))
#define SIZE(a) sizeof(add(a, 0))
#define SAME(a) same(a)
#define TINY(a) tiny(a)
#define LEN(s) strlen(s)
#define SAFE_LEN(s) ((s) ? strlen(s) : 0)
#define BAD_FIELD(p) ((p)->z)
#define BAD_NAME(p) ((p)->x + MISSING)
"""


def twice(script):
    return f'include "m.h"\nfor turn in 1 to 2 {{ var q = pt(258, 259); var n = 0; var u\n{script} }}'


@pytest.fixture(autouse=True)
def written_header(own_cache_and_folder):  # noqa: F811
    write("m.h", HEADER)


@pytest.mark.parametrize(
    ("script", "output"),
    [
        ("var r = pt(); COPY(&r, &q); ZERO(&q); print(q, r)", "pt(x: 0, y: 0) pt(x: 258, y: 259)"),
        ('var a = C.array("int", [257, 258]); ZERO(&a[1]); ZERO(&q.x); print(a, q)', "[257, 0] pt(x: 0, y: 259)"),
        ('var a = C.array("int", [257, 258]); n = C.cast("long", -1); ZERO(&a); ZERO(&n); print(a, n)', "[0, 0] 0"),
        ('var a = C.array("void *", [q, q]); ZERO(&a); NAME(&a); print(C.string(a[0]), a[1])', "named null"),
        ("print(FRESH(&u), u)", "0 pt(x: 0, y: 0)"),
        ('var p = strchr("a", "a"); NAME(&p); TYPED_NAME(&u); print(C.string(p), C.string(u))', "named named"),
        ('var p = strchr("ab", "b"); print(C.string(steal(&p)), p)', "b null"),
        ("var m = 0; var k = 1; SETBIT(&n, 40); OUTL(&m); MAYBE(&k); print(n >> 40, m >> 40, k >> 40)", "1 1 1"),
        ("var m = 0; var k = 0; var j = 0; AS_INT(&n); AS_LONG(&m); VIA_INT(&k); SCAN(&j); print(n, m >> 40, k, j)",
         "-1 -1 -2 -4"),
        ("print(CAST(1.5), HALF(3.0), EITHER(1 << 40), SIZE(1.5), SAFE_LEN(null))", "1 1 1099511627776 4 0"),
        ('print(SAME(-1), SAME(4000000000), TINY(255), ADD("a", true))', "4294967295 4000000000 255 98"),
    ],
)  # fmt: skip
def test_accepted(script, output):
    assert output_of(twice(script)).splitlines() == [output] * 2


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("ZERO(&u)", "C.new"),
        ("ZERO(&n)", "C.new"),
        ("NAME(&u)", "C.new"),
        ("ADD(1, 1); ADD(1 << 40, 1)", "ADD: parameter 'a' cannot hold 1099511627776"),
        ("ADD(1, 1); ADD(1, 1.5)", "ADD: parameter 'b' needs an integer"),
        ("TINY(1); TINY(2); TINY(256)", "TINY: parameter 'a' cannot hold 256"),
        ("SAME(4000000000); SAME(1 << 32)", "cannot hold 4294967296"),
        ('LEN("ab"); LEN(null)', "LEN: parameter 's' cannot be null"),
    ],
)
def test_refused(script, message):
    assert message in error_of(twice(script)).message


def test_a_ref_has_the_type_of_its_value():
    header = rune.include("m.h")
    for _ in range(2):
        point = rune.Ref(header.pt(258, 259))
        header.ZERO(point)
        assert (point.value.x, point.value.y) == (0, 0)


@pytest.mark.usefixtures("each_compiler")
@pytest.mark.parametrize(("script", "cause"), [("BAD_FIELD(q)", "no member named 'z'"), ("BAD_NAME(q)", "MISSING")])
def test_the_complaint_is_that_of_the_way_that_was_meant(script, cause):
    assert cause in error_of(twice(script)).message


def test_a_macro_may_use_null_without_including_it():
    write("q.h", "#include <sys/queue.h>\ntypedef TAILQ_HEAD(head, item) head;")
    script = 'include "q.h"; h = head(); TAILQ_INIT(h); TAILQ_INIT(h); print(C.address(h.tqh_last) == C.address(h))'
    assert output_of(script) == "true"
