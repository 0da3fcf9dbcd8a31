"""Times the first and the cached load of installed headers: python benchmarks/header_loads.py [HEADER]...

Each time is that of a whole Python process which imports the loader, loads the header with no flags, and finds and
opens its libraries. It is the best of several runs, and is also given in starts of a bare `python -c pass`.
The last line is the cost of importing the bindings that Rune generates for sqlite3.h.
"""

import os
import subprocess
import sys
import tempfile
import time

HEADERS = [
    *("stdio.h", "math.h", "pthread.h", "libc.h", "archive.h", "cairo.h", "curl/curl.h", "expat.h", "fftw3.h"),
    *("git2.h", "glib.h", "gmp.h", "gsl/gsl_matrix.h", "jansson.h", "libxml/parser.h", "lmdb.h", "lz4.h", "lzma.h"),
    *("ncurses.h", "openssl/evp.h", "png.h", "SDL.h", "sodium.h", "sqlite3.h", "uv.h", "vulkan/vulkan.h", "yaml.h"),
    *("zlib.h", "zstd.h"),
]
FIRST_RUNS = 5
QUICK_RUNS = 15

LOAD = "import sys; from rune.ffi.header.unit import Include, load; unit = load([Include(sys.argv[1])]); "
OPEN = LOAD + "from rune.ffi.shims.linker import Linker; libraries = Linker(unit).libraries; "
DESCRIBE = OPEN + "print(len(unit.keys()), *(libraries.plan['tried'][p].split('/')[-1] for p in libraries.paths[:1]))"
BIND = LOAD + "from rune.ffi.bindings import write_bindings; write_bindings(unit, 'bound.py')"


class Bench:
    def __init__(self, folder):
        self.folder = folder
        # An installed package has its bytecode, which a checkout may lack.
        self.environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}

    def run(self, code, header="", cache="kept"):
        environment = {**self.environment, "RUNE_CACHE": os.path.join(self.folder, cache)}
        command = [sys.executable, "-c", code, header]
        return subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True)

    def milliseconds(self, code, header="", cache="kept"):
        start = time.perf_counter()
        self.run(code, header, cache).check_returncode()
        return 1000 * (time.perf_counter() - start)

    def beside_bare(self, code, header=""):
        """The best times of the code and of a bare start, taken in turns."""
        pairs = [(self.milliseconds(code, header), self.milliseconds("pass")) for _ in range(QUICK_RUNS)]
        return map(min, zip(*pairs, strict=True))

    def row(self, header):
        described = self.run(DESCRIBE, header)
        if described.returncode:
            return f"| `{header}` | not installed | | | |"
        keys, library = [*described.stdout.split(), "the C library"][:2]
        first = min(self.milliseconds(OPEN, header, tempfile.mkdtemp(dir=self.folder)) for _ in range(FIRST_RUNS))
        cached, bare = self.beside_bare(OPEN, header)
        times = f"{first:.0f} ms ({first / bare:.0f}) | {cached:.0f} ms ({cached / bare:.1f})"
        return f"| `{header}` | {library} | {int(keys):,} | {times} |"


def main():
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        print("| Header | Library found | Keys | First load | Cached load |\n| --- | --- | --: | --: | --: |")
        for header in sys.argv[1:] or HEADERS:
            print(bench.row(header), flush=True)
        if bench.run(BIND, "sqlite3.h").returncode == 0:
            imported, bare = bench.beside_bare("import bound")
            print(
                f"\nA bare start takes {bare:.1f} ms; importing bindings for sqlite3.h adds {imported - bare:.1f} ms."
            )


if __name__ == "__main__":
    main()
