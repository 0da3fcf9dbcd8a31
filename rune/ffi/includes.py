"""The headers of one run, in order, and the `include` and `C` that its scripts see."""

from __future__ import annotations

from rune._native import List, Object, data_of, keys_of, peek
from rune.errors import RuneError, suggestion
from rune.ffi.calls import loaded_headers
from rune.ffi.header.script_text import ScriptText
from rune.ffi.header.unit import Include, Options, load
from rune.ffi.header_object import Header, header_value
from rune.ffi.shims.linker import Linker
from rune.runtime.calls import builtin
from rune.runtime.frames import running_source, script_frame
from rune.runtime.output import expect_c_output
from rune.runtime.showing import brief, show
from rune.runtime.values import wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence

    from rune._native import Box, Function
    from rune.base.source import Source
    from rune.ffi.header.model import CType
    from rune.ffi.header.unit import Unit
    from rune.ffi.marshal.c_kind import CKind
    from rune.runtime.values import Value

OPTION_NAMES = ("link", "pkg", "dirs", "defines", "text")


class Includes:
    """`options` hold for every header. `on_change` is called when names may have a new meaning."""

    def __init__(self, options: Options | None, on_change: Callable[[], None]) -> None:
        self._options = options or Options()
        self._on_change = on_change
        self._newest: Header | None = None
        self.unit = load([])
        self._headers: dict[object, Box] = {}
        self._named_kinds: dict[str, CKind] = {}
        self._statics: dict[object, int] = {}

    def include(
        self, headers: Sequence[str], folders: Sequence[str], options: Options | None = None, text: str | None = None
    ) -> Box:
        """Read more headers, looked for in `folders` first, and then any C text. Gives the header object."""
        options = self._options + (options or Options())
        requests = [Include(name, options, folders) for name in headers]
        return self._include(requests if text is None else [*requests, ScriptText(text, options, None, 1)])

    def _include(self, requests: Sequence[Include]) -> Box:
        if all(request.key in self._headers for request in requests):
            return self._headers[requests[-1].key]
        linker = Linker.of(extended(self.unit, requests))
        earlier, self.unit = self.unit, linker.unit
        earlier.table.successor = self.unit.table
        header = header_value(requests[-1].name, linker, self._statics)
        self._newest = data_of(header)
        if (own := linker.for_header(requests[0])) is not linker:
            header = header_value(requests[-1].name, own, self._statics)
        self._headers.update((request.key, header) for request in requests)
        self._named_kinds.clear()
        loaded_headers.remember(linker)
        expect_c_output()
        self._on_change()
        return header

    def find(self, name: str) -> tuple[Value, bool] | None:
        """The value of a plain name, and whether every read gives the same."""
        return self._newest.find(name) if self._newest else None

    def reader_of(self, name: str) -> Callable[[], Value] | None:
        return self._newest.reader_of(name) if self._newest else None

    def pointer_to(self, name: str) -> Box | None:
        return self._newest.pointer_to(name) if self._newest else None

    def names(self) -> Iterable[str]:
        return self.unit.keys()

    def include_function(self) -> Function:
        return builtin("include", self._include_from_script, "header")

    def _include_from_script(self, given: Value) -> Box:
        frame = script_frame()
        return self._include(requests_for(given, self._options, running_source(), frame.f_lineno if frame else 1))

    def c_object(self) -> Box:
        from rune.ffi.c_object import make_c_object

        return make_c_object(self._parse_type, self._named_kinds)

    def _parse_type(self, text: str) -> CType:
        return self.unit.parse_type(text)


def requests_for(given: Value, options: Options, source: Source | None, line: int) -> list[Include]:
    """`given` is what a call of `include` passes: a name, a list of them, or an object that has options too."""
    text = None
    if type(given) is Object:
        names = [peek(given, key) for key in keys_of(given) if type(key) is int or key == "header"]
        options, text = options + read_options(given), peek(given, "text")
    else:
        names = list(given) if type(given) is List else [given]
    for name in names or [None] * (text is None):
        if not isinstance(name, str):
            raise wrong_type("'include'", "the name of a header", name)
    requests = [Include(name, options, [source.folder] if source else []) for name in names]
    if text is None:
        return requests
    if not isinstance(text, str):
        raise wrong_type("the option 'text' of 'include'", "a string", text)
    return [*requests, ScriptText(text, options, source, line)]


def extended(unit: Unit, requests: Sequence[Include]) -> Unit:
    """The unit with more headers after its own."""
    includes = [*unit.includes, *requests]
    return requests[-1].checked(includes) if isinstance(requests[-1], ScriptText) else load(includes)


def read_options(given: Object) -> Options:
    for key in keys_of(given):
        if type(key) is not int and key not in (*OPTION_NAMES, "header"):
            advice = suggestion(show(key), OPTION_NAMES) or f"; it has {', '.join(OPTION_NAMES)}"
            raise RuneError(f"'include' has no option {brief(key)}{advice}")
    link, pkg, dirs = (_texts(name, peek(given, name)) for name in ("link", "pkg", "dirs"))
    return Options(dirs=dirs, defines=_defines(peek(given, "defines")), link=link, pkg=pkg)


def _texts(option: str, value: Value) -> list[str]:
    items = list(value) if type(value) is List else [] if value is None else [value]
    for item in items:
        if not isinstance(item, str):
            raise wrong_type(f"the option '{option}' of 'include'", "a string or a list of strings", item)
    return items


def _defines(value: Value) -> list[str]:
    """A string is C text, as after -D. A name whose value is null is defined as -D would define it, as 1."""
    if type(value) is not Object:
        return _texts("defines", value)
    defines = []
    for name in keys_of(value):
        text = peek(value, name)
        if not isinstance(name, str) or not isinstance(text, int | float | str | None):
            raise RuneError(f"'include' cannot define {brief(name)} as {brief(text)}: it takes numbers and C text")
        defines.append(name if text is None else f"{name}={show(int(text) if isinstance(text, bool) else text)}")
    return defines
