"""What differs between Pythons. `make test-pythons` runs these, with the rest, on each."""

import runpy
import subprocess
import sysconfig
from pathlib import Path

import pytest
from support.scripts import COMMAND

SETUP = Path(__file__).parents[2] / "setup.py"

JUMPS_OUT_OF_FINALLY = """
func returning() { try { 1 } finally { return "returned" } }
for i in 0 until 3 { try { throw i } finally { if i == 0 { continue }; break } }
print(returning())
"""
REPLACED_ARGUMENTS = """
func heads(list) { while true { yield list[0] } }
for head in [thread heads, thread [heads][0]] {
    head(["first"])
    live = gc.live()
    for i in 0 until 100 { head([i]) }
    print(gc.live() - live)
}
"""


def outputs_of(text, folder):
    (folder / "script.rn").write_text(text)
    done = subprocess.run([*COMMAND, "script.rn"], cwd=folder, capture_output=True, text=True)
    return done.stdout, done.stderr


def test_a_jump_out_of_finally_brings_no_warning(tmp_path):
    assert outputs_of(JUMPS_OUT_OF_FINALLY, tmp_path) == ("returned\n", "")


def test_a_thread_lets_go_of_replaced_arguments(tmp_path):
    assert outputs_of(REPLACED_ARGUMENTS, tmp_path) == ("0\n0\n", "")


def test_a_free_threaded_python_is_refused(monkeypatch):
    monkeypatch.setitem(sysconfig.get_config_vars(), "Py_GIL_DISABLED", 1)
    with pytest.raises(SystemExit, match="cannot be installed on a free-threaded Python"):
        runpy.run_path(str(SETUP))
