"""The Pygments lexer."""

import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String
from support.scripts import cases_in

from rune.editor.highlighting import RuneLexer
from rune.session import Session

ROOT = Path(__file__).parents[2]


def tokens(text):
    return [(kind, value) for kind, value in RuneLexer().get_tokens(text) if value.strip()]


def test_each_sort_of_token():
    found = tokens(
        '#!/bin/rune\nfunc größe(x) { /* a\nb */ if iffy.new := m.0.1 + 2e-3 | 0xFF { print("a\\n", null) } } // c'
    )
    assert {
        (Comment.Hashbang, "#!/bin/rune"),
        (Name.Function, "größe"),
        (Comment.Multiline, "/* a\nb */"),
        (Keyword, "if"),
        (Name, "iffy"),
        (Name.Attribute, "new"),
        (Operator, ":="),
        (Number.Integer, "0"),
        (Number.Integer, "1"),
        (Number.Float, "2e-3"),
        (Number.Hex, "0xFF"),
        (String.Escape, "\\n"),
        (Keyword.Constant, "null"),
        (Comment.Single, "// c"),
    } <= set(found)


def test_raw_and_interpolated_strings():
    found = tokens('"""a\\q"b"""" + $"{{{xs.map { "}" }} {.5}" + x.5')
    assert "".join(value for kind, value in found if kind is String.Heredoc) == '"""a\\q"b""""'
    assert [value for kind, value in found if kind is String.Interpol] == ["{", "}", "{", "}"]
    assert {(String.Escape, "{{"), (Name, "xs"), (Number.Float, ".5"), (Number.Integer, "5")} <= set(found)


def test_faults_are_marked():
    assert [value for kind, value in tokens('“a” "\\q"') if kind is Error] == ["“", "”", "\\q"]


def test_it_knows_the_whole_prelude():
    assert {kind for kind, _ in tokens(" ".join(Session().outside_names()))} == {Name.Builtin}


def test_working_scripts_have_no_faults():
    scripts = [text for text in map(Path.read_text, cases_in(ROOT / "tests")) if "// error:" not in text]
    assert scripts
    for text in scripts:
        assert Error not in dict(tokens(text)), text


def test_the_plug_in_leads_to_it():
    plug_ins = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pygments.lexers"]
    assert EntryPoint("rune", plug_ins["rune"], "pygments.lexers").load() is RuneLexer
