"""Layouts of small headers, one feature each, with the compiler as the judge."""

import pytest
from support.c_judge import disagreements, header

from rune.ffi.header.model import same_type

CASES = {
    "packed in each place": """
        struct __attribute__((packed)) s { char a; long b; };
        struct t { char a; long b; } __attribute__((__packed__));
        struct u { char a; long b __attribute__((packed)), c; };
        typedef struct { char a; long b; } ignored __attribute__((packed));
        __attribute__((packed)) struct also_ignored { char a; long b; };""",
    "aligned": """
        struct s { char a; int b __attribute__((aligned)); _Alignas(long) char c; _Alignas(2 * 16) char d; };
        struct t { char a; __attribute__((aligned(sizeof(long) * 4))) char b, c;
                   char *__attribute__((aligned(64))) p; };
        typedef struct { char a; } roomy __attribute__((aligned(16)));
        typedef __attribute__((aligned(4))) long twice __attribute__((aligned(32)));
        struct u { char a; roomy b; char c; twice d; char e __attribute__((aligned(__alignof__(double)))); };""",
    "pragma pack": """
        #pragma pack(push, outer, 2)
        #pragma pack(push, 1)
        struct s { char a; long b; };
        #pragma pack(pop, outer)
        struct t { char a; long b; };
        _Pragma("pack(4)") struct u { char a; long b; };
        #pragma pack()
        struct v { char a;
        #pragma pack(1)
        long b; };
        #pragma pack()
        #define TWO 2
        #pragma pack(push, TWO)
        struct w { char a; long b; };
        #pragma pack(pop)""",
    "modes and vectors": """
        typedef int word __attribute__((__mode__(__word__)));
        typedef unsigned tiny __attribute__((mode(QI)));
        typedef _Complex float pair __attribute__((mode(DC)));
        typedef short four __attribute__((vector_size(4 * sizeof(short))));
        struct s { tiny a; word b; four c; int d __attribute__((mode(HI))); pair e;
                   char f; __int128_t g; __float128 h; };
        enum __attribute__((mode(HI))) e { E };""",
    "enums": """
        typedef enum later later_t;
        enum later { LOW = -1, HIGH = 0x80000000 };
        enum top { TOP = 0xffffffffffffffff };
        enum { UNSIGNED = 0x80000000u, NEXT, HALF = UNSIGNED >> 1 };
        typedef enum { A = 1, B = 300 } __attribute__((packed)) small;
        struct s { char a; small b; later_t c; enum { INNER __attribute__((deprecated)) = 4 } d; char e[INNER]; };""",
    "anonymous and flexible members": """
        struct s { char a; union { int b; struct { char c; long d; }; }; struct named { int x; } e; short f[]; };
        struct t { __extension__ union { long a; }; struct {} empty; int none[0]; _Static_assert(1, "fine"); };""",
    "typeof and atomics": """
        extern short example[3];
        struct two { char a, b; };
        struct s { char a; __typeof__(example) b; typeof(1L + 1) c; char d; _Atomic struct two e; _Atomic(long) f; };
        struct t { char a; __builtin_va_list b; char c[__builtin_offsetof(struct s, b[2])]; };""",
    "lengths that only the compiler knows": """
        struct s { char a[__builtin_popcount(0xff0)]; int b : __builtin_ctz(8); };
        enum { SWAPPED = __builtin_bswap16(0x1234), NEGATIVE = -__builtin_clz(1) };
        static const int sparse[] = { [6] = 1 }, dense[] = { 1, 2, 3, };
        static const char word[] = "four";
        struct t { char a[sizeof sparse], b[sizeof dense], c[sizeof word], d; };""",
    "names that C23 reserves": """
        #if __STDC_VERSION__ < 202311L
        typedef unsigned short bool;
        enum { false, true };
        struct s { bool a; int constexpr; char alignas; };
        #else
        struct s { bool a; };
        #endif""",
}


@pytest.mark.parametrize("case", CASES)
def test_layout_is_the_compilers(each_compiler, case):
    unit = header(CASES[case])
    assert [name for name in unit.keys() if hasattr(unit.lookup(name), "reason")] == []  # noqa: SIM118
    assert unit.parse_type("struct s").size > 0
    assert disagreements(unit)[0] == {}


def test_c23_syntax_is_read():
    unit = header("""
        enum level : unsigned char { LOW, HIGH = 200 };
        struct [[gnu::packed]] s { bool flag; enum level level; alignas(8) char c; short d [[gnu::aligned(4)]] [2]; };
        constexpr long BIG = 1'000'000;
        [[nodiscard("why")]] [[gnu::nonnull]] int use([[maybe_unused]] struct s *s);
        static_assert(sizeof(int) == 4);
        #define NOTHING nullptr
    """)
    assert {name: field.offset for name, field in unit.parse_type("struct s").fields.items()} == {
        "flag": 0,
        "level": 1,
        "c": 8,
        "d": 12,
    }
    assert (unit.lookup("BIG").value, unit.lookup("NOTHING").value, unit.lookup("use").nonnull) == (10**6, 0, (0,))


def test_positional_values_fill_only_the_first_member_of_a_union():
    record = header("struct s { int a; union { int b; char c; }; int : 3; struct { int d, e; }; };").parse_type("s")
    assert list(record.fields) == ["a", "b", "c", "d", "e"]
    assert [(field.name, field.offset) for field in record.positional] == [("a", 0), ("b", 4), ("d", 12), ("e", 16)]


def test_a_macro_can_name_a_nested_field():
    unit = header("struct s { int a; struct { int x, y; } inner; };\n#define s_y inner.y\n")
    record = unit.parse_type("struct s")
    assert (record.field("s_y").offset, record.field("a").offset, record.field("y")) == (8, 0, None)


@pytest.mark.parametrize(
    ("definition", "passable"),
    [
        ("struct { double x, y; char name[3]; struct { void *p; } inner; }", True),
        ("union { int a; float b; }", False),
        ("struct { int a : 3; }", False),
        ("struct { float a; int : 32; }", False),
        ("struct __attribute__((packed)) { char a; int b; }", False),
        ("struct __attribute__((aligned(16))) { int a; }", False),
        ("struct { __int128 a; }", False),
        ("struct { int a; char rest[]; }", False),
        ("struct { }", False),
        ("double _Complex", False),
    ],
)
def test_libffi_is_trusted_only_with_plain_structs(definition, passable):
    unit = header(f"typedef {definition} T; T f(void);")
    assert unit.parse_type("T").passable == unit.lookup("f").type.direct == passable


def test_types_keep_their_identity_across_units():
    point = "struct point { int x, y; struct point *next; };"
    one = header(point, name="one").parse_type("struct point *")
    again = header(f"struct other {{ int a; }}; {point} typedef const struct point P;", name="again").parse_type("P *")
    opaque = header("struct point;", name="opaque").parse_type("struct point *")
    other = header("struct point { float x, y; struct point *next; };", name="other").parse_type("struct point *")
    assert one.identity == again.identity
    assert same_type(one, opaque) and same_type(opaque, other)
    assert not same_type(one, other)


def test_a_record_shows_under_its_public_typedef_name_or_its_tag():
    unit = header("typedef struct s __hidden; typedef struct s shown; struct s { int a; }; struct bare { int a; };")
    assert [unit.parse_type(text).display_name for text in ("struct s", "struct bare")] == ["shown", "bare"]
