"""Pointers that start from `&x`, or that a macro stores, keep alive what they lead into."""

import pytest
from support.c_judge import own_cache_and_folder, write  # noqa: F401
from support.scripts import output_of

HEADER = r"""
#include <stdlib.h>
#include <string.h>
typedef struct node { struct node *next; const char *s; char *cursor; int v; } node;
static inline void advance(char **at) { ++*at; }
static inline void renew(char **at) { *at = strdup("new"); }
#define LINK(a, b) ((a)->next = (b))
#define SETS(a, t) ((a)->s = (t))
#define PUSH(head, n) ((n)->next = (head)->next, (head)->next = (n))
#define APPEND(head, n) ((head)->next->next = (n))
#define POP(head) ({ node *first = (head)->next; (head)->next = first->next; first; })
"""
# Memory that was freed too soon is given out again, and overwritten, by `churn`.
START = """
include "m.h"
func churn() { var all = []; for size in 1 to 200 { all.push(memset(C.buffer(size % 40 + 1), 33, size % 40)) } }
func noisy(p) { print("freed"); free(p) }
"""


def lines_of_two_turns(script):
    return output_of(f"{START}for turn in 1 to 2 {{ var n = node()\n{script} }}").splitlines()


@pytest.fixture(autouse=True)
def written_header(own_cache_and_folder):  # noqa: F811
    write("m.h", HEADER)


@pytest.mark.parametrize("start", ['"a,b,c"', 'C.array("char", "a,b,c")', 'C.own(strdup("a,b,c"), free)'])
@pytest.mark.parametrize("cursor", ["s", "n.cursor"])
def test_tokens_outlive_their_cursor(start, cursor):
    script = f"""
        var s; {cursor} = {start}
        var t = strsep(&{cursor}, ","); churn(); print(C.string(t)); t = null; churn()
        advance(&{cursor}); advance(&{cursor}); churn()
        t = strsep(&{cursor}, ","); n = null; churn(); print(C.string(t), s)
    """
    assert lines_of_two_turns(script) == ["a", "c null"] * 2


def test_owned_text_is_released_after_its_last_token():
    script = """
        var s = C.own(strdup("a,b"), noisy); print(C.string(strsep(&s, ",")))
        var t = strsep(&s, ","); print(C.string(t)); t = null; print("end")
    """
    assert lines_of_two_turns(script) == ["a", "b", "freed", "end"] * 2


def test_an_owned_pointer_that_is_replaced_is_released():
    script = 'var s = C.own(strdup("old"), noisy); renew(&s); print(C.string(s)); free(s)'
    assert lines_of_two_turns(script) == ["freed", "new"] * 2


@pytest.mark.parametrize(
    ("script", "output"),
    [
        ('LINK(n, node(v: 9)); SETS(&n, "hi" + string(1)); churn(); print(n.next.v, C.string(n.s))', ["9 hi1"]),
        ("for v in 1 to 3 { PUSH(n, node(v: v)) }; churn(); print(n.next.v, n.next.next.next.v)", ["3 1"]),
        ("LINK(n, node()); APPEND(n, node(v: 7)); churn(); print(n.next.next.v)", ["7"]),
        ("n.next = node(v: 1, next: node(v: 2)); var p = POP(n); n.next; churn(); print(p.v, n.next.v)", ["1 2"]),
        ('SETS(n, C.own(strdup("a"), noisy)); print(C.string(n.s)); n.s = null; print("end")', ["a", "freed", "end"]),
    ],
)
def test_what_a_macro_stores_lives_as_long_as_the_struct_holds_it(script, output):
    assert lines_of_two_turns(script) == output * 2
