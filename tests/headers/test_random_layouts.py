"""Seeded random structs and constant expressions, held against the compiler."""

import random

import pytest
from support.c_judge import disagreements, header
from support.c_random import random_macros, random_structs

from rune.ffi.header.declarations import Constant, Function, TypeName
from rune.ffi.header.scan import split_words
from rune.ffi.listing import listing


@pytest.mark.parametrize("seed", [1, 2])
def test_random_structs_have_the_compilers_layout(each_compiler, seed):
    unit = header(random_structs(seed, 200))
    assert all(isinstance(unit.lookup(f"s{index}"), TypeName) for index in range(200))
    assert disagreements(unit)[0] == {}


def test_random_expressions_have_the_compilers_value_and_size(each_compiler):
    unit = header(random_macros(seed=3, count=1200))
    assert sum(isinstance(unit.lookup(f"M{index}"), Constant) for index in range(1200)) > 1000
    assert disagreements(unit)[0] == {}


SOUND = [
    "typedef struct NAME { int a : 3, b[2]; union { char c; } ; enum { NAME_e = 1 << 2 } d; } NAME_t, *NAME_p;",
    'extern const char *NAME(int (*f)(void *), T n[static 2], ...) __asm__("x") __attribute__((nonnull(1), sentinel));',
    "static const T NAME[] = { 1, 2 }, NAME_2 = sizeof(T) + _Alignof(long) + L'a', *NAME_3 = (T *)\"s\";",
    "typedef __typeof__(1 ? 2.0 : 3) NAME __attribute__((vector_size(16), aligned(sizeof(T)), mode(DF)));",
    "struct [[gnu::packed]] NAME { _Alignas(8) _Atomic(T) a; _Static_assert(1); }; enum NAME_e : T { NAME_a };",
    "#define NAME ( ( T ) - 1.5 * __builtin_offsetof ( struct S , a [ 1 ] ) ? & ( ( struct S * ) 0 ) -> a : ~ 0 )",
]


def damaged_header(seed, count):
    """Each line has words dropped, repeated or swapped for others. Braces stay, since nothing could mend those."""
    chooser, lines = random.Random(seed), ["typedef int T; struct S { int a[2]; };"]
    spare = [word for line in SOUND for word in split_words(line) if word not in ("{", "}", "#")]
    for index in range(count):
        line = chooser.choice(SOUND)
        words, kept = split_words(line.replace("NAME", f"n{index}")), 3 * line.startswith("#")
        for _ in range(chooser.randint(1, 3)):
            at = chooser.randrange(kept, len(words))
            if words[at] not in "{}":
                words[at : at + 1] = chooser.choice([[], [chooser.choice(spare)], [words[at], chooser.choice(spare)]])
        lines.append(" ".join(words) + "\n;")
    return "\n".join([*lines, "int last(void);"])


def test_damaged_declarations_never_stop_a_load():
    unit = header(damaged_header(seed=4, count=600))
    assert isinstance(unit.lookup("last"), Function)
    assert "int last(void);" in listing(unit)
