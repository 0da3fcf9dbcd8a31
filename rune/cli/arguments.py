"""The command line, read by hand: argparse costs most of a Python start, and options are spelled as for `cc`."""

from __future__ import annotations

from rune.errors import RuneError, suggestion

HELP = """\
usage: rune [OPTION]... (SCRIPT | -e CODE | -) [ARG]...
       rune --include HEADER --list [GLOB]
       rune --include HEADER --bind OUT.py
       rune                                      (the REPL)

Runs a Rune script, with the functions, types and constants of C headers in scope.

  --include HEADER  read a C header, as #include would; may be repeated
  -I DIR            also look for headers in DIR
  -D NAME[=VALUE]   define a macro for every header
  -l LIBRARY        also link a library, by name or by path
  -L DIR            also look for libraries in DIR
  --pkg NAME        take flags from a pkg-config module
  -e CODE           run CODE instead of a file; - runs standard input
  --syntax lazy     read the input in the lazy dialect
  --list [GLOB]     show the headers' declarations and their comments
  --bind OUT.py     write a Python module for the headers, and OUT.pyi
  --only GLOB       bind only these names, from any file that the headers include
  --exclude GLOB    do not bind these names
  --strip-prefix TEXT
                    drop TEXT from the start of bound names; all three may be repeated
  --version         show the version
  -h, --help        show this

Options come before the script. What follows it is the script's os.args.

examples:
  rune --include math.h -e 'print(hypot(3, 4))'
  rune --include sqlite3.h report.rn sales.db
  rune --include zlib.h --list 'crc32*'
  rune --include zlib.h --bind zlib_c.py

environment: CC (the C compiler), RUNE_CACHE (the cache's folder), NO_COLOR
"""

NAME_CHOICES = ("--only", "--exclude", "--strip-prefix")
_REPEATED = ("--include", "-I", "-D", "-l", "-L", "--pkg", *NAME_CHOICES)
_WITH_VALUE = (*_REPEATED, "-e", "--syntax", "--bind")
_OPTIONS = (*_WITH_VALUE, "--list", "--version", "--help")


class UsageError(RuneError):
    """A wrong command line, which has an exit status of its own."""


class Arguments:
    def __init__(self, words: list[str]) -> None:
        self.repeated: dict[str, list[str]] = {option: [] for option in _REPEATED}
        self.code: str | None = None
        self.script: str | None = None
        self.syntax = "core"
        self.bind: str | None = None
        self.listing: str | None = None
        self.shows: str | None = None  # "--help" or "--version"
        self.rest = list(words)
        while self.rest and self.code is None and self.script is None:
            self._read(self.rest.pop(0))
        if self.shows is None:
            self._check()

    @property
    def headers(self) -> list[str]:
        return self.repeated["--include"]

    def _read(self, word: str) -> None:
        if word == "--":
            self.script = self.rest.pop(0) if self.rest else None
            return
        if word == "-" or not word.startswith("-"):
            self.script = word
            return
        option, value = _split(word)
        if option in _WITH_VALUE:
            self._set(option, self._value_of(option) if value is None else value)
        elif option == "--list":
            self.listing = value or (self.rest.pop(0) if self.rest and not self.rest[0].startswith("-") else "")
        elif word in ("-h", "--help", "--version"):
            self.shows = "--help" if word == "-h" else word
        else:
            raise UsageError(f"unknown option '{word}'{suggestion(word.partition('=')[0], _OPTIONS)}")

    def _value_of(self, option: str) -> str:
        if not self.rest:
            raise UsageError(f"{option} needs a value after it")
        return self.rest.pop(0)

    def _set(self, option: str, value: str) -> None:
        if option == "-e":
            self.code = value
        elif not value:
            raise UsageError(f"{option} needs a value that is not empty")
        elif option == "--syntax":
            self.syntax = value
        elif option == "--bind":
            self.bind = value
        else:
            self.repeated[option].append(value)

    def _check(self) -> None:
        if self.syntax not in ("core", "lazy"):
            raise UsageError(f"--syntax takes 'core' or 'lazy', not '{self.syntax}'")
        given = {"--list": self.listing, "--bind": self.bind, "-e": self.code, "a script": self.script}
        jobs = [job for job, value in given.items() if value is not None]
        if len(jobs) > 1:
            raise UsageError(f"{jobs[0]} and {jobs[1]} cannot go together")
        if jobs[:1] in (["--list"], ["--bind"]) and not self.headers:
            raise UsageError(f"{jobs[0]} needs a header; name one with --include")
        for option in NAME_CHOICES:
            if self.repeated[option] and self.bind is None:
                raise UsageError(f"{option} goes only with --bind")


def _split(word: str) -> tuple[str, str | None]:
    """The option, and its value if that is in the same word: `--pkg=zlib`, `-lz`."""
    if word.startswith("--"):
        option, equals, value = word.partition("=")
        return option, value if equals else None
    return (word[:2], word[2:] or None) if word[:2] in _REPEATED else (word, None)
