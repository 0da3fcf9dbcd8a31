"""C's idioms in scripts: `cases` carry their own C text, and `libraries` use real macros."""

from pathlib import Path

import pytest
from support.c_judge import each_compiler  # noqa: F401
from support.scripts import cases_in, check_case

HERE = Path(__file__).parent


@pytest.mark.usefixtures("each_compiler")
@pytest.mark.parametrize("path", cases_in(HERE / "cases"), ids=lambda path: path.stem)
def test_case(path):
    check_case(path)
