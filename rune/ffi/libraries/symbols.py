"""The libraries of one Unit, opened, and the search for a symbol in them."""

from __future__ import annotations

import time

from rune.base import cache, stamps
from rune.errors import RuneError
from rune.ffi.toolchain import environment
from rune.ffi.toolchain.backend import LOADER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from rune.base.stamps import Stamps
    from rune.ffi.header.unit import Unit
    from rune.ffi.libraries.plan import Plan, Scope

# Compiled code calls into the compiler's own libraries by such names, and is linked to those.
RUNTIME_PREFIXES = ("__", "_Unwind_", "_ZGV")

#: By path: the build of each library that this process has loaded, and how it bound each shim's needs.
_builds: dict[str, str] = {}
_bindings: dict[str, dict[str, int]] = {}
#: For each list of libraries, the handle that searches it.
_gathered: dict[tuple[str, ...], int] = {}
# To look this up would wipe out the error that it is about to be asked for.
_DLERROR = LOADER.find(LOADER.c_library, "dlerror")


def in_c_library(symbol: str) -> bool:
    return LOADER.address(LOADER.c_library, symbol) is not None


def _handle(*paths: str) -> int:
    if paths not in _gathered:
        _gathered[paths] = LOADER.gathered([path for path in paths if path])
    return _gathered[paths]


def _plan_for(unit: Unit, wanted: str | None) -> tuple[Plan, Stamps | None]:
    settings = environment.for_headers(), environment.for_libraries(), unit.origin.programs
    key = unit.key, unit.origin.fingerprint, settings, wanted
    plan, stamped = cache.load_stamped("libraries", key)
    if plan is None:
        now = time.time_ns()
        from rune.ffi.libraries.planning import make_plan

        since = stamps.moment(now)
        plan, files = make_plan(unit, wanted)
        stamped = None if plan["failures"] else cache.store("libraries", key, plan, files, since)
    return plan, stamped


class Libraries:
    """`compile_definitions` gives the shims that hold these symbols of the headers' own, for libraries to use.
    `header` is the index of the include whose own libraries are to be preferred."""

    def __init__(self, unit: Unit, compile_definitions: Callable[[list[str]], list[str]], header: int | None) -> None:
        self._unit, self._compile_definitions = unit, compile_definitions
        self._environment = environment.for_libraries()
        self.plan, self._stamps = _plan_for(unit, None)
        if header is not None:
            self.plan["claimed"] |= self.plan["preferred"][header]
        #: The libraries in use, in search order, apart from the C library.
        self.paths: list[str] = []
        #: By path, why a library cannot be used.
        self.broken: dict[str, str] = {}
        self._built = {each["path"] for each in self.plan["libraries"] if each["source"]}
        self._searched: set[str] = set()
        self._is_global = False
        self._open_all()

    @property
    def failures(self) -> list[str]:
        return list(self.broken.values())

    def is_current(self) -> bool:
        return stamps.hold(self._stamps) and self._environment == environment.for_libraries()

    def _open_all(self) -> None:
        self.broken |= self.plan["failures"]
        if self.plan["program"]:
            try:
                self._open(self.plan["program"], self._compile_definitions(self.plan["overridden"]))
            except (OSError, RuneError):  # Whatever is wrong is reported where it is used.
                pass
        for scope in self.plan["scopes"]:
            try:
                self._open(scope, [])
            except (OSError, RuneError) as error:
                from rune.ffi.libraries import reasons

                self.broken[scope["path"]] = reasons.for_library(self.plan, scope, error)
        self.paths = [each["path"] for each in self.plan["libraries"] if each["path"] not in self.broken]
        if self._is_global:
            self._make_global()

    def _open(self, scope: Scope, own: list[str]) -> None:
        libraries, builds = scope["libraries"], self.plan["builds"]
        paths = [path for path in (*libraries, *scope["dependencies"]) if path in builds]
        for path in paths:
            if _builds.get(path, builds[path]) != builds[path]:
                raise RuneError(rebuilt(path))
        if scope["path"] in _builds and not own:
            return
        if scope["sanitizer"]:
            from rune.ffi.toolchain import sanitizers

            sanitizers.require(scope["sanitizer"], "it")
        pinned = {}
        for symbol, (owner, version) in scope["pinned"].items():
            is_loaded = owner in _builds or not owner  # It is not, where two libraries need each other.
            if address := is_loaded and LOADER.find(_handle(owner), symbol, version):
                pinned[symbol] = address
        LOADER.open(libraries, scope["dependencies"], own, pinned, scope["is_global"])
        _builds.update((path, builds[path]) for path in paths)

    def _make_global(self) -> None:
        self._is_global = True
        if self.paths:
            LOADER.open(self.paths, is_global=True)

    def find(self, symbol: str) -> int | None:
        """`symbol` is as the headers name it, before any `.symver`."""
        name, version = self._unit.origin.versions.get(symbol, (symbol, None))
        if name == "dlerror":
            return _DLERROR
        if name == "dlopen" and not self._is_global:  # The script itself loads plug-ins.
            self._make_global()
        owner, default = self.plan["claimed"].get(name, (None, None))
        if self.broken and self._broken_owner(name, owner):
            return None
        if owner in self._built:  # In C it would be part of the program, which no preloaded library overrides.
            return LOADER.address(_handle(owner), name)
        return LOADER.find(_handle(owner) if owner else _handle(*self.paths), name, version or default)

    def _broken_owner(self, symbol: str, owner: str | None) -> str | None:
        """Another library's function of the same name must not stand in for it."""
        if owner is not None:
            return owner if owner in self.broken else None
        from rune.ffi.libraries import reasons

        return next((path for path in self.broken if symbol in reasons.exports_of(path)), None)

    def search_on(self, symbol: str) -> bool:
        """Looks further for a symbol that `find` lacks, which is slow the first time. Tells whether it is there now."""
        name = self._unit.origin.versions.get(symbol, [symbol])[0]
        if not (name in self._searched or name in self.plan["claimed"] or self._is_compilers_own(symbol)):
            self._searched.add(name)
            more, plan = _plan_for(self._unit, name)[0], self.plan
            known = {each["path"] for each in plan["libraries"]}
            if added := [each for each in more["libraries"] if each["path"] not in known]:
                plan["libraries"] += added
                plan["scopes"] += [scope for scope in more["scopes"] if scope["path"] not in known]
                plan["claimed"], plan["builds"] = more["claimed"] | plan["claimed"], more["builds"] | plan["builds"]
                plan["failures"] |= more["failures"]
                self._open_all()
            plan["tried"] |= more["tried"]
        return self.find(symbol) is not None

    def open_shim(self, path: str, needs: Sequence[str], user: str) -> tuple[int, str]:
        """Loads compiled code so that each of its `needs` is what `find` gives. `user` is its name, for errors.

        Gives its handle and its path, which is a copy's if the same code is already bound to other libraries.
        """
        bound = {}
        versioned = {name for name, _ in self._unit.origin.versions.values()}
        for symbol in (symbol for symbol in needs if symbol not in versioned):
            if address := self.find(symbol) or (self.search_on(symbol) and self.find(symbol)):
                bound[symbol] = address
            elif not self._is_compilers_own(symbol):
                raise self.missing(symbol, user)
            elif symbol.endswith("san_init"):
                from rune.ffi.toolchain import sanitizers

                sanitizers.require(sanitizers.STARTED_BY.get(symbol), f"the code for '{user}'")
        while _bindings.get(path, bound) != bound:
            from rune.ffi.toolchain import build

            with open(path, "rb") as file:
                path = build.kept(file.read() + b"\0")
        try:
            if path not in _bindings:
                LOADER.open(self.paths, own=[path], definitions=bound)
                _bindings[path] = bound
            return LOADER.loaded(path) or 0, path
        except OSError as error:
            from rune.ffi.libraries import reasons

            raise RuneError(f"cannot load the code compiled for '{user}': {reasons.for_file(path, error)}") from None

    def _is_compilers_own(self, symbol: str) -> bool:
        return symbol.startswith(RUNTIME_PREFIXES) and symbol not in self._unit

    def missing(self, symbol: str, user: str) -> RuneError:
        from rune.ffi.libraries import reasons

        name, version = self._unit.origin.versions.get(symbol, (symbol, None))
        shown = f"{name}@{version}" if version else name
        subject = f"'{shown}'" if user == symbol else f"'{shown}', which '{user}' needs,"
        owner = self._broken_owner(name, self.plan["claimed"].get(name, [None])[0])
        if reason := self.broken[owner] if owner else reasons.for_symbol(self.plan, name, version):
            return RuneError(f"{subject} cannot be used: {reason}")
        tried = ", ".join([*dict.fromkeys(self.plan["tried"].values()), "the C and maths libraries"])
        failures = "".join(f"; {failure}" for failure in self.failures)
        return RuneError(f"{subject} is in no library (tried {tried}){failures}; name its library with -l or --pkg")


def rebuilt(path: str) -> str:
    return (
        f"{path} was rebuilt since this process loaded it, and a library is never unloaded: restart to use the new one"
    )
