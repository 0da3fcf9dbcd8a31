from pathlib import Path

import pytest

import rune


@pytest.fixture(scope="session")
def kit_path():
    return Path(__file__).parent.parent / "calls" / "cases" / "kit.h"


@pytest.fixture(scope="session")
def kit(kit_path):
    return rune.include(kit_path)


@pytest.fixture
def runtime():
    with rune.Runtime() as made:
        yield made
