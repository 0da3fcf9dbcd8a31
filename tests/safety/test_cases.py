"""What C keeps, overruns, frees or jumps over gives the right answer or an error. Each script tries one kind."""

from pathlib import Path

import pytest
from support.scripts import cases_in, check_case, run

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize("path", cases_in(CASES), ids=lambda path: path.stem)
def test_case(path):
    check_case(path)


@pytest.mark.parametrize(
    ("call", "result"),
    [
        ('read(open("/dev/zero", O_RDONLY), C.buffer(16), 20)', "16"),
        ('fread(C.buffer(10), 4, 100, fopen("/dev/zero", "r"))', "2"),
        ('snprintf(small, 99, "%s", "abcdef") + strlen(small)', "9"),
        ("write_some([0, 0, 0], 5)", "3"),
        ("write_some(&n, 5) * 10 + n", "17"),
    ],
)
def test_a_bound_on_writing_is_cut_to_the_true_size_with_one_warning(call, result, capsys):
    outcome = run(f'include "{CASES}/kit.h"\nsmall = C.buffer(4)\nfor turn in 1 to 2 {{ print({call}) }}')
    assert (outcome.lines, outcome.error) == ([result] * 2, None)
    (warning,) = capsys.readouterr().err.splitlines()
    assert warning.startswith(f"test.rn:3:28: warning: {call.partition('(')[0]}: parameter")
