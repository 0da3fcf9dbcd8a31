"""Runs the examples in the README and the manual, and follows their links."""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from support.c_libraries import LIBRARIES, require
from support.scripts import COMMAND, command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *(ROOT / "samples").glob("README.md")]


def examples(language):
    return [
        pytest.param(textwrap.dedent(found[2]), id=f"{page.name}:{text.count(chr(10), 0, found.start()) + 1}")
        for page in PAGES
        for text in [page.read_text()]
        for found in re.finditer(rf"^( *)```{language}\n(.*?)^\1```", text, re.MULTILINE | re.DOTALL)
    ]


def require_libraries_of(example):
    require(*[header for header in LIBRARIES if re.search(rf"[\" ]{re.escape(header)}", example)])


@pytest.mark.parametrize("example", examples("rune"))
def test_rune(example, tmp_path):
    require_libraries_of(example)
    (tmp_path / "example.rn").write_text(example)
    done = command("example.rn", cwd=tmp_path)
    assert done.stdout.splitlines() == re.findall(r"// expect: ?(.*)", example), done.stderr
    if failure := re.search("// error: (.*)", example):
        first_line = done.stderr.splitlines()[0]
        assert first_line.startswith(f"example.rn:{example.count(chr(10), 0, failure.start()) + 1}:")
        assert failure[1] in first_line.partition(": error: ")[2]
    else:
        assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("example", examples("python"))
def test_python(example, tmp_path):
    """An example that imports `NAME_c` gets the bindings of `NAME.h` first."""
    require_libraries_of(example)
    for name in re.findall(r"^import (\w+)_c\b", example, re.MULTILINE):
        require(f"{name}.h")
        assert command("--include", f"{name}.h", "--bind", f"{name}_c.py", cwd=tmp_path).returncode == 0
    done = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("example", [case for case in examples("console") if "> " not in case.values[0]])
def test_console(example, tmp_path):
    """Each `$` line is run, and must write the lines below it. Dialogues with the REPL have tests of their own."""
    require_libraries_of(example)
    definition = f'rune() {{ {shlex.join(COMMAND)} "$@"; }}; '
    for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", example, re.MULTILINE):
        done = subprocess.run(["sh", "-c", f"{definition}{line} 2>&1"], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
        assert done.stdout == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: os.path.relpath(page, ROOT))
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "x", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
