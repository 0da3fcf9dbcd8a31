"""Generated modules for tests: imported here, or used from a Python that has no Rune, no header and no compiler."""

import importlib.util
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

from rune.ffi.bindings import write_bindings

WITHOUT_RUNE = """
import sys
sys.modules["rune"] = sys.modules["pycparser"] = None
def fails(error, function, *arguments):
    try:
        function(*arguments)
    except error as caught:
        return str(caught)
    raise AssertionError("no error")
"""


def bind(unit, folder="made", **choices):
    Path(folder).mkdir(exist_ok=True)
    return write_bindings(unit, f"{folder}/bound.py", **choices)


def imported(folder="made"):
    """The module, which then leaves `sys.modules` to the next test's."""
    spec = importlib.util.spec_from_file_location("bound", Path(folder, "bound.py").absolute())
    module = sys.modules["bound"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop("bound.lib", None)
    return sys.modules.pop("bound")


def use(program, before="", folder="made", **environment):
    """Runs the program with the module as `c`, from a folder other than the one that it was written to."""
    shutil.rmtree("shipped", ignore_errors=True)
    shutil.copytree(folder, "shipped")
    text = f"{WITHOUT_RUNE}{before}\nimport bound as c\nffi = c.ffi\n{textwrap.dedent(program)}"
    options = {"cwd": "shipped", "env": {"PATH": "", **environment}, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, "-c", text], timeout=60, **options)


def passes(program, **options):
    result = use(program, **options)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout
