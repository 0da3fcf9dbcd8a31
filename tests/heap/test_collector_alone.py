"""The collector's C, without Python, under AddressSanitizer and UBSan. stress.c says what it checks."""

import subprocess
from pathlib import Path

import pytest
from support.c_libraries import compiler

COLLECTOR = Path(__file__).parents[2] / "native" / "heap"
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def can_sanitize(folder):
    (folder / "empty.c").write_text("int main(void) { return 0; }\n")
    built = subprocess.run([*compiler(), *SANITIZE, "empty.c", "-o", "empty"], cwd=folder, capture_output=True)
    return built.returncode == 0 and subprocess.run([folder / "empty"], capture_output=True).returncode == 0


@pytest.mark.parametrize("defines", [[], ["-DLEVEL_LIMIT=300000"]], ids=["as shipped", "levels soon renumbered"])
def test_random_changes(tmp_path, defines):
    if not can_sanitize(tmp_path):
        pytest.skip("needs the compiler's sanitizers, from the Debian packages libasan8 and libubsan1")
    sources = [*COLLECTOR.glob("*.c"), Path(__file__).with_name("stress.c")]
    flags = ["-g", "-O1", "-Wall", "-Wextra", "-Werror", *SANITIZE, *defines, f"-I{COLLECTOR}"]
    subprocess.run([*compiler(), *flags, *sources, "-o", tmp_path / "stress"], check=True)
    for seed in ("1", "2"):
        done = subprocess.run([tmp_path / "stress", seed, "40000"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        destroyed, finalized = map(int, done.stdout.split())
        assert destroyed > 4000
        assert finalized > 800
