"""pytest on `test_*.rn`, as a user runs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

SAMPLE = Path(__file__).parents[2] / "samples" / "testing"

SCRIPT = """\
include "lib.h"
seen = []
func helper() { }
func test_right() { assert(twice(FACTOR) == 6 && seen.push(1).count == 1 && os.args.count == 0) }
func test_wrong() { print("so far"); assert(twice(617) == 4321) }
func test_crash() { at(C.cast("int *", 8)) }
func test_exit() { os.exit(0) }
func test_destructor() { kept = (:); gc.on_destroy(kept, { throw "late" }) }
func test_alone() { assert(seen.push(1).count == 1); 1 == "a" }
"""


def run_pytest(folder, **environment):
    """Gives what it printed, and for each test the report of its failure or None."""
    done = subprocess.run(
        [
            sys.executable,
            "-P",
            "-m",
            "pytest",
            "-p",
            "rune.testing",
            "--continue-on-collection-errors",
            "--junitxml=r.xml",
        ],
        cwd=folder,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"} | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    cases = ElementTree.parse(folder / "r.xml").iter("testcase")
    return done.stdout, {case.get("name"): case[0].text if len(case) else None for case in cases}


def test_each_test_has_its_own_outcome(tmp_path):
    (tmp_path / "headers").mkdir()
    header = "static inline int twice(int n) { return 2 * n; }\nstatic inline int at(int *p) { return *p; }\n"
    (tmp_path / "headers/lib.h").write_text(header)
    (tmp_path / "pytest.ini").write_text("[pytest]\nrune_options = -I headers -DFACTOR=3\n")
    (tmp_path / 'test_"lib".rn').write_text(SCRIPT, encoding="utf-16")
    (tmp_path / "test_broken.rn").write_text("func test_a() { 1 + }")
    (tmp_path / "test_twice.rn").write_text("func test_a() { }\nfunc test_a() { }")
    (tmp_path / "test_needs.rn").write_text("func test_a(x) { }")
    (tmp_path / "other.rn").write_text("func test_not_collected() { }")
    printed, reports = run_pytest(tmp_path)
    expected = {
        "test_wrong": 'test_"lib".rn:5:38: error: assertion failed: 1234 == 4321 is false',
        "test_crash": ":6:21: error: C crashed with SIGSEGV",
        "test_exit": "exited with status 0 before the test had returned",
        "test_destructor": "error: late",
        "test_broken.rn": "test_broken.rn:1:19: error: '+' needs a value",
        "test_twice.rn": "declared twice",
        "test_needs.rn": "can need no arguments",
    }
    assert {name for name in reports if reports[name] is None} == {"test_right", "test_alone"}
    assert len(reports) == len(expected) + 2
    for name, text in expected.items():
        assert text in reports[name]
    assert "so far" in printed and "RuneWarning: an integer never equals" in printed and "-e:" not in printed


def test_the_sample_passes_and_the_sanitizer_finds_an_overrun_in_it(tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "sound")
    source = shutil.copytree(SAMPLE, tmp_path / "short") / "ring.c"
    source.write_text(source.read_text().replace("malloc(sizeof(ring) + capacity)", "malloc(sizeof(ring) + 3)"))
    sanitizing = {"CC": f"{os.environ.get('CC', 'cc')} -fsanitize=address"}
    assert list(run_pytest(tmp_path / "sound", **sanitizing)[1].values()) == [None] * 4
    reports = run_pytest(tmp_path / "short", **sanitizing)[1]
    assert reports["test_bytes_come_out_in_order"] is None
    assert "heap-buffer-overflow" in reports["test_a_full_ring_takes_no_more"].splitlines()[0]
