import os
import signal

import pytest

pytest.register_assert_rewrite("support")
# A shell starts a background job with SIGINT ignored, which the processes that tests interrupt would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's own cache."""
    os.environ["RUNE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


def _refuse_skip(report):
    """Where every package is installed, as in CI, a skip means that something is broken."""
    if report.skipped and os.environ.get("RUNE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, which RUNE_NO_SKIPS forbids: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))
