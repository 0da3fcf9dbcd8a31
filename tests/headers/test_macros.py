"""What each kind of macro turns into."""

from support.c_judge import disagreements, header, linker_of, run_shim

from rune.ffi.header.declarations import Constant, Expression, Function, Initialiser, Macro, TypeName, Unusable
from rune.ffi.shims.macro_shims import reader_shim

PRELUDE = """
#include <stddef.h>
#include <stdint.h>
#include <float.h>
#include <errno.h>
struct oven { int heat; struct { short at[4]; } timer; };
enum { THREE = 3 };
extern int counter;
int bake(int minutes);
#define CODE(group, n) (((group) << 8) | (n))
#define TEXT(x) #x
#define PASTE(a, b) a##b
"""
CONSTANTS = {
    "CODE('o', THREE)": 28419,
    "((uint8_t)300)": 44,
    "(~0u)": 2**32 - 1,
    "(UINT64_C(1) << 40)": 2**40,
    "(-7 / 2)": -3,
    "(-7 % 2)": -1,
    "(-1 < 1u)": 0,
    "(1 << 31)": -(2**31),
    "PASTE(0x, 1F)": 31,
    "'ab'": 0x6162,
    "'\\377'": -1,
    "sizeof(struct oven) * 3": 36,
    'sizeof "é"': 3,
    "offsetof(struct oven, timer.at[2])": 8,
    "((size_t)&((struct oven *)0)->timer)": 4,
    "sizeof(((struct oven *)0)->timer)": 8,
    "0 && counter": 0,
    "(int)2.9": 2,
    "0.1f": 0.10000000149011612,
    "1.00000005960464477539062500001f": 1.0000001192092896,
    "(1 / 4.0)": 0.25,
    "DBL_MIN": 2.2250738585072014e-308,
    "(-__builtin_inff())": float("-inf"),
    '"a" "\\x41" "1\\n\\u00e9"': "aA1\né",
    '"\\xff"': "\udcff",
    "TEXT(1 + 2)": "1 + 2",
    'L"wide"': "wide",
    '((const unsigned char *)"cast")': "cast",
    "((struct oven *)-1)": 2**64 - 1,
    "((void (*)(void *))0)": 0,
}


def test_constants_have_the_values_that_c_gives(each_compiler):
    unit = header(PRELUDE + "".join(f"#define M{index} {text}\n" for index, text in enumerate(CONSTANTS)))
    assert {text: getattr(unit.lookup(f"M{index}"), "value", None) for index, text in enumerate(CONSTANTS)} == CONSTANTS
    assert disagreements(unit)[0] == {}


KINDS = {
    "(counter + 1)": Expression,
    "bake(3)": Expression,
    "(&counter)": Expression,
    "(1 / 0)": Expression,
    "(1.0L / 3)": Expression,
    "LDBL_MAX": Expression,
    "((struct oven){1})": Expression,
    "({ int a = 1; a; })": Expression,
    "(counter ?: 2)": Expression,
    "{ 1, { { 2 } } }": Initialiser,
    "bake": Function,
    "(THREE)": Constant,
    "CODE": Macro,
    "unsigned long": TypeName,
    "struct oven *": TypeName,
    "": Unusable,
    "extern": Unusable,
    "(char *)": Macro,
    "__attribute__((packed))": Unusable,
    "1, 2": Expression,
    "int, 2": Unusable,
    "do { } while (0)": Unusable,
    "nowhere + 1": Unusable,
    "__LINE__": Unusable,
    "CODE(1,": Unusable,
    "1.2.3": Unusable,
    "'": Unusable,
    ") + (": Unusable,
    "7": Constant,
}


def test_each_macro_is_of_its_kind_and_spoils_no_other(each_compiler):
    unit = header(PRELUDE + "".join(f"#define M{index} {text}\n" for index, text in enumerate(KINDS)))
    assert {text: type(unit.lookup(f"M{index}")) for index, text in enumerate(KINDS)} == KINDS


def test_only_errno_is_errno():
    unit = header(PRELUDE + "#define last_error errno\n#define negated (-errno)\n")
    assert [unit.lookup(name).is_errno for name in ("errno", "last_error", "negated")] == [True, True, False]


def test_a_function_wins_over_a_macro_of_its_name_but_not_over_a_renaming():
    unit = header("int get(int), old(int), new(long);\n#define get(x) 0\n#define old new\n")
    assert isinstance(unit.lookup("get"), Function)
    assert (unit.lookup("old").name, unit.lookup("old").symbol, str(unit.lookup("old").type)) == (
        "old",
        "new",
        "int (long)",
    )


def test_macros_count_as_they_stand_after_the_last_header(each_compiler):
    unit = header("""
        #define GONE 1
        #undef GONE
        #define LATE (EARLY + 1)
        #define EARLY 1
        #pragma push_macro("EARLY")
        #undef EARLY
        #define EARLY 5
        #pragma pop_macro("EARLY")
    """)
    assert "GONE" not in unit and "__GNUC__" not in unit and "linux" not in unit
    assert (unit.lookup("EARLY").value, unit.lookup("LATE").value) == (1, 2)


def test_a_huge_expression_still_has_its_value():
    unit = header(f"#define LONG {' | '.join(['1'] * 3000)}\n#define DEEP {'(' * 3000}2{')' * 3000}\n")
    assert (unit.lookup("LONG").value, run_shim(reader_shim(linker_of(unit), unit.lookup("DEEP")), "int(void)")) == (
        1,
        2,
    )
