"""Syntax that only some versions of pycparser know. `make test-pycparser` runs these on the oldest."""

import pytest
from support.scripts import run

HEADER = r"""
typedef short T;
typedef short (T);
typedef struct { T T, *p; enum Small : unsigned char { TOP = 255 } small; enum Plain { ZERO } : 2; } S;
enum : T { LOW = -1 };
enum { LIKE_A_SUFFIX = 0xDD + 0xdf };
typedef __typeof__(T *) Pointer;
typedef typeof(struct { T a, b; }) Pair, SamePair;
typedef _Atomic(T) Atomic;
int abs(int T);
#define OFFSET __builtin_offsetof(S, T)
#define ALL_ONES ((typeof(1u))-1)
#define JOINED "\x4" "1"
"""


@pytest.fixture(scope="module")
def header(tmp_path_factory):
    path = tmp_path_factory.mktemp("syntax") / "syntax.h"
    path.write_text(HEADER)
    return path


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ('[C.sizeof("S"), C.sizeof("enum Small"), TOP, LOW, OFFSET]', "[24, 1, 255, -1, 0]"),
        ('[C.sizeof("Pointer"), C.sizeof("Pair"), C.sizeof("SamePair"), C.sizeof("Atomic")]', "[8, 4, 4, 2]"),
        ("LIKE_A_SUFFIX", "444"),
        ("[abs(-3), ALL_ONES, JOINED.length]", "[3, 4294967295, 2]"),
    ],
)
def test_declarations(header, expression, expected):
    outcome = run(f'include "{header}"\nprint({expression})')
    assert (outcome.error, outcome.lines) == (None, [expected])


def test_a_generic_selection_is_left_to_the_compiler(tmp_path):
    (tmp_path / "chosen.h").write_text("enum { CHOSEN = _Generic((short)0, short: 2, default: 0) };")
    assert run(f'include "{tmp_path}/chosen.h"\nprint(CHOSEN)').lines == ["2"]
