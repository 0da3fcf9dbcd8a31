"""pkg-config's modules, and which of them a header's name suggests."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterable
from functools import cached_property

from rune.errors import RuneError, suggestion

# Folders whose names say nothing about a library.
GENERIC_FOLDERS = {"", ".", "..", "usr", "local", "include", "sys", "bits", "asm", "linux", "src"}


def stem(name: str) -> str:
    """What a module, a library and a header have in common: "libxml-2.0", "xml2" and "libxml" all give "xml"."""
    name = re.sub(r"[-_.+\d]+$", "", name.lower()) or name
    return name.removeprefix("lib") or name


def hints(header: str) -> list[str]:
    """The names that a header's library may have, the likeliest first."""
    *folders, file = header.split("/")
    base = os.path.splitext(file)[0]
    names = [base, base.removesuffix("lib"), *folders[:-3:-1], re.split(r"[-_]", base)[0]]
    return [name for name in dict.fromkeys(names) if name not in GENERIC_FOLDERS]


def matching(names: Iterable[str], known: Iterable[str]) -> list[str]:
    """Those of `known` that share a stem with one of the names: exact ones first, then the newest version."""
    by_stem: dict[str, list[str]] = {}
    for candidate in sorted(known, reverse=True):
        by_stem.setdefault(stem(candidate), []).append(candidate)
    found = []
    for name in names:
        exact = name.lower().removeprefix("lib")
        found += sorted(by_stem.get(stem(name), ()), key=lambda other: other.lower().removeprefix("lib") != exact)
    return list(dict.fromkeys(found))


class PkgConfig:
    def __init__(self) -> None:
        self._program = shutil.which(os.environ.get("PKG_CONFIG") or "pkg-config")
        self._answers: dict[tuple[str, ...], subprocess.CompletedProcess[bytes]] = {}
        self._asked: list[str] = []

    @cached_property
    def folders(self) -> list[str]:
        if self._program is None:
            return []
        usual = os.environ.get("PKG_CONFIG_LIBDIR")
        if usual is None:
            usual = os.fsdecode(self._ask("--variable", "pc_path", "pkg-config").stdout).strip()
        return [folder for folder in f"{os.environ.get('PKG_CONFIG_PATH', '')}:{usual}".split(":") if folder]

    @cached_property
    def modules(self) -> list[str]:
        files = (file for folder in self.folders for file in list_folder(folder))
        return [file.removesuffix(".pc") for file in files if file.endswith(".pc")]

    @property
    def files_read(self) -> list[str]:
        """The files that define, or would define, the modules asked about so far."""
        return [os.path.join(folder, f"{module}.pc") for module in self._asked for folder in self.folders]

    def flags(self, option: str, module: str) -> list[str]:
        """The answer to --cflags or --libs."""
        if self._program is None:
            raise RuneError(f"cannot look up the module '{module}': pkg-config is not installed")
        self._asked.append(module)
        answer = self._ask(option, "--", module)
        if answer.returncode == 0:
            return shlex.split(os.fsdecode(answer.stdout))
        if module in self.modules:
            raise RuneError(f"pkg-config fails on '{module}': {' '.join(os.fsdecode(answer.stderr).split())}")
        hint = suggestion(module, matching([module], self.modules) or self.modules)
        raise RuneError(f"pkg-config has no module '{module}'{hint}")

    def guessed_flags(self, option: str, module: str) -> list[str]:
        """Like `flags`, for a module that nobody asked for: a broken one gives none."""
        try:
            return self.flags(option, module)
        except RuneError:
            return []

    def _ask(self, *arguments: str) -> subprocess.CompletedProcess[bytes]:
        if arguments not in self._answers:
            command = [self._program or "", *arguments]
            self._answers[arguments] = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
        return self._answers[arguments]


def values_of(option: str, flags: Iterable[str]) -> list[str]:
    """The values that flags give an option such as -I, whether they are joined to it or not."""
    values, words = [], iter(flags)
    for word in words:
        if word.startswith(option):
            values.append(word.removeprefix(option) or next(words, ""))
    return values


def list_folder(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except OSError:
        return []
