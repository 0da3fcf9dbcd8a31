"""Scripts as editors and operating systems really save them."""

import pytest
from support.scripts import command, run

SCRIPT = '#!/usr/bin/env rune\n// größe\nif true {\n    print("größe\n".length, "€")\n}\nnowhere'
SAVED = {
    "byte-order mark": SCRIPT.encode("utf-8-sig"),
    "UTF-16 LE": b"\xff\xfe" + SCRIPT.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16 BE": b"\xfe\xff" + SCRIPT.encode("utf-16-be"),
    "CRLF": SCRIPT.replace("\n", "\r\n").encode(),
    "CR": SCRIPT.replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_works_like_a_clean_file(tmp_path, data):
    (tmp_path / "script.rn").write_bytes(data)
    outcome = run(tmp_path / "script.rn")
    assert outcome.output == "6 €\n"
    assert (outcome.error.line, outcome.error.column, outcome.error.source_line) == (7, 1, "nowhere")


@pytest.mark.parametrize(
    ("data", "line", "words"),
    [(SCRIPT.encode("cp1252"), 2, "not valid UTF-8"), (SCRIPT.encode("utf-16-le"), 1, "without a byte-order mark")],
)
def test_other_bytes_are_named(tmp_path, data, line, words):
    (tmp_path / "script.rn").write_bytes(data)
    error = run(tmp_path / "script.rn").error
    assert error.line == line
    assert words in error.message


def test_accents_are_the_same_composed_or_not():
    assert run("caf\u00e9 = 1\nprint(cafe\u0301)").output == "1\n"


@pytest.mark.parametrize("locale", [{"LC_ALL": "C"}, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}])
def test_paths_with_spaces_and_accents_in_any_locale(tmp_path, locale):
    folder = tmp_path / "mes scripts à moi"
    folder.mkdir()
    (folder / "bibliothèque.rn").write_text('nom = "é"', encoding="utf-8")
    (folder / "début.rn").write_text('use "bibliothèque.rn"\nprint(nom, os.args)\nnül', encoding="utf-8")
    for _ in ("compiled", "cached"):
        done = command("mes scripts à moi/début.rn", "ü", cwd=tmp_path, env=locale)
        assert done.stdout == 'é ["ü"]\n'
        assert done.stderr.startswith("mes scripts à moi/début.rn:3:1: error: unknown name 'nül'")
