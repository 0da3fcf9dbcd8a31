import subprocess
from pathlib import Path

import pytest
from support.c_libraries import require
from support.scripts import COMMAND

SAMPLES = Path(__file__).parents[2] / "samples"


class Sample:
    """A sample, run as a user runs it. Its streams are bytes, so that no line end is changed on the way."""

    def __init__(self, name, options):
        self.command = [*COMMAND, *options, SAMPLES / name]

    def run(self, *arguments, stdin=b"", stdout=subprocess.PIPE):
        command = [*self.command, *map(str, arguments)]
        return subprocess.run(command, input=stdin, stdout=stdout, stderr=subprocess.PIPE, timeout=120)

    def output(self, *arguments, **streams):
        done = self.run(*arguments, **streams)
        assert (done.returncode, done.stderr) == (0, b"")
        return done.stdout

    def lines(self, *arguments):
        return self.output(*arguments).decode(errors="surrogateescape").splitlines()

    def complaint(self, *arguments, **streams):
        done = self.run(*arguments, **streams)
        assert done.returncode == 1, done.stderr
        return done.stderr.decode().splitlines()[0]

    def shows_usage(self, *arguments):
        done = self.run(*arguments)
        return (done.returncode, done.stdout) == (2, b"") and done.stderr.startswith(b"usage: rune ")


@pytest.fixture
def sample(tmp_path, monkeypatch):
    """Gives a sample by its name and the headers that it needs, and makes an empty folder the working one."""
    monkeypatch.chdir(tmp_path)

    def named(name, *needs, includes=()):
        require(*needs)
        return Sample(name, [f"--include={header}" for header in includes])

    return named
