"""The dialect's rules, as the conversations in rules.txt, and the Conversation that holds them."""

from pathlib import Path

import pytest
from support.lazy import answers

from rune.base.source import Source
from rune.errors import RuneError, UnfinishedError
from rune.lazy.conversation import Conversation
from rune.session import Session, guarded
from rune.syntax.limits import MOST_BRACKET_DEPTH, MOST_FORM_DEPTH

PARAGRAPHS = [text.splitlines() for text in Path(__file__).with_name("rules.txt").read_text("utf-8").split("\n\n")[1:]]


@pytest.mark.parametrize("lines", [pytest.param(lines, id=title[2:]) for title, *lines in PARAGRAPHS])
def test_rule(lines):
    steps = [line.partition(" ==> ") for line in lines]
    given = answers(*[entry.replace("\\n", "\n") for entry, _, _ in steps])
    for (entry, _, expected), answer in zip(steps, given, strict=True):
        if expected.startswith("error: "):
            assert answer.startswith("error: ") and expected.removeprefix("error: ") in answer, entry
        else:
            assert answer == (expected or "_"), entry


@pytest.mark.parametrize(
    "endless",
    [
        "f = n -> 1 + f n, f 0",
        "t = [t], t",
        "o = {a = o.a}, o.a",
        "f = n -> print (f n), f 0",
        "f = n -> `(2, 1).sort f, f 0",
    ],
)
def test_endless_recursion_overflows_and_the_conversation_goes_on(endless):
    failure, after = answers(endless, "1 + 1")
    assert failure.startswith("error: stack overflow")
    assert after == "2"


def test_deep_recursion_works():
    assert answers("sum = n -> if (n == 0) 0 (n + sum (n - 1)), sum 10000") == ["50005000"]


def test_a_long_chain_of_waiting_arguments_works():
    assert answers("sum = n -> s -> if (n == 0) s (sum (n - 1) (s + n)), sum 5000 0") == ["12502500"]


def test_the_depth_of_an_expression_is_limited():
    fits, too_long = answers(*[" + ".join(["1"] * count) for count in (MOST_FORM_DEPTH, MOST_FORM_DEPTH + 1)])
    assert fits == str(MOST_FORM_DEPTH)
    assert f"the limit is {MOST_FORM_DEPTH}" in too_long


def test_the_deepest_brackets_run_and_show():
    kept = "{" * MOST_BRACKET_DEPTH + "1" + "}" * MOST_BRACKET_DEPTH
    negated = "(-" * MOST_BRACKET_DEPTH + "1" + ")" * MOST_BRACKET_DEPTH
    assert answers(kept, "$" * MOST_BRACKET_DEPTH + kept, negated) == [kept, "1", "1"]


def test_the_count_of_items_is_not_limited():
    assert answers("1\n" * 2 * MOST_FORM_DEPTH + "2") == ["2"]


@pytest.mark.parametrize("text", ["{a = 1", "`(1,", '"open', "1 /* note", "1 +", "a =", "x ->", "$", "a."])
def test_more_lines_could_mend(text):
    with pytest.raises(UnfinishedError):
        Conversation(Session()).check(Source("entry", text))


@pytest.mark.parametrize("text", ["1 )", "(1 = )", "1 + * 2", "if a"])
def test_more_lines_could_not_mend(text):
    with pytest.raises(RuneError) as raised:
        Conversation(Session()).check(Source("entry", text))
    assert not isinstance(raised.value, UnfinishedError)


def test_only_an_answer_defines_names():
    conversation = Conversation(Session())
    conversation.check(Source("entry", "checked = 1 / 0"))
    guarded(conversation.answer, Source("entry", "width = 1, @-height = {inner = 2}"))
    assert conversation.names() == ["width", "height"]
