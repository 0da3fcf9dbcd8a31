"""The pytest plug-in. Every pytest run beside Rune loads this module, so the rest waits for a `test_*.rn`."""

from __future__ import annotations

from pathlib import Path

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("rune_options", "options of the rune command for each test_*.rn, such as -I include", type="args")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not file_path.match("test_*.rn"):
        return None
    from rune.testing.scripts import Script

    return Script.from_parent(parent, path=file_path)
