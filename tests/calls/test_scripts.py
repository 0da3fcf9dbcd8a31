"""Scripts that call C: `cases` use a small library of their own, and `libraries` real ones as their manuals show."""

import re
from pathlib import Path

import pytest
from support.c_libraries import require
from support.scripts import cases_in, check_case, check_expectations, run

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", cases_in(HERE / "cases"), ids=lambda path: path.stem)
def test_case(path):
    check_case(path)


@pytest.mark.parametrize("path", cases_in(HERE / "libraries"), ids=lambda path: path.stem)
def test_library(path, tmp_path, monkeypatch):
    text = path.read_text()
    require(*re.findall(r'^include "(.*)"', text, re.MULTILINE))
    monkeypatch.chdir(tmp_path)
    check_expectations(text, run(path, str(tmp_path)))
