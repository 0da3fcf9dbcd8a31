import pytest


@pytest.fixture
def together(sample):
    return sample("together.rn", "uv.h")


def test_the_commands_run_at_once_and_each_line_is_whole(together):
    """The first can go on only when the second has run."""
    first = r"mkfifo gate; touch made; printf 'caf\303'; cat gate; printf '\251\nlast'"
    second = "until test -e made; do sleep 0.01; done; echo open; : > gate"
    assert sorted(together.lines(60, first, second)) == ["[1] café", "[1] last", "[2] open"]


def test_failures_are_named(together):
    assert together.complaint(60, "true", "exit 3") == "[2] failed with status 3"
    assert together.complaint(0.05, "sleep 100; true") == "[1] was stopped by signal 9"
    assert "no time limit" in together.complaint("soon", "true")
    assert together.shows_usage()
