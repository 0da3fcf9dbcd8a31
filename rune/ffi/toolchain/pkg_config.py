"""pkg-config's modules, and which of them a header's name suggests."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable
from functools import cached_property

from rune.errors import RuneError, suggestion
from rune.ffi.toolchain import environment
from rune.ffi.toolchain.lookups import contents
from rune.ffi.toolchain.processes import Process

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
        self.command = os.environ.get("PKG_CONFIG") or "pkg-config"
        self.path = environment.where(self.command)
        self._answers: dict[tuple[str, ...], tuple[bool, str, str]] = {}
        self._asked: list[str] = []
        self._listed: list[str] = []

    @cached_property
    def folders(self) -> list[str]:
        if self.path is None:
            return []
        usual = os.environ.get("PKG_CONFIG_LIBDIR")
        if usual is None:
            usual = self._ask("--variable", "pc_path", "pkg-config")[1].strip()
        folders = f"{os.environ.get('PKG_CONFIG_PATH', '')}:{usual}".split(":")
        return [environment.absolute(folder) for folder in folders if folder]

    @cached_property
    def modules(self) -> list[str]:
        self._listed = self.folders
        files = (file for folder in self.folders for file in list_folder(folder))
        return [file.removesuffix(".pc") for file in files if file.endswith(".pc")]

    @property
    def files_read(self) -> list[str]:
        """The files that define, or would define, the modules asked about so far and those that they require."""
        modules = list(dict.fromkeys(self._asked))
        for module in modules:
            modules += [name for name in self._field(module, "Requires") if name not in modules]
        files = [file for module in modules for file in self._places(module)]
        return [*files, *self._listed, *[self.path or ""] * bool(files)]

    def _places(self, module: str) -> list[str]:
        if module.endswith(".pc"):
            return [module]
        return [f"{folder}/{module}{suffix}.pc" for folder in self.folders for suffix in ("-uninstalled", "")]

    def _field(self, module: str, field: str) -> list[str]:
        """Its words, the private ones included. This is a rough reading, which spares a process for each module."""
        for path in filter(os.path.isfile, self._places(module)):
            text = os.fsdecode(contents(path)).replace("\\\n", " ")
            variables = {"pcfiledir": os.path.dirname(path)}
            for name, value in re.findall(r"(?m)^\s*([\w.]+)\s*=[ \t]*(.*)", text):
                variables[name] = _expanded(value.strip(), variables)
            lines = re.findall(rf"(?mi)^\s*{field}(?:\.private)?\s*:(.*)", text)
            return re.findall(r"[^\s,<>=!\"]+", _expanded(" ".join(lines), variables))
        return []

    def modules_with(self, header: str) -> dict[str, str]:
        """For each copy of a header that some module's own folders hold, the module with the shortest name."""
        self._asked += self.modules
        root, found = os.environ.get("PKG_CONFIG_SYSROOT_DIR", ""), dict[str, str]()
        for module in sorted(self.modules, key=len):
            paths = (f"{root}{folder}/{header}" for folder in header_folders(self._field(module, "Cflags")))
            for path in filter(os.path.isfile, paths):
                found.setdefault(os.path.realpath(path), module)
        return found

    def flags(self, option: str, module: str, is_static: bool = False) -> list[str]:
        """The answer to --cflags or --libs."""
        if self.path is None:
            raise RuneError(f"cannot look up the module '{module}': pkg-config is not installed")
        self._asked.append(module)
        ok, output, messages = self._ask(*["--static"] * is_static, option, "--", module)
        if ok:
            return shlex.split(output)
        if module in self.modules:
            raise RuneError(f"pkg-config fails on '{module}': {' '.join(messages.split())}")
        hint = suggestion(module, matching([module], self.modules) or self.modules)
        raise RuneError(f"pkg-config has no module '{module}'{hint}")

    def guessed_flags(self, option: str, module: str, is_static: bool = False) -> list[str]:
        """Like `flags`, for a module that nobody asked for: a broken one gives none."""
        try:
            return self.flags(option, module, is_static)
        except RuneError:
            return []

    def _ask(self, *arguments: str) -> tuple[bool, str, str]:
        if arguments not in self._answers:
            self._answers[arguments] = Process([self.path or "", *arguments]).result()
        return self._answers[arguments]


def _expanded(text: str, variables: dict[str, str]) -> str:
    return re.sub(r"\$\{(.*?)\}", lambda match: variables.get(match[1], ""), text)


def header_folders(flags: list[str]) -> list[str]:
    return values_of("-I", flags) + values_of("-isystem", flags)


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
