"""Delete the word, and the script prints the same: each case runs both ways."""

from pathlib import Path

import pytest
from support.scripts import cases_in, check_case, check_expectations, run

CASES = cases_in(Path(__file__).with_name("cases"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_with_the_word(path):
    check_case(path)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_without_it(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    text = path.read_text().replace("fast func", "func")
    check_expectations(text, run(text))
