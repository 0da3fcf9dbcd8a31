"""Each rule of the language, as a small script that holds what it should print."""

from pathlib import Path

import pytest
from support.scripts import cases_in, check_case

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize("path", cases_in(CASES), ids=lambda path: str(path.relative_to(CASES)))
def test_case(path):
    check_case(path)
