"""Measure Rune beside CPython, cffi, ctypes, C and, where installed, Lua 5.4 and LuaJIT.

    python benchmarks/run.py [NAME]...      # programs in benchmarks/programs, or `start` or `growth`; all by default

Each program defines `work`. It runs in a process of its own, which times the call of `work` alone. The runs of the
contestants alternate, the best time counts, and all must give the same result. The output is Markdown.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

HERE = Path(__file__).resolve().parent
ROUNDS = 5
START_ROUNDS = 15
RUNE = str(Path(sys.executable).with_name("rune"))

# Each prints its time, its result, and then its own status: the peak that wait4 reports starts at this process's size.
IN_RUNE = """
work = (import os.args[0]).work
start = os.clock()
result = work()
print(os.clock() - start, result, os.read("/proc/self/status"))
"""
IN_PYTHON = """
import sys, time
exec(open(sys.argv[1]).read())
start = time.perf_counter()
result = work()
print(time.perf_counter() - start, result, open("/proc/self/status").read())
"""
IN_LUA = """
local work = dofile(os.getenv("PROGRAM"))
local start = os.clock()
local result = work()
print(os.clock() - start, string.format("%.0f", result), io.open("/proc/self/status"):read("*a"))
"""
IN_C = r"""
#include <stdio.h>
#include <time.h>
long work(void);
int main(void) {
    clock_t start = clock();
    long result = work();
    printf("%f %ld ", (double)(clock() - start) / CLOCKS_PER_SEC, result);
    FILE *status = fopen("/proc/self/status", "r");
    for (int letter; (letter = getc(status)) != EOF;) putchar(letter);
}
"""
# It takes the text above, and then the program's file.
BUILD_AND_RUN = 'd=$(mktemp -d) && echo -E "$0" | cc -O2 "$1" -x c - -o "$d/c" && "$d/c"; s=$?; rm -r "$d"; exit $s'


@dataclass
class Run:
    seconds: float
    megabytes: float
    result: str


def contestants(folder: Path) -> dict[str, tuple[list[str], Path]]:
    python, lua, luajit = [sys.executable, "-c", IN_PYTHON], ["lua5.4", "-e", IN_LUA], ["luajit", "-e", IN_LUA]
    candidates = [
        ("Rune", [RUNE, "-e", IN_RUNE], "rune.rn"),
        ("CPython", python, "python.py"),
        ("cffi", python, "with_cffi.py"),
        ("ctypes", python, "with_ctypes.py"),
        ("Lua 5.4", lua, "lua.lua"),
        ("LuaJIT", luajit, "lua.lua"),
        ("LuaJIT", luajit, "luajit.lua"),
        ("C", ["bash", "-c", BUILD_AND_RUN, IN_C], "c.c"),
    ]
    return {
        name: (command, folder / file)
        for name, command, file in candidates
        if (folder / file).exists() and shutil.which(command[0])
    }


def run_once(command: list[str], program: Path) -> Run:
    arguments = [] if program.suffix == ".lua" else [str(program)]
    environment = os.environ | {"PROGRAM": str(program)}
    seconds, result, *status = subprocess.check_output([*command, *arguments], text=True, env=environment).split()
    return Run(float(seconds), int(status[status.index("VmHWM:") + 1]) / 1024, result)


def measure(folder: Path) -> dict[str, Run]:
    entries = contestants(folder)
    run_once(*entries["Rune"])  # Fills the cache, so that no peak is the compiler's.
    rounds = [{name: run_once(*entry) for name, entry in entries.items()} for _ in range(ROUNDS)]
    results = {name: run.result for name, run in rounds[0].items()}
    if len(set(results.values())) > 1:
        sys.exit(f"{folder.name}: the results differ: {results}")
    return {name: min((runs[name] for runs in rounds), key=lambda run: run.seconds) for name in entries}


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_programs(folders: list[Path], peer: str) -> None:
    ratios = []
    for index, folder in enumerate(folders):
        runs = measure(folder)
        ratios.append(runs["Rune"].seconds / runs[peer].seconds)
        if index == 0:
            print_row("Program", f"Rune ÷ {peer}", *runs)
            print_row(*["---"] * (len(runs) + 2))
        cells = [f"{run.seconds * 1000:.0f} ms, {run.megabytes:.0f} MB" for run in runs.values()]
        print_row(f"`{folder.name}`", f"{ratios[-1]:.2f}", *cells)
    if ratios:
        print(f"\nThe geometric mean is {geometric_mean(ratios):.2f}.\n")


def wall_seconds(command: list[str], cache: Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"RUNE_CACHE": str(cache)})
    return time.perf_counter() - start


def print_start() -> None:
    with_header = [RUNE, "--include", "sqlite3.h", "-e", "print(sqlite3_libversion())"]
    commands = {
        "`python -c pass`": [sys.executable, "-c", "pass"],
        "one call through `sqlite3.h`, first run": with_header,
        "the same, cached": with_header,
    }
    with tempfile.TemporaryDirectory() as scratch:
        caches = [Path(scratch, str(number)) for number in range(START_ROUNDS)]
        rounds = [[wall_seconds(command, cache) for command in commands.values()] for cache in caches]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print_row("Command", "Time", "Bare Python starts")
    print_row("---", "---", "---")
    for title, seconds in zip(commands, best, strict=True):
        print_row(title, f"{seconds * 1000:.0f} ms", f"{seconds / best[0]:.1f}")
    print()


def print_growth() -> None:
    def times(size: int) -> dict[str, float]:
        lines = subprocess.check_output([RUNE, str(HERE / "growth.rn"), str(size)], text=True).splitlines()
        return {name: float(seconds) for name, seconds in (line.split("\t") for line in lines)}

    rounds = [(times(50_000), times(500_000)) for _ in range(ROUNDS)]
    print_row("Change", "50,000 nodes", "500,000 nodes", "Ratio")
    print_row(*["---"] * 4)
    for name in rounds[0][0]:
        small, large = (min(pair[size][name] for pair in rounds) for size in (0, 1))
        print_row(name, f"{small * 1000:.0f} ms", f"{large * 1000:.0f} ms", f"{large / small:.1f}")
    print()


def main(names: list[str]) -> None:
    folders = sorted((HERE / "programs").iterdir())
    others = {"start": print_start, "growth": print_growth}
    if unknown := set(names) - {folder.name for folder in folders} - set(others):
        sys.exit(f"there is no benchmark named {', '.join(sorted(unknown))}")
    chosen = [folder for folder in folders if not names or folder.name in names]
    language = [folder for folder in chosen if not folder.name.startswith(("c_", "fast_"))]
    # The larger, ordinary programs come first. Only those of one loop are written in Lua too.
    print_programs([folder for folder in language if not (folder / "lua.lua").exists()], "CPython")
    print_programs([folder for folder in language if (folder / "lua.lua").exists()], "CPython")
    print_programs([folder for folder in chosen if folder.name.startswith("c_")], "cffi")
    print_programs([folder for folder in chosen if folder.name.startswith("fast_")], "C")
    for name, print_table in others.items():
        if not names or name in names:
            print_table()


if __name__ == "__main__":
    main(sys.argv[1:])
