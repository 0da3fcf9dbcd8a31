"""Where errors point, and how they look."""

from pathlib import Path

import pytest
from support.scripts import error_of, run

from rune.errors.report import render
from rune.program.names import BUILT_IN_METHODS, DEFAULT_WORDS, KEYWORDS, PRELUDE
from rune.runtime.members import BYTES_MEMBERS, LIST_MEMBERS, STRING_MEMBERS
from rune.session import Session
from rune.syntax.builtin import BUILT_IN

FILES = Path(__file__).with_name("cases") / "files"


def test_place_caret_and_calls():
    script = "func inner(x) {\n\treturn x.size + 1\n}\nfunc outer() { [null].map(inner) }\nouter()"
    assert render(error_of(script)) == (
        "test.rn:2:11: error: cannot select 'size' from 'x', which is null\n"
        "\treturn x.size + 1\n"
        "\t         ^\n"
        "  in 'inner', called from test.rn:4:23\n"
        "  in 'outer', called from test.rn:5:1\n"
    )


@pytest.mark.parametrize(
    ("script", "line", "column"),
    [
        ('größe = "日本語" + nowhere', 1, 17),
        ('x = 1\ny = "open\n\n', 2, 5),
        ("x = [1,\n  (2]", 2, 3),
        ("f = {\n  1\n", 1, 5),
        ("x = 1 /* open\n", 1, 7),
        ("x = 1)", 1, 6),
        ('x = "a\\qb"', 1, 7),
        ("x = 1\nx = x * 2 + null", 2, 11),
        ("syntax swap (a) with (b) => 1\n  swap 1 and 2", 2, 3),
        ("func f(a, b) { }\nx = 1 + f(\n  1)", 2, 9),
    ],
)
def test_position(script, line, column):
    error = error_of(script)
    assert (error.line, error.column) == (line, column)


def test_caret_allows_for_wide_characters():
    assert render(error_of('"日本" + x')).splitlines()[1:] == ['"日本" + x', "         ^"]


def test_a_long_line_is_cut_around_the_caret():
    _, text, caret = render(error_of("x = " + "1 + " * 500 + "nowhere" + " + 1" * 500)).splitlines()
    assert len(text) < 200
    assert text[caret.index("^") :].startswith("nowhere")


def test_a_stack_overflow_is_short():
    assert len(render(error_of("func a() { b() }\nfunc b() { a() }\na()")).splitlines()) < 30


def test_errors_of_form_come_before_the_file_runs():
    assert run('print("ran")\nif true print(1)').output == ""


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("print(“hi”)", "curly quote"),
        ("x = ‘a’", "curly quote"),
        ("x =\u00a01", "no-break space"),
        ("x\u200b = 1", "zero width space"),
        ("x = None", "write null"),
        ("retrun", "did you mean 'return'?"),
        ("pritn(1)", "did you mean 'print'?"),
        ("x = 2 ** 3", "math.pow"),
        ("for i in 1..5 { }", "'a to b'"),
    ],
)
def test_advice(script, words):
    assert words in error_of(script).message


@pytest.mark.parametrize("name", ["_circle_a.rn", "_imports_itself.rn"])
def test_a_circle_of_files(name):
    message = run(FILES / name).error.message
    assert "circle" in message
    assert message.count(name) == 2


def test_an_error_in_another_file_shows_that_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lib").mkdir()
    Path("lib/bad.rn").write_text("\nx = )")
    Path("main.rn").write_text('import "lib/bad.rn"')
    assert render(run(Path("main.rn")).error) == (
        "lib/bad.rn:2:5: error: this ')' closes nothing\nx = )\n    ^\n  reached from main.rn:1:1\n"
    )


def test_the_lists_of_names_match_what_is_built_in():
    assert Session().outside_names() == list(PRELUDE)
    assert {*LIST_MEMBERS, *STRING_MEMBERS, *BYTES_MEMBERS} == BUILT_IN_METHODS
    assert {word for word in BUILT_IN.meanings if word.isalpha()} == set(KEYWORDS) - {*DEFAULT_WORDS, "case"}
