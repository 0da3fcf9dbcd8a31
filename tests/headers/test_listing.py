"""The text of --list, and the comments in it."""

import pytest
from support.c_judge import header, write

from rune.errors import RuneError
from rune.ffi.header.comments import Comments
from rune.ffi.listing import listing

SAMPLE = """\
#ifndef SAMPLE_H
#define SAMPLE_H
#include <stdio.h>
#include "part.h"
#define NAME "foo"
#define TWICE(x) (2 * (x))
typedef struct { double x; unsigned on : 1; } vec;
/** The sum. */
vec add(vec a, const vec *b);
extern FILE *log_file;
mystery broken(void);
#endif
"""
LISTED = """\
NAME = "foo"
#define TWICE(x) (2 * (x))
typedef struct {
    double x;
    unsigned int on : 1;
} vec;
vec add(vec a, const vec *b);
    The sum.

extern FILE *log_file;
broken  /* cannot be used: the type 'mystery' is not declared; another header may have to come first */
PART = 3
"""


@pytest.fixture
def unit():
    write("part.h", "enum { PART = 3 };")
    return header(SAMPLE)


def test_without_a_glob_only_the_headers_own_declarations_are_listed(unit):
    assert listing(unit) == LISTED


def test_a_glob_looks_through_everything(unit):
    assert listing(unit, "fput[c]").startswith("int fputc(int __c, FILE *__stream);\n")
    with pytest.raises(RuneError, match="did you mean 'TWICE'"):
        listing(unit, "twice")


COMMENTED = """\
/* Copyright someone */
int first(void);

/**
 * Above,
 *   indented.
 */
int above(void);
int bare(void);

// Two
// lines.
int slashes(void);
enum {
    ONE, /*!< Beside one. */
    TWO, // Beside two.
    // Above three.
    THREE
};
#define TEXT "/* no comment */"

int below(int a,
          int b);
/* Below. */

int after_below(void);

/* Apart. */

int apart(void);
"""


def test_comments_are_found_in_the_usual_places():
    unit, comments = header(COMMENTED), Comments()
    expected = {
        **dict.fromkeys(["first", "bare", "TEXT", "after_below"], ""),
        "above": "Above,\n  indented.",
        "slashes": "Two\nlines.",
        "ONE": "Beside one.",
        "TWO": "Beside two.",
        "THREE": "Above three.",
        "below": "Below.",
        "apart": "Apart.",
    }
    assert {name: comments.on(unit.lookup(name)) for name in expected} == expected


MEMBERS = """
enum { E1, /**< first */ E2 /**< second */ };
enum { /* early */ L1, L2, /* late */ L3 };
enum {
    M1, /* one */
    M2  /* last */
};
struct line { int x; /* across */ int y; };
/* A box. */
typedef struct {
    int w, h;  /* extent */
    // Called back.
    void (*f)(int w);
    union {
        char tag[4]; /**< four
                          letters */
    } u;
    int bare;
} box;
"""


def test_members_have_their_own_comments():
    unit, comments = header(MEMBERS), Comments()
    expected = {"E1": "first", "E2": "second", "L1": "early", "L2": "", "L3": "late", "M2": "last", "struct line": ""}
    assert {name: comments.on(unit.lookup(name)) for name in expected} == expected
    assert listing(unit, "struct line") == "struct line {\n    int x;  // across\n    int y;\n};\n"
    notes = [row.partition("// ")[2] for row in listing(unit, "box").splitlines()[1:8]]
    assert notes == ["extent", "extent", "Called back.", "", "four letters", "", ""]
